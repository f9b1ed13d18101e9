"""The LEDs of an unknown mask, from waving alone.

One stretch of followed spots gives a first shape. The show's tracker then finds that shape throughout the waving, which
names each LED again when it comes back, and the spots that are left over give the LEDs that the stretch lacked.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from scipy.spatial.distance import cdist, pdist, squareform
from scipy.spatial.transform import Rotation

from stage.calibration.solvers.bundle import Bundle, Prior, fit_poses, lens_terms, unflipped
from stage.calibration.solvers.camera_solution import (
    BOARD_DEVIATIONS,
    FEWEST_FRAMES,
    SELDOM,
    USUAL_READOUT_MS,
    WRONG_FRAME_DEVIATIONS,
    CameraSolution,
    solve_camera,
)
from stage.calibration.solvers.layout_shape import either_way, first_shape, is_rigid, radius, settled
from stage.calibration.solvers.layout_spares import missing_leds
from stage.calibration.solvers.layout_trails import Stretch, best_stretches
from stage.calibration.solvers.mask_views import (
    FINE_TOLERANCE_MM,
    Frames,
    MaskView,
    as_bundle,
    find_mask_views,
    guessed_lens,
    steady_lights,
    without,
)
from stage.errors import UserError
from stage.geometry import Floats, Lens, unit
from stage.production.calibration.mask import CLOSEST_LEDS_MM, FEWEST_LEDS, MOST_LEDS, Mask
from stage.tracking import Spots

# The built-in mask's, about the middle of its LEDs. They stand in until the user has shown the true ones.
GUESSED_ANCHORS = np.array([[32.0, 22, 22], [-32, 22, 22], [0, -15, 49], [0, -51, 25]])
SHORTEST_GAP_S = 0.025  # 30 frames a second are enough for the search
LEAST_CHANGE = 0.04  # of a stretch's pattern; a turn of 25 degrees gives more, even for a flat mask
MOST_STRETCHES, MOST_SHAPES = 16, 4
MOST_PASSES = 5
PASS_FRAMES = 150
FIRST_TOLERANCE_MM = 4.0
LEAST_EXPLAINED, WELL_EXPLAINED = 0.4, 0.7  # of the frames that show five moving lights
CLEAR_MARGIN = 50.0  # variances between a shape and its mirror image
SAME_SHAPE_MM = 1.0
TWIN_SHARE = 0.6  # of the frames in which the mask was found


@dataclass(frozen=True, eq=False)
class _Candidate:
    bundle: Bundle
    mask_views: dict[int, MaskView]
    explained: float


def find_layout(frames: Frames, size: tuple[int, int], known: Lens | None = None) -> CameraSolution:
    """The LEDs at the built-in mask's size, with guessed anchors. Unfit waving is refused with its cause.

    `known` is a lens that a board has measured.
    """
    moving = _thinned(without(frames, steady_lights(frames)))
    if _count_lit(moving) < FEWEST_FRAMES:
        if _count_lit(_thinned(frames)) >= FEWEST_FRAMES:
            raise UserError("fewer than five lights moved; wave the mask about, with all of its LEDs on")
        raise UserError("too few pictures show five LEDs; check the battery and the exposure, and wave for longer")
    camera = known or guessed_lens(size)
    prior = Prior(lens_terms(camera), BOARD_DEVIATIONS if known else _deviations(camera), np.zeros((0, 3)))
    found = _search(moving, camera, prior)
    if _has_a_twin(found, moving, camera, prior):
        raise UserError("two masks are in the picture; cover any mirror or window, and switch off any other mask")
    bundle, twin, margin = either_way(found.bundle, prior)
    if margin < CLEAR_MARGIN and _apart_mm(bundle.leds, twin.leds) > SAME_SHAPE_MM:
        raise UserError("from so far away, the mask looks like its mirror image; wave it nearer to the camera")
    mask = _upright(bundle)
    mask = replace(mask, leds=mask.leds[np.argsort(np.arctan2(*mask.leds.T[:2]) % (2 * np.pi))])  # clockwise
    return solve_camera(frames, mask, size, known)


def _thinned(frames: Frames) -> Frames:
    kept: list[tuple[float, Spots]] = []
    for t, spots in frames:
        if not kept or t - kept[-1][0] >= SHORTEST_GAP_S:
            kept.append((t, spots))
    return kept


def _count_lit(frames: Frames) -> int:
    return sum(len(spots) >= FEWEST_LEDS for _, spots in frames)


def _deviations(guess: Lens) -> Floats:
    """Tighter than for a known mask: a short stretch could trade the lens against the shape."""
    width = guess.size[0]
    distortion = 0.15, 0.03, 0.001, 0.001, 0.005
    return np.array([0.3 * guess.matrix[0, 0], 0.001, 0.02 * width, 0.02 * width, *distortion, USUAL_READOUT_MS])


def _search(frames: Frames, camera: Lens, prior: Prior) -> _Candidate:
    stretches = best_stretches(frames)
    if not stretches:
        raise UserError("five LEDs never stayed apart and in view; wave more slowly, and nearer to the camera")
    turning = [stretch for stretch in stretches if stretch.change > LEAST_CHANGE]
    if not turning:
        raise UserError("the mask hardly turned; turn it left, right, up and down as you wave it")
    best: _Candidate | None = None
    for shape in islice(_shapes(turning, camera, prior), MOST_SHAPES):
        found = _grown(shape, frames, camera.size, prior)
        if found and (best is None or found.explained > best.explained):
            best = found
        if best and best.explained > WELL_EXPLAINED:
            break
    if best is None or best.explained < LEAST_EXPLAINED:
        advice = "wave more slowly and nearer, keep its LEDs towards the camera, and see that none is loose"
        raise UserError(f"no rigid mask fits the lights; {advice}")
    return best


def _shapes(stretches: list[Stretch], camera: Lens, prior: Prior) -> Iterator[Bundle]:
    """Tracking a false shape takes seconds, so of each two stretches the one that fits better goes first."""
    for first in range(0, min(len(stretches), MOST_STRETCHES), 2):
        shapes = (first_shape(stretch, camera, prior) for stretch in stretches[first : first + 2])
        yield from sorted(filter(None, shapes), key=lambda shape: shape.noise_px)


def _grown(bundle: Bundle, frames: Frames, size: tuple[int, int], prior: Prior) -> _Candidate | None:
    """Tracks the shape, fits it, and adds LEDs, until nothing more is gained."""
    found = None
    mask = _upright(bundle)
    for number in range(MOST_PASSES):
        camera = bundle.lens(size)
        mask_views = find_mask_views(frames, mask, camera, FINE_TOLERANCE_MM if number else FIRST_TOLERANCE_MM)
        timed = [frame for frame, each in mask_views.items() if each.velocities is not None]
        if len(timed) < FEWEST_FRAMES:
            break
        chosen = np.array(timed)[np.unique(np.linspace(0, len(timed) - 1, PASS_FRAMES).astype(int))]
        bundle = as_bundle([mask_views[frame] for frame in chosen], mask.leds, camera)
        bundle = settled(unflipped(fit_poses(bundle, bundle.noise_px, steps=3)), prior, rounds=1 if number else 2)
        if not number:
            bundle = either_way(bundle, prior)[0]
        fitting = np.sqrt(np.nanmean(bundle.misses**2, axis=1)) < WRONG_FRAME_DEVIATIONS * bundle.noise_px
        bundle = _without_false_leds(bundle.only(fitting))
        if len(bundle.leds) < FEWEST_LEDS or not is_rigid(bundle):
            break
        before = found.explained if found else 0.0
        found = _Candidate(bundle, mask_views, len(mask_views) * fitting.mean() / _count_lit(frames))
        more = missing_leds(bundle, [frames[frame][1] for frame in chosen[fitting]], size)
        if len(bundle.leds) + len(more) > MOST_LEDS:
            count = len(bundle.leds) + len(more)
            raise UserError(f"{count} lights move with the mask, and {MOST_LEDS} is the most; cover some")
        if not len(more) and (found.explained > 0.9 or found.explained < 1.1 * before):
            break
        mask = _upright(bundle, more)
    return found


def _without_false_leds(bundle: Bundle) -> Bundle:
    """One that is hardly ever seen is no LED, and neither is the second of two in one place."""
    shares = np.isfinite(bundle.pixels[..., 0]).mean(0)
    twins = (squareform(pdist(bundle.leds)) < CLOSEST_LEDS_MM) & (shares[:, None] < shares)
    kept = (shares >= SELDOM) & ~twins.any(1)
    return replace(bundle, leds=bundle.leds[kept], pixels=bundle.pixels[:, kept], shears=bundle.shears[:, kept])


def _upright(bundle: Bundle, more: Floats | None = None) -> Mask:
    """A mask whose front is the side that the camera saw most, and whose top is as it was held."""
    leds = bundle.leds if more is None else np.vstack([bundle.leds, more])
    front = unit(np.einsum("fi,fij->j", -unit(bundle.positions), bundle.rotations))
    up = -bundle.rotations[:, 1].mean(0)
    left = unit(np.cross(up, front))
    return Mask((leds - leds.mean(0)) @ np.array([left, np.cross(front, left), front]).T, GUESSED_ANCHORS)


def _apart_mm(first: Floats, second: Floats) -> float:
    """RMS, after the best turn and scale."""
    first, second = (each - each.mean(0) for each in (first, second))
    return float(Rotation.align_vectors(first, second * radius(first) / radius(second))[1] / np.sqrt(len(first)))


def _has_a_twin(found: _Candidate, frames: Frames, camera: Lens, prior: Prior) -> bool:
    """A mirror or a window shows a reversed mask, which fits as well as the true one. One that is seldom seen loses."""
    rest = [(frames[frame][0], _spare(frames[frame][1], view)) for frame, view in found.mask_views.items()]
    if _count_lit(rest) < TWIN_SHARE * len(rest):
        return False
    return any(_shapes(best_stretches(rest), camera, prior))


def _spare(spots: Spots, mask_view: MaskView) -> Spots:
    named = mask_view.pixels[np.isfinite(mask_view.pixels[:, 0])]
    return Spots(spots.array[cdist(spots.xy, named).min(1) > 0])
