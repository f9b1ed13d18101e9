"""Opens a take with the production that it kept, and with any changes that are to be tried on it."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from stage.app.loading import ShowLoader, names_in
from stage.engine import Production, Programme
from stage.errors import UserError
from stage.face import Repertoire
from stage.face.repertoire import build_repertoire
from stage.formats.schema import plain_key
from stage.production.calibration.mask import read_mask
from stage.production.calibration.rig import read_rig
from stage.production.faces.folder import read_face_files
from stage.production.settings import Settings
from stage.production.settings.face import FaceSettings
from stage.production.show.names import Choice
from stage.takes import production_copy
from stage.takes.player import Edits, Player
from stage.takes.pose_history import PoseHistory
from stage.takes.take import PRODUCTION, Take


@dataclass(frozen=True)
class TakeChanges:
    """What is to differ from the night."""

    settings: tuple[str, ...] = ()  # as given to --set
    show: Path | None = None
    face: str | None = None
    latency_ms: float | None = None
    calibration: Path | None = None  # a folder with another mask.yaml and rig.yaml


def open_player(take: Take, own: Settings, own_folder: Path, changes: TakeChanges) -> Player:
    kept = take.folder / PRODUCTION
    changed = [".".join(map(plain_key, change.partition("=")[0].split("."))) for change in changes.settings]
    settings = production_copy.recorded_settings(kept, own, changed)
    recorded_rig = read_rig(kept / production_copy.RIG)
    if changes.calibration:
        found = {name: path for name in ("mask", "rig") if (path := changes.calibration / f"{name}.yaml").is_file()}
        if not found:
            raise UserError(f"--calibration: {changes.calibration} holds no mask.yaml or rig.yaml")
        settings = settings.model_copy(update=found)
    rig = read_rig(settings.rig)
    if rig.camera.size != recorded_rig.camera.size:
        width, height = recorded_rig.camera.size
        raise UserError(f"{settings.rig}: the take's camera was {width}x{height}; try a rig of that size")
    rig = rig if changes.latency_ms is None else replace(rig, latency_ms=changes.latency_ms)

    trying = changes.show or changes.face or any(key.startswith("face.") for key in changed)
    repertoire = _repertoire([kept, own_folder] if trying else [kept], settings.face)
    names = names_in(repertoire)
    loader = ShowLoader(changes.show or take.first_show, settings, names, any_desk=True)
    production = Production(
        folder=kept,
        settings=settings,
        mask=read_mask(settings.mask),
        rig=rig,
        repertoire=repertoire,
        names=names,
        programme=loader.load(),
    )
    if changes.face:
        production = replace(production, opening_face=names.face(changes.face), keeps_face=True)

    @cache
    def edited(name: str) -> Programme:
        loader.path = kept / production_copy.SHOWS / name
        return loader.load()

    edits: Edits = None if changes.show else edited
    retracked = changes.calibration or changes.latency_ms is not None
    retracked = retracked or any(key.partition(".")[0] in ("mask", "rig", "tracking") for key in changed)
    return Player(take, production, edits, PoseHistory(take, production if retracked else None))


def _repertoire(folders: list[Path], settings: FaceSettings) -> Repertoire:
    """The last folder's, with the faces, expressions and gestures that only the first has."""
    found = [build_repertoire(read_face_files(folder), FaceSettings()) for folder in folders]
    first, last = found[0], found[-1]
    merged: dict[str, Any] = {
        name: {**getattr(first, name), **getattr(last, name)} for name in ("characters", "onsets", "beats", "captures")
    }
    default = Choice("face", merged["characters"])(settings.default)
    return replace(last, default=default, **merged)
