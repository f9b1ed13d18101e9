"""The camera's lens and readout, and the LEDs' true places, from the LEDs as measured by ruler and a waved mask."""

from dataclasses import dataclass, field, replace

import numpy as np

from stage.calibration.solvers.bundle import (
    READOUT,
    Bundle,
    Prior,
    adjust,
    cost,
    fit_poses,
    lens_terms,
    mirrored,
    unflipped,
)
from stage.calibration.solvers.coverage import turns
from stage.calibration.solvers.mask_views import (
    FINE_TOLERANCE_MM,
    ROUGH_TOLERANCE_MM,
    Frames,
    MaskView,
    as_bundle,
    find_mask_views,
    guessed_lens,
    steady_lights,
    without,
)
from stage.calibration.solvers.readout import trusted_readout
from stage.errors import UserError
from stage.geometry import Floats, Lens
from stage.production.calibration.mask import FEWEST_LEDS, Mask

VIEWS_DEGREES = (55.0, 85.0, 30.0)  # first guesses, tried until one explains the pictures
FEWEST_FRAMES, FIRST_FRAMES, MOST_FRAMES = 40, 150, 600
MOST_PASSES = 3
LEAST_SWING_DEGREES = 20.0
LEAST_TRAVEL = 0.2  # of the picture's width
WORST_NOISE_MM, WORST_NOISE_PX = 0.6, 0.3  # either will do: camera noise alone puts a far mask over the first
WORST_FOCAL_UNCERTAINTY = 0.05
WRONG_FRAME_DEVIATIONS = 4.0
ENOUGH_EXPLAINED = 0.7
SELDOM = 0.05  # of the frames
SEARCH_MM = 25.0  # round an LED that is never where the ruler says
MISREAD_MM = 10.0
BEST_RULER_MM = 1.0
USUAL_READOUT_MS, FIXED_READOUT_MS = 30.0, 1e-4  # prior deviations: when it is fitted, and when it is held at 0
BOARD_DEVIATIONS = np.array([0.5, 3e-4, 0.5, 0.5, 1e-3, 1e-3, 1e-4, 1e-4, 1e-4, USUAL_READOUT_MS])


@dataclass(frozen=True, eq=False)
class CameraSolution:
    mask: Mask
    camera: Lens
    ruler_mm: float = BEST_RULER_MM  # the ruler's error along one axis: how well the LEDs are tied to the anchors
    noise_mm: float | None = None  # between spots and LEDs; None for one that was read from a calibration
    remarks: tuple[str, ...] = ()
    strays: Floats = field(default_factory=lambda: np.zeros((0, 3)))  # discs on the lights that never moved
    mask_views: dict[int, MaskView] = field(default_factory=dict)
    readout_measured: bool = False

    def or_readout_of(self, saved: Lens | None) -> "CameraSolution":
        """A readout that was not measured stays as it was saved. It holds only for pictures of the same size."""
        if self.readout_measured or saved is None or saved.size != self.camera.size:
            return self
        return replace(self, camera=replace(self.camera, scan_ms=saved.scan_ms))


@dataclass(frozen=True, eq=False)
class _Attempt:
    bundle: Bundle
    prior: Prior
    uncertainties: Floats  # of the lens's terms
    mask_views: dict[int, MaskView]
    explained: float  # the share of the frames with enough spots that the solution accounts for

    @property
    def noise_mm(self) -> float:
        return float(self.bundle.noise_px * np.median(self.bundle.positions[:, 2]) / self.bundle.terms[0])

    @property
    def rigid(self) -> bool:
        return self.noise_mm <= WORST_NOISE_MM or self.bundle.noise_px <= WORST_NOISE_PX


