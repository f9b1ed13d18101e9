"""Which spot is which LED, given roughly where the mask is."""

import numpy as np

from stage.geometry import Floats, Pose
from stage.tracking.fit import Observation, PoseFit, PosePrior, fit_pose
from stage.tracking.layout import TURNED_AWAY, Indices, Layout

FEWEST_TO_FIND = 5  # with no prior to help, four spots leave too little to check
OUTLIER = 25.0  # squared Mahalanobis distance in two dimensions: five deviations
MOST_SHIFTS = 200
_EYE = np.eye(2)


def nearest_pairs(
    layout: Layout, seen: Observation, pose: Pose, pixels: Floats, reach_px: float
) -> tuple[Indices, Indices]:
    """LEDs at `pixels` and spots that are each other's nearest, and within reach."""
    misses = pixels[:, None] - seen.pixels
    squares = np.vecdot(misses, misses)
    squares[layout.cosines(pose) < TURNED_AWAY] = np.inf
    return _mutual(squares, reach_px**2)


def common_shift(seen: Observation, pixels: Floats, reach_px: float, tolerance_px: float) -> Floats:
    """The shift of all the LEDs together that puts most of them on spots. A jolt moves them nearly alike."""
    shifts = (seen.pixels - pixels[:, None]).reshape(-1, 2)
    lengths = np.linalg.norm(shifts, axis=1)
    shifts = shifts[np.argsort(lengths, kind="stable")[: min(MOST_SHIFTS, (lengths < reach_px).sum())]]
    if not len(shifts):
        return np.zeros(2)
    agreement = np.maximum(1 - ((shifts[:, None] - shifts) ** 2).sum(2) / tolerance_px**2, 0)
    best = agreement[agreement.sum(1).argmax()]
    return np.asarray(best @ shifts / best.sum())


def settle(
    layout: Layout,
    seen: Observation,
    pairs: tuple[Indices, Indices],
    variance: float,
    start: Pose,
    prior: PosePrior | None,
) -> PoseFit | None:
    """Fit the pairs; drop those that the rest contradict; then take in free spots that lie where free LEDs are."""
    fit = _without_outliers(layout, seen, pairs, variance, start, prior)
    if fit is None or len(fit) in (len(layout.leds), len(seen.pixels)):
        return fit
    misses = seen.pixels - fit.pixels[:, None]
    spread = fit.slopes @ fit.covariance @ fit.slopes.transpose(0, 2, 1)
    squares = _mahalanobis(misses, spread[:, None] + (variance + seen.doubts)[:, None, None] * _EYE)
    squares[fit.leds] = squares[:, fit.spots] = squares[layout.cosines(fit.pose) < TURNED_AWAY] = np.inf
    leds, spots = _mutual(squares, OUTLIER)
    if not len(leds):
        return fit
    order = np.argsort(leds := np.append(fit.leds, leds))
    wider = _without_outliers(
        layout, seen, (leds[order], np.append(fit.spots, spots)[order]), variance, fit.pose, prior
    )
    return wider if wider is not None and len(wider) > len(fit) else fit


def _without_outliers(
    layout: Layout,
    seen: Observation,
    pairs: tuple[Indices, Indices],
    variance: float,
    start: Pose,
    prior: PosePrior | None,
) -> PoseFit | None:
    leds, spots = pairs
    while len(leds) >= (1 if prior else FEWEST_TO_FIND):
        fit = fit_pose(layout, seen, leds, spots, variance, start, prior)
        if fit is None or fit.cost + fit.surprise < OUTLIER:
            return fit
        # A wrong spot drags the fit towards itself, so each is judged by where the others would put it.
        slopes = fit.slopes[leds]
        left_over = fit.variances[:, None, None] * _EYE - slopes @ fit.covariance @ slopes.transpose(0, 2, 1)
        squares = _mahalanobis(fit.residuals, left_over)
        if squares.max() < OUTLIER:
            return fit
        kept = np.arange(len(leds)) != squares.argmax()
        leds = leds[kept]
        spots = spots[kept]
        start = fit.pose
    return None


def _mahalanobis(misses: Floats, covariances: Floats) -> Floats:
    x, y = misses[..., 0], misses[..., 1]
    a, b, d = covariances[..., 0, 0], covariances[..., 0, 1], covariances[..., 1, 1]
    return np.asarray((d * x * x - 2 * b * x * y + a * y * y) / np.maximum(a * d - b * b, 1e-30))


def _mutual(squares: Floats, limit: float) -> tuple[Indices, Indices]:
    every = np.arange(len(squares))
    spots = squares.argmin(1)
    leds = np.flatnonzero((squares.argmin(0)[spots] == every) & (squares[every, spots] < limit))
    return leds, spots[leds]
