"""Writes a calibration, and keeps the one that it replaces."""

import itertools
import logging
import time
from collections.abc import Sequence
from pathlib import Path

from stage.errors import FileError, UserError
from stage.formats.files import MOST_TEXT_BYTES, read_bytes, write_atomically
from stage.production.calibration.mask import Mask, read_mask, write_mask
from stage.production.calibration.rig import Marks, Rig, read_rig, write_rig
from stage.production.settings import Settings
from stage.production.settings.editing import Changes, write_settings

log = logging.getLogger(__name__)
MASK_HEADING = """Refined by `hypermask calibrate`. The files that it replaced are in previous/, beside the rig's.
Millimetres: +x to the performer's left, +y up, +z out of the face."""


def saved_rig(settings: Settings) -> Rig | None:
    """A broken file counts as none: calibrating again will replace it."""
    try:
        return read_rig(settings.rig)
    except FileError as error:
        log.debug("there is no saved rig to start from: %s", error)
        return None


def save(
    settings: Settings, config: Path | None, mask: Mask, rig: Rig | Marks, note: str, changes: Changes | None = None
) -> Path | None:
    """The mask and the rig, with the `tracking.method` that suits the rig."""
    method = "homography" if isinstance(rig, Marks) else "calibrated"
    of_method = {} if method == settings.tracking.method else {"tracking.method": method}
    return save_files(settings, config, mask, rig, note, {**of_method, **(changes or {})})


def save_files(
    settings: Settings,
    config: Path | None,
    mask: Mask | None,
    rig: Rig | Marks | None,
    note: str = "",
    changes: Changes | None = None,
    mask_heading: str = MASK_HEADING,
) -> Path | None:
    """All that is given, or none of it. Returns the folder that holds the files as they were."""
    paths = [settings.mask, settings.rig, *([config] if config and changes else [])]
    before = {path: read_bytes(path, MOST_TEXT_BYTES) for path in paths if path.exists()}
    replaces = rig or changes or settings.mask in before
    folder = _back_up(settings.rig.parent / "previous", before) if before and replaces else None
    try:
        if rig:
            write_rig(settings.rig, rig, f"Written by `hypermask calibrate`. {note}")
            read_rig(settings.rig)
        if mask:
            write_mask(settings.mask, mask, mask_heading)
            read_mask(settings.mask)
        if config and changes:
            write_settings(config, changes)
    except (UserError, KeyboardInterrupt):
        _restore(paths, before)
        raise
    return folder


def save_mask(settings: Settings, mask: Mask) -> Path | None:
    """A new mask alone. Returns the folder that holds the files as they were."""
    return save_files(settings, None, mask, None, mask_heading=MASK_HEADING.replace("Refined", "Found"))


def others_in_words(settings: Settings, rig: Rig | None) -> str:
    """For when the first mask or the first camera's lens changes. Nothing for a production with one of each."""
    flags = [f"--camera {each.name}" for each in rig.other_cameras] if rig else []
    flags += [f"--projector {each.name}" for each in rig.other_projectors] if rig else []
    flags += [f"--mask {name}" for name in list(settings.masks)[1:]]
    if not (flags and rig):
        return ""
    kept = "The others keep their calibrations, which were measured against the old one and may now be off"
    return f"{kept}. Run `hypermask calibrate` with each of: {', '.join(flags)}."


def _back_up(parent: Path, files: dict[Path, bytes]) -> Path:
    stamp = time.strftime("%Y-%m-%d_%H%M%S")
    names = itertools.chain([stamp], (f"{stamp}_{number}" for number in itertools.count(2)))
    folder = next(parent / name for name in names if not (parent / name).exists())
    for path, content in files.items():
        write_atomically(folder / path.name, content)
    return folder


def _restore(paths: Sequence[Path], before: dict[Path, bytes]) -> None:
    for path in paths:
        if path not in before:
            path.unlink(missing_ok=True)
        elif read_bytes(path, MOST_TEXT_BYTES) != before[path]:
            write_atomically(path, before[path])
