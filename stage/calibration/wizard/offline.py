"""The wizard's solvers over a video and a table of marks."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from stage.calibration.solvers.camera_solution import CameraSolution, solve_camera
from stage.calibration.solvers.mask_views import MaskView, view_degrees
from stage.calibration.solvers.projector_fit import Mark
from stage.calibration.solvers.readout import BRISKER, shutter_in_words, too_slow_in_words
from stage.calibration.solvers.result import full
from stage.calibration.solvers.verdict import worse_than
from stage.calibration.wizard.draft import USUAL_LATENCY_MS
from stage.calibration.wizard.saving import others_in_words, save, saved_rig
from stage.devices.video.footage import FilmedFrame, Footage
from stage.errors import FileError, Problem, UserError
from stage.production.calibration.marks import FilmedMark, read_marks
from stage.production.calibration.mask import ANCHORS, read_mask
from stage.production.calibration.stray_lights import read_stray_lights
from stage.production.calibration.surface import load_surface
from stage.production.settings import Settings
from stage.tracking import SpotFinder

STILL_FRAMES = 8  # this many on either side of a mark's frame are averaged with it
STILL_PX = 0.25  # if the mask has moved by no more than this


def calibrate_from_files(
    settings: Settings,
    config: Path | None,
    footage: Footage,
    pictures: Iterable[FilmedFrame],
    table: Path,
    size: tuple[int, int],
    latency_ms: float | None,
    force: bool = False,
) -> Iterator[str]:
    """Gives a report, line by line. A refusal leaves every file as it was."""
    ruler = read_mask(settings.mask)
    old = saved_rig(settings)
    rows = read_marks(table, size)
    surface = load_surface(ruler) if ruler.surface else None
    stray = read_stray_lights(settings.tracking.stray_lights)
    finder = SpotFinder(settings.tracking, stray)
    frames = []  # without repeated pictures
    places = []  # for each frame of the file, its index in `frames`
    for frame in pictures:
        if frame.exposed_t is not None:
            frames.append((frame.exposed_t, finder.find(frame.picture)))
        places.append(len(frames) - 1)
    if late := [row for row in rows if row.frame >= len(places)]:
        raise FileError(*(Problem(table, row.line, f"the video ends at frame {len(places) - 1}") for row in late))
    try:
        found = solve_camera(frames, ruler, footage.size).or_readout_of(old.camera if old else None)
    except UserError as error:
        raise UserError(f"{footage.path}: nothing was saved, because {error}") from None
    yield f"Camera: {view_degrees(found.camera):.1f} degrees wide. The LEDs fit to {found.noise_mm:.2f} mm."
    if found.readout_measured:
        yield f"Shutter: {shutter_in_words(found.camera.scan_ms)}."
    else:
        yield f"Shutter: {too_slow_in_words(found.camera.scan_ms)}. Film it again, and also {BRISKER}."
    yield from found.remarks

    for row in rows:
        if places[row.frame] not in found.mask_views:
            yield f"{table}:{row.line}: left out, because the mask was not tracked in frame {row.frame}"
    rows = [replace(row, frame=places[row.frame]) for row in rows]
    rows = [row for row in rows if row.frame in found.mask_views]
    if not rows:
        raise UserError(f"{table}: nothing was saved, because the mask was not tracked in any mark's frame")
    marks = [Mark(row.anchor, np.array(row.pixel), _steadied(found, row)) for row in rows]
    solved = full(marks, found, size, surface).in_place_of(old, settings)
    fit = solved.fit
    verdict = solved.verdict
    assert fit and verdict
    for row, kept, miss in zip(rows, fit.kept, fit.misses_mm, strict=True):
        if not kept:
            yield f"{table}:{row.line}: left out, because this {ANCHORS[row.anchor]} mark is {miss:.0f} mm off"
    if verdict.grade == "redo":
        raise UserError(f"{table}: nothing was saved, because {verdict.reason}")
    worse = worse_than(fit, verdict, marks, ruler, old) if old and not force else None
    if worse:
        raise UserError(f"{table}: nothing was saved, because {worse}; add marks, or give --force")

    if latency_ms is None:
        latency_ms = old.latency_ms if old else USUAL_LATENCY_MS
    note = f"{verdict.grade.capitalize()}: {verdict.reason}."
    kept_in = save(settings, config, solved.mask, replace(solved.rig, latency_ms=latency_ms), note)
    yield f"Projector: {fit.kept.sum()} marks. One left out of the fit is missed by {fit.left_out_mm:.1f} mm."
    yield note
    yield f"Saved {settings.mask} and {settings.rig}. What they replace is in {kept_in}."
    if others := others_in_words(settings, old):
        yield others


def _steadied(found: CameraSolution, row: FilmedMark) -> MaskView:
    own = found.mask_views[row.frame].at_middle_row(found.camera)
    pixels = [own.pixels]
    for gap in range(1, STILL_FRAMES + 1):  # in pairs, so that a steady drift cancels
        numbers = [number for number in (row.frame - gap, row.frame + gap) if number in found.mask_views]
        pair = [found.mask_views[number].at_middle_row(found.camera).pixels for number in numbers]
        shifts = np.nan_to_num(np.array(pair).reshape(-1, *own.pixels.shape) - own.pixels, nan=0)
        if len(pair) < 2 or np.abs(shifts.mean(1)).max() > STILL_PX:
            break
        pixels += list(own.pixels + shifts)
    return MaskView(own.pose, np.mean(pixels, axis=0))
