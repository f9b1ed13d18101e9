"""Writes a calibration, and keeps the one that it replaces."""

import itertools
import logging
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from stage.errors import FileError, UserError
from stage.formats.files import MOST_TEXT_BYTES, read_bytes, write_atomically
from stage.production.calibration.mask import Mask, read_mask, write_mask
from stage.production.calibration.rig import Marks, Rig, read_rig, write_rig
from stage.production.settings import Settings
from stage.production.settings.editing import write_settings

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
    settings: Settings, config: Path | None, mask: Mask, rig: Rig | Marks, note: str, gamma: float | None = None
) -> Path | None:
    """All of it or none. Returns the folder that holds the files as they were."""
    method = "homography" if isinstance(rig, Marks) else "calibrated"
    paths = [settings.mask, settings.rig]
    writers: list[Callable[[], object]] = [
        lambda: write_rig(settings.rig, rig, f"Written by `hypermask calibrate`. {note}"),
        lambda: write_mask(settings.mask, mask, MASK_HEADING),
        lambda: (read_mask(settings.mask), read_rig(settings.rig)),
    ]
    changes: dict[str, str | float] = {} if method == settings.tracking.method else {"tracking.method": method}
    if gamma is not None:
        changes["projector.gamma"] = gamma
    if config and changes:
        paths.append(config)
        writers.append(lambda: write_settings(config, changes))
    before = {path: read_bytes(path, MOST_TEXT_BYTES) for path in paths if path.exists()}
    folder = _back_up(settings.rig.parent / "previous", before) if before else None
    try:
        for write in writers:
            write()
    except (UserError, KeyboardInterrupt):
        _restore(paths, before)
        raise
    return folder


def save_mask(settings: Settings, mask: Mask) -> Path | None:
    """A new mask alone. Returns the folder that holds the files as they were."""
    before = {path: read_bytes(path, MOST_TEXT_BYTES) for path in (settings.mask, settings.rig) if path.exists()}
    folder = _back_up(settings.rig.parent / "previous", before) if before else None
    write_mask(settings.mask, mask, MASK_HEADING.replace("Refined", "Found"))
    return folder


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