def solve_camera(frames: Frames, ruler: Mask, size: tuple[int, int], known: Lens | None = None) -> CameraSolution:
    """`known` is a lens that a board has measured. Footage that cannot fix the answer is refused with its cause."""
    strays = steady_lights(frames)
    lit = sum(len(spots) >= FEWEST_LEDS for _, spots in frames)
    frames = without(frames, strays)
    moving = sum(len(spots) >= FEWEST_LEDS for _, spots in frames)
    if moving < FEWEST_FRAMES:
        if lit >= FEWEST_FRAMES:
            raise UserError("the lights in the picture hardly moved; wave the mask about, with its LEDs on")
        raise UserError(f"only {lit} pictures show five LEDs; check the battery and the exposure, and wave for longer")
    best: _Attempt | None = None
    for guess in [known] if known else [guessed_lens(size, degrees) for degrees in VIEWS_DEGREES]:
        attempt = _attempt(frames, ruler, guess, BOARD_DEVIATIONS if known else _deviations(guess), moving)
        if attempt and (best is None or attempt.explained > best.explained):
            best = attempt
        if best and best.explained > ENOUGH_EXPLAINED:
            break
    if best is None:
        advice = "check them against the mask: +x is the performer's left, +y is up, in millimetres"
        raise UserError(f"the lights do not match the LEDs in the mask's file; {advice}")
    _refuse_if_weak(best, 0 if known else LEAST_TRAVEL * size[0])
    readout_ms = trusted_readout(float(best.bundle.terms[READOUT]), float(best.uncertainties[READOUT]))
    if readout_ms == 0:
        best = _with_global_shutter(best)

    leds = best.bundle.leds + ruler.leds.mean(0)
    moved = np.linalg.norm(leds - ruler.leds, axis=1)
    seen = np.isfinite(best.bundle.pixels[..., 0]).mean(0) >= SELDOM
    remarks = [f"LED {led + 1} was hardly seen; check that it is lit" for led in np.flatnonzero(~seen)]
    remarks += [
        f"LED {led + 1} is {moved[led]:.0f} mm from where the ruler put it"
        for led in np.flatnonzero(moved > MISREAD_MM)
    ]
    usual = moved[seen & (moved <= 1.5 * MISREAD_MM)]
    ruler_mm = max(float(np.sqrt((usual**2).sum() / max(3 * len(usual) - 7, 1))), BEST_RULER_MM)
    camera = replace(best.bundle.lens(size), scan_ms=round(readout_ms or 0.0, 2))
    return CameraSolution(
        mask=replace(ruler, leds=leds),
        camera=camera,
        ruler_mm=ruler_mm,
        noise_mm=best.noise_mm,
        remarks=tuple(remarks),
        strays=strays,
        mask_views=best.mask_views,
        readout_measured=readout_ms is not None,
    )


def _with_global_shutter(attempt: _Attempt) -> _Attempt:
    """Solved again with no readout, so that the lens and the LEDs lose nothing to a term that is not needed."""
    terms = attempt.bundle.terms.copy()
    deviations = attempt.prior.deviations.copy()
    terms[READOUT] = 0
    deviations[READOUT] = FIXED_READOUT_MS
    bundle, _ = adjust(replace(attempt.bundle, terms=terms), replace(attempt.prior, deviations=deviations), steps=5)
    return replace(attempt, bundle=bundle)


def _deviations(guess: Lens) -> Floats:
    """Cameras have square pixels, a centre near the middle, and little distortion beyond the first term."""
    width = guess.size[0]
    distortion = 0.3, 0.1, 0.001, 0.001, 0.02
    return np.array([guess.matrix[0, 0], 0.003, 0.03 * width, 0.03 * width, *distortion, USUAL_READOUT_MS])


def _attempt(frames: Frames, ruler: Mask, guess: Lens, deviations: Floats, moving: int) -> _Attempt | None:
    """Alternates between identifying the spots and fitting the lens and the LEDs, as each improves the other."""
    middle = ruler.leds.mean(0)
    prior = Prior(lens_terms(replace(guess, scan_ms=0)), deviations, ruler.leds - middle)
    mask = ruler
    camera = guess
    before = 0
    attempt = None
    for number in range(MOST_PASSES + 1):
        mask_views = find_mask_views(frames, mask, camera, FINE_TOLERANCE_MM if number else ROUGH_TOLERANCE_MM)
        if len(mask_views) < FEWEST_FRAMES:
            break
        timed = {frame: each for frame, each in mask_views.items() if each.velocities is not None}
        chosen = _spread(timed if len(timed) >= FEWEST_FRAMES else mask_views, MOST_FRAMES if number else FIRST_FRAMES)
        bundle = as_bundle([mask_views[frame] for frame in chosen], mask.leds, camera)
        bundle = replace(bundle, leds=mask.leds - middle)
        bundle = replace(bundle, positions=bundle.positions - bundle.rotations @ (mask.leds.mean(0) - middle))
        bundle = fit_poses(bundle, bundle.noise_px, steps=3)
        if not number:
            bundle = _with_lost_leds(_convex_or_concave(bundle, prior), [frames[frame][1].xy for frame in chosen])
        bundle = unflipped(adjust(unflipped(bundle), prior, steps=8)[0])
        fitting = np.sqrt(np.nanmean(bundle.misses**2, axis=1)) < WRONG_FRAME_DEVIATIONS * bundle.noise_px
        bundle, uncertainties = adjust(bundle.only(fitting), prior, steps=20)
        attempt = _Attempt(bundle, prior, uncertainties, mask_views, len(mask_views) * fitting.mean() / moving)
        if not attempt.rigid:
            attempt = replace(attempt, explained=0.0)
        mask = replace(ruler, leds=bundle.leds + middle)
        camera = bundle.lens(guess.size)
        if number and (len(mask_views) < 1.15 * before or attempt.explained > 0.9):
            break
        before = len(mask_views)
    return attempt


