"""A call that was released and reads files. It is kept for users' scripts; the rest of `stage.face` reads none."""

from pathlib import Path

from stage.face.repertoire import Repertoire, build_repertoire
from stage.production.faces.folder import read_face_files
from stage.production.settings.face import FaceSettings


def load_repertoire(folder: Path, settings: FaceSettings) -> Repertoire:
    """`folder` is the production's. It may be empty."""
    return build_repertoire(read_face_files(folder), settings)
