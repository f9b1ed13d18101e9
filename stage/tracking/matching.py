"""Which spot is which LED, given roughly where the mask is."""

import numpy as np

from stage.geometry import Floats, Pose
from stage.kernels import IndexVector, Matrix, Stack, Vector, kernel, kernel_part
from stage.tracking.fit import Observation, PoseFit, PosePrior, fit_pose
from stage.tracking.imaging import facing_cosines
from stage.tracking.layout import TURNED_AWAY, Indices, Layout

FEWEST_TO_FIND = 5  # with no prior to help, four spots leave too little to check
OUTLIER = 25.0  # squared Mahalanobis distance in two dimensions: five deviations
MOST_SHIFTS = 200


def nearest_pairs(
    layout: Layout, seen: Observation, pose: Pose, pixels: Floats, reach_px: float
) -> tuple[Indices, Indices]:
    """LEDs at `pixels` and spots that are each other's nearest, and within reach."""
    return nearest(pixels, seen.pixels, layout.facing, pose.rotation, pose.position, reach_px)


@kernel
def nearest(
    pixels: Matrix, spot_pixels: Matrix, facing: Matrix, rotation: Matrix, position: Vector, reach_px: float
) -> tuple[Indices, Indices]:
    cosines = facing_cosines(facing, rotation, position)
    squares = np.empty((len(pixels), len(spot_pixels)))
    for led in range(len(pixels)):
        for spot in range(len(spot_pixels)):
            x = spot_pixels[spot, 0] - pixels[led, 0]
            y = spot_pixels[spot, 1] - pixels[led, 1]
            squares[led, spot] = np.inf if cosines[led] < TURNED_AWAY else x * x + y * y
    return _mutual(squares, reach_px * reach_px)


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
    cosines = layout.cosines(fit.pose)
    leds, spots = _further_pairs(
        fit.pixels, fit.slopes, fit.covariance, fit.leds, fit.spots, cosines, seen.pixels, variance + seen.doubts
    )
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
        outlier = _worst_outlier(fit.slopes, fit.covariance, leds, fit.residuals, fit.variances)
        if outlier < 0:
            return fit
        kept = np.arange(len(leds)) != outlier
        leds = leds[kept]
        spots = spots[kept]
        start = fit.pose
    return None


@kernel
def _further_pairs(
    pixels: Matrix,
    slopes: Stack,
    covariance: Matrix,
    leds: IndexVector,
    spots: IndexVector,
    cosines: Vector,
    spot_pixels: Matrix,
    variances: Vector,
) -> tuple[Indices, Indices]:
    """Of the LEDs and spots that are not in a fit."""
    squares = np.full((len(pixels), len(spot_pixels)), np.inf)
    for led in range(len(pixels)):
        if led in leds or cosines[led] < TURNED_AWAY:
            continue
        xx, xy, yy = pixel_covariance(slopes, led, covariance)
        for spot in range(len(spot_pixels)):
            x = spot_pixels[spot, 0] - pixels[led, 0]
            y = spot_pixels[spot, 1] - pixels[led, 1]
            squares[led, spot] = _mahalanobis(x, y, xx + variances[spot], xy, yy + variances[spot])
        for spot in spots:
            squares[led, spot] = np.inf
    return _mutual(squares, OUTLIER)


@kernel
def _worst_outlier(slopes: Stack, covariance: Matrix, leds: IndexVector, residuals: Matrix, variances: Vector) -> int:
    """-1 if none. A wrong spot drags the fit towards itself, so each is judged by where the others would put it."""
    worst = -1
    worst_square = OUTLIER
    for pair in range(len(leds)):
        xx, xy, yy = pixel_covariance(slopes, leds[pair], covariance)
        square = _mahalanobis(residuals[pair, 0], residuals[pair, 1], variances[pair] - xx, -xy, variances[pair] - yy)
        if square > worst_square:
            worst = pair
            worst_square = square
    return worst


@kernel_part
def pixel_covariance(slopes: Stack, led: int, covariance: Matrix) -> tuple[float, float, float]:
    """The xx, xy and yy of an LED's pixel, from the covariance of the pose."""
    xx = xy = yy = 0.0
    for row in range(6):
        across = down = 0.0
        for column in range(6):
            across += covariance[row, column] * slopes[led, 0, column]
            down += covariance[row, column] * slopes[led, 1, column]
        xx += slopes[led, 0, row] * across
        xy += slopes[led, 0, row] * down
        yy += slopes[led, 1, row] * down
    return xx, xy, yy


@kernel_part
def _mahalanobis(x: float, y: float, xx: float, xy: float, yy: float) -> float:
    return (yy * x * x - 2 * xy * x * y + xx * y * y) / max(xx * yy - xy * xy, 1e-30)


@kernel_part
def _mutual(squares: Matrix, limit: float) -> tuple[Indices, Indices]:
    leds = np.empty(len(squares), np.intp)
    spots = np.empty(len(squares), np.intp)
    count = 0
    for led in range(len(squares)):
        spot = _least(squares[led], limit)
        if spot >= 0 and _least(squares[:, spot], limit) == led:
            leds[count] = led
            spots[count] = spot
            count += 1
    return leds[:count], spots[:count]


@kernel_part
def _least(values: Vector, limit: float) -> int:
    """Its index, or -1 if none is under the limit."""
    least = -1
    for index in range(len(values)):
        if values[index] < limit:
            least = index
            limit = values[index]
    return least