def _spread(mask_views: dict[int, MaskView], most: int) -> list[int]:
    """Frames spaced along the mask's path, so that a long rest counts for little."""
    numbers = np.array(list(mask_views))
    pixels = np.array([each.pixels for each in mask_views.values()])
    strides = np.nan_to_num(np.linalg.norm(np.diff(pixels, axis=0), axis=-1)).max(1)
    path = np.append(0, np.cumsum(np.sqrt(strides)))  # the root favours slow frames, which are the least blurred
    picks = np.searchsorted(path, np.linspace(0, path[-1], most)).clip(0, len(path) - 1)
    return [int(number) for number in numbers[np.unique(picks)]]


def _convex_or_concave(bundle: Bundle, prior: Prior) -> Bundle:
    """A flat layout's depth may be within the ruler's error. Then only perspective tells which way it curves."""

    def settled(start: Bundle) -> Bundle:
        for _ in range(2):
            start = unflipped(adjust(start, prior, steps=8)[0])
        return start

    convex = settled(bundle)
    concave = settled(fit_poses(mirrored(convex, leds_too=True), 10 * convex.noise_px, steps=4))
    noise_px = min(convex.noise_px, concave.noise_px)
    return min(convex, concave, key=lambda each: cost(each, prior, noise_px))


def _with_lost_leds(bundle: Bundle, spots: list[Floats]) -> Bundle:
    """An LED that was badly misread is never recognised. Give it the spare spot that is nearest to its place."""
    pixels = bundle.pixels.copy()
    leds = bundle.leds.copy()
    lens = bundle.lens((1, 1))
    points = bundle.points
    expected = lens.pixels(points)
    scale = lens.millimetres_per_pixel(points)
    for led in np.flatnonzero(np.isfinite(pixels[..., 0]).mean(0) < 4 * SELDOM):
        found = np.full((len(spots), 2), np.nan)
        for frame, xy in enumerate(spots):
            others = np.delete(expected[frame], led, axis=0)
            spare = xy[np.linalg.norm(xy[:, None] - others, axis=2).min(1) * scale[frame, led] > ROUGH_TOLERANCE_MM]
            gaps = np.linalg.norm(spare - expected[frame, led], axis=1) * scale[frame, led]
            if len(spare) and gaps.min() < SEARCH_MM:
                found[frame] = spare[gaps.argmin()]
        seen = np.isfinite(found[:, 0])
        if seen.mean() > 4 * SELDOM:
            across = ((found - expected[:, led]) * scale[:, led, None])[seen]
            leds[led] += np.linalg.lstsq(bundle.rotations[seen, :2].reshape(-1, 3), across.ravel(), rcond=0.05)[0]
            pixels[:, led] = found
    return replace(bundle, pixels=pixels, leds=leds)


def _refuse_if_weak(attempt: _Attempt, least_travel_px: float) -> None:
    bundle = attempt.bundle
    if not attempt.rigid:
        advice = "check the mask's file, wave more slowly, and see that no LED is loose"
        raise UserError(f"no rigid mask fits the lights: they stay {attempt.noise_mm:.1f} mm off; {advice}")
    low, high = np.percentile(turns(bundle.rotations, bundle.positions), [2, 98], axis=0)
    swing = (high - low).max()
    if swing < LEAST_SWING_DEGREES:
        raise UserError(f"the mask turned by only {swing:.0f} degrees; turn it left, right, up and down")
    if np.ptp(np.nanmean(bundle.pixels, axis=1), axis=0).max() < least_travel_px:
        raise UserError("the mask stayed in one part of the picture; carry it to the edges and corners")
    if not attempt.uncertainties[0] < WORST_FOCAL_UNCERTAINTY * bundle.terms[0]:
        raise UserError("the lens is not fixed by these pictures; wave the mask nearer to the camera, or use the board")
