"""Opens a take with the production that it kept, and with any changes that are to be tried on it."""

import re
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from stage.app.loading import ShowLoader, names_in
from stage.engine import Production, Programme
from stage.engine.production import MaskFiles
from stage.errors import FileError, Problem, UserError
from stage.face import Repertoire
from stage.face.repertoire import build_repertoire
from stage.formats.schema import plain_key
from stage.production.calibration.mask import read_mask
from stage.production.calibration.rig import Rig, read_rig
from stage.production.faces.folder import read_face_files
from stage.production.settings import CONFIG_NAME, Settings
from stage.production.settings.face import FaceSettings
from stage.production.settings.named import beside
from stage.production.show.names import Choice
from stage.takes import production_copy
from stage.takes.kept_settings import MASK, RIG, recorded_settings
from stage.takes.manifest import PRODUCTION
from stage.takes.player import Edits, Player
from stage.takes.pose_history import PoseHistory
from stage.takes.take import Take


@dataclass(frozen=True)
class TakeChanges:
    """What is to differ from the night."""

    settings: tuple[str, ...] = ()  # as given to --set
    show: Path | None = None
    face: str | None = None
    latency_ms: float | None = None
    calibration: Path | None = None  # a folder with other mask and rig files


def open_player(take: Take, own: Settings, own_folder: Path, changes: TakeChanges) -> Player:
    kept = take.folder / PRODUCTION
    changed = [".".join(map(plain_key, change.partition("=")[0].split("."))) for change in changes.settings]
    settings = recorded_settings(kept, own, changed)
    if tuple(settings.masks) != take.manifest.masks:
        raise FileError(Problem(kept / CONFIG_NAME, None, "does not name the masks that the take recorded"))
    if changes.calibration:
        settings = _with_calibration(settings, own, changes.calibration)
    rig = _with_the_takes_cameras(settings.rig, read_rig(kept / RIG))
    if len(rig.cameras) != take.cameras:
        raise FileError(Problem(kept / RIG, None, "does not have the cameras that the take recorded"))
    if changes.latency_ms is not None:
        rig = _with_latency(rig, changes.latency_ms)

    trying = changes.show or changes.face or any(re.fullmatch(r"face\..*|masks\..*\.face", key) for key in changed)
    repertoire = _repertoire([kept, own_folder] if trying else [kept], settings.face)
    names = names_in(repertoire, settings)
    loader = ShowLoader(changes.show or take.first_show, settings, names, any_desk=True)
    production = Production(
        folder=kept,
        settings=settings,
        mask=read_mask(settings.mask),
        rig=rig,
        repertoire=repertoire,
        names=names,
        programme=loader.load(),
        other_masks=tuple(MaskFiles(read_mask(settings.for_mask(name).mask)) for name in take.manifest.masks[1:]),
    )
    if changes.face:
        production = replace(production, opening_face=names.face(changes.face), keeps_face=True)

    @cache
    def edited(name: str) -> Programme:
        loader.path = kept / production_copy.SHOWS / name
        return loader.load()

    edits: Edits = None if changes.show else edited
    retracked = changes.calibration or changes.latency_ms is not None
    retracked = retracked or any(re.fullmatch(r"mask|rig|tracking.*|masks\..*\.mask", key) for key in changed)
    return Player(take, production, edits, PoseHistory(take, production if retracked else None))


def _with_calibration(settings: Settings, own: Settings, folder: Path) -> Settings:
    """A mask's file is mask_NAME.yaml, NAME.yaml, or has the name that this production gives it."""
    found = {}
    for index, name in enumerate(settings.masks or [""]):
        files = [beside(MASK, name).name, f"{name}.yaml"] if name else []
        files += [own.for_mask(name).mask.name] if name in own.masks else []
        files += [] if index else [MASK.name]
        if path := next((folder / file for file in files if (folder / file).is_file()), None):
            found[name] = path
    rig = folder / RIG.name
    if not (found or rig.is_file()):
        files = [MASK.name, *(beside(MASK, name).name for name in list(settings.masks)[1:])]
        raise UserError(f"--calibration: {folder} holds no {', '.join(files)} or rig.yaml")
    masks = {
        name: entry.model_copy(update={"mask": found.get(name, entry.mask)}) for name, entry in settings.masks.items()
    }
    first = found.get(next(iter(masks), ""), settings.mask)
    return settings.model_copy(update={"mask": first, "masks": masks, "rig": rig if rig.is_file() else settings.rig})


def _with_the_takes_cameras(path: Path, recorded: Rig) -> Rig:
    """The rig in that file, without any cameras that were added after the take."""
    rig = read_rig(path)
    names = [plain_key(camera.name) for camera in recorded.cameras]
    if names[1:] and [plain_key(camera.name) for camera in rig.cameras[: len(names)]] != names:
        wanted = ", ".join(camera.name for camera in recorded.cameras)
        raise UserError(f"{path}: the take's cameras were {wanted}; try a rig that has those, in that order")
    for now, then in zip(rig.cameras, recorded.cameras, strict=False):
        if now.lens.size != then.lens.size:
            width, height = then.lens.size
            camera = f"camera {then.name}" if names[1:] else "camera"
            raise UserError(f"{path}: the take's {camera} was {width}x{height}; try a rig of that size")
    return replace(rig, other_cameras=rig.other_cameras[: len(names) - 1])


def _with_latency(rig: Rig, latency_ms: float) -> Rig:
    """That is the first projector's. The others keep their differences from it."""
    more_ms = latency_ms - rig.latency_ms
    others = tuple(replace(each, latency_ms=max(each.latency_ms + more_ms, 0)) for each in rig.other_projectors)
    return replace(rig, latency_ms=latency_ms, other_projectors=others)


def _repertoire(folders: list[Path], settings: FaceSettings) -> Repertoire:
    """The last folder's, with the faces, expressions and gestures that only the first has."""
    found = [build_repertoire(read_face_files(folder), FaceSettings()) for folder in folders]
    first, last = found[0], found[-1]
    merged: dict[str, Any] = {
        name: {**getattr(first, name), **getattr(last, name)} for name in ("characters", "onsets", "beats", "captures")
    }
    default = Choice("face", merged["characters"])(settings.default)
    return replace(last, default=default, **merged)
