"""A character's folder: what goes in it, and putting it into the production whole or not at all."""

import itertools
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from stage.errors import FileError, NameTakenError, Problem
from stage.formats.attachment import Attachment
from stage.formats.document import FORMAT
from stage.formats.files import write_atomically
from stage.formats.pictures import decode_picture, encode_picture
from stage.formats.schema import plain_key
from stage.likeness.detect import MarkedPhoto
from stage.likeness.points import as_array, as_features
from stage.production.faces.character import CHARACTER_FILE, Character
from stage.production.faces.folder import character_folders, check_face_name
from stage.production.faces.photo_fit import FIT_FILE, Finish, PhotoFit

REPLACED = ".replaced"


def files_of(character: Character, marked_photos: Sequence[MarkedPhoto], finish: Finish) -> dict[str, bytes]:
    """The photos are encoded afresh, which removes their metadata, such as the place and the date."""
    files = {}
    views = []
    for number, marked in enumerate(marked_photos, 1):
        name = f"photo{number}{'.png' if marked.photo[..., 3].min() < 255 else '.jpg'}"
        files[name] = encode_picture(marked.photo, Path(name).suffix)
        views.append({"photo": name, "side": marked.side, "points": as_features(marked.points)})

    def plain(value: Any) -> Any:
        if isinstance(value, Attachment):
            files[value.path.name] = value.content
            return value.path.name
        if hasattr(value, "model_fields_set"):
            return {key: plain(each) for key, each in value if key in value.model_fields_set and each is not None}
        return [plain(each) for each in value] if isinstance(value, tuple) else value

    face = _yaml(plain(character))
    return files | {CHARACTER_FILE: face, FIT_FILE: _yaml({"finish": finish.model_dump(), "views": views})}


def marked_photos_of(fit: PhotoFit) -> list[MarkedPhoto]:
    return [MarkedPhoto(decode_picture(v.photo.content, v.photo.path), as_array(v.points), v.side) for v in fit.views]


def _yaml(fields: dict[str, Any]) -> bytes:
    options: dict[str, Any] = {"sort_keys": False, "default_flow_style": None, "allow_unicode": True, "width": 120}
    return str(yaml.safe_dump({"format": FORMAT, **fields}, **options)).encode()


def folder_for(faces: Path, name: str, replace: bool) -> Path:
    """The folder that a face of this name goes in. A bad name is refused, as is one in use unless `replace` is set."""
    check_face_name(name, name[:80])
    for other, home in character_folders(faces).items():
        if plain_key(other) == plain_key(name):
            if not replace:
                raise NameTakenError(f"there is already a face called {other}; choose another name, or use --replace")
            return home if home.parent == faces else faces / other
    return faces / name


def save_character(faces: Path, name: str, files: Mapping[str, bytes], replace: bool = False) -> Path:
    """A face that is replaced is moved to `.replaced/`."""
    home = folder_for(faces, name, replace)
    try:
        faces.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".", dir=faces) as scratch:
            for file, content in files.items():
                write_atomically(Path(scratch, name, file), content)
            if home.exists():
                (faces / REPLACED).mkdir(exist_ok=True)
                kept = (faces / REPLACED / f"{home.name}-{number}" for number in itertools.count(1))
                shutil.move(home, next(path for path in kept if not path.exists()))
            Path(scratch, name).rename(home)
    except OSError as error:
        raise FileError(Problem(home, None, f"cannot be written: {error.strerror}")) from None
    return home
