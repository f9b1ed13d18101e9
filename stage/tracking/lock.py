"""Follows a mask that has been found, from one frame to the next."""

import math
from dataclasses import replace

import numpy as np

from stage.geometry import Floats, Pose
from stage.kernels import IndexVector, Matrix, Stack, Vector, kernel
from stage.production.settings.tracking import TrackingSettings
from stage.tracking.algebra import positive_inverse
from stage.tracking.fit import Observation, PoseFit, PosePrior, step_between
from stage.tracking.imaging import projected
from stage.tracking.layout import Indices, Layout
from stage.tracking.matching import common_shift, nearest, nearest_pairs, pixel_covariance, settle
from stage.tracking.predictor import Predictor
from stage.tracking.search import fit_other_lean

FEWEST_TO_TRACK = 4
FIRST_JITTER_PX, LEAST_JITTER_PX, LEAST_MISFIT_PX = 0.06, 0.015, 0.1
LEARNING_RATE = 0.04  # a frame
WIDER = 4.0  # on the liveliest model's covariance, as jolts are commoner than a Gaussian allows
JOLT_RADIANS, JOLT_MM = 0.01, 1.0
REACH_DEVIATIONS, UNBELIEVABLE = 4.0, 40.0  # the second is a squared Mahalanobis distance in six dimensions
SHIFT_TOLERANCE = 0.12  # of the layout's radius


class Lock:
    """Two kinds of noise are learned on the way. Jitter changes from frame to frame, and says how much to smooth.

    Misfit also holds the errors of the mask's and the lens's measurements, and says how far a true spot may lie.
    """

    def __init__(self, layout: Layout, settings: TrackingSettings, fit: PoseFit) -> None:
        self._layout = layout
        self._settings = settings
        self._jitter = FIRST_JITTER_PX**2
        self._misfit = fit.misfit_px**2
        self.restart(fit)

    @property
    def misfit_mm(self) -> float:
        return math.sqrt(self._misfit) / self._layout.pixels_per_mm(self.predictor.pose)

    @property
    def jitter_px(self) -> float:
        return math.sqrt(self._jitter)

    def restart(self, fit: PoseFit) -> None:
        """Forget the motion so far."""
        covariance = fit.measurement(self._jitter)[1]
        self.predictor = Predictor(fit.pose, covariance, self._layout.radius_mm)
        self.fit = fit
        self.frames = 0

    def match(self, seen: Observation) -> PoseFit | None:
        """The LEDs that lie near where the predictor, already advanced to this frame, expects them."""
        layout = self._layout
        pose = self.predictor.pose
        if not len(seen.pixels):
            return None
        variance = self._variance()
        pixels, information, reach_px, leds, spots = _expected(
            layout.leds,
            layout.facing,
            layout.optics,
            pose.rotation,
            pose.position,
            self.predictor.covariances,
            variance,
            seen.pixels,
        )
        prior = PosePrior(pose, information)

        def attempt(pairs: tuple[Indices, Indices]) -> PoseFit | None:
            fit = settle(layout, seen, pairs, variance, pose, prior)
            return fit if fit is not None and fit.surprise < UNBELIEVABLE else None

        fit = attempt((leds, spots))
        if len(fit or ()) < min(max(len(self.fit), FEWEST_TO_TRACK), len(seen.pixels)):
            tolerance_px = SHIFT_TOLERANCE * layout.radius_mm * layout.pixels_per_mm(pose)
            pixels += common_shift(seen, pixels, 2 * reach_px, tolerance_px)
            shifted = attempt(nearest_pairs(layout, seen, pose, pixels, reach_px))
            fit = shifted if len(shifted or ()) > len(fit or ()) else fit
        return fit

    def accept(self, fit: PoseFit) -> None:
        self._learn(fit)
        self.fit = fit
        self.predictor.correct(*self.measurement())
        self.frames = self.frames + 1

    def measurement(self) -> tuple[Pose, Floats]:
        """What the last fit's spots say alone: a pose, and its covariance."""
        return self.fit.measurement(self._jitter, max(self._misfit - self._jitter, 0.0))

    def adopt(self, fit: PoseFit) -> bool:
        """Take a fit that the search has found, if it agrees with the motion so far."""
        self._misfit = max(self._misfit, fit.misfit_px**2)
        step = step_between(self.predictor.pose, fit.pose)
        covariance = _where_to_look(self.predictor.covariances) + fit.measurement(fit.variance)[1]
        agrees = bool(step @ np.linalg.solve(covariance, step) < UNBELIEVABLE)
        if agrees:
            self.accept(fit)
        return agrees

    def other_lean(self, seen: Observation) -> PoseFit | None:
        """The last fit's spots, with the layout leaning the other way; if they could be that at all."""
        other = fit_other_lean(self._layout, seen, self.fit, self._variance())
        tolerance_px = self._settings.led_tolerance_mm * self._layout.pixels_per_mm(self.fit.pose)
        return other if other is not None and other.misfit_px < tolerance_px + self.jitter_px else None

    def at_one_moment(self, seen: Observation, delay_s: float) -> Observation:
        """The spots as if a rolling shutter had exposed them all `delay_s` after its middle row."""
        if not len(seen.pixels):
            return seen
        fit = self.fit
        velocity = self.predictor.velocity
        places = fit.pixels + fit.slopes @ step_between(fit.pose, self.predictor.pose)
        misses = seen.pixels[:, None] - places
        squares = np.vecdot(misses, misses)
        speeds = (fit.slopes @ velocity)[squares.argmin(1)]
        on_mask = squares.min(1) < (self._layout.radius_mm * self._layout.pixels_per_mm(fit.pose)) ** 2
        late_s = (self._layout.lens.row_delay_s(seen.pixels) - delay_s) * on_mask
        return replace(seen, pixels=seen.pixels - speeds * late_s[:, None])

    def _variance(self) -> float:
        return max(1.5 * self._misfit, LEAST_MISFIT_PX**2)

    def _learn(self, fit: PoseFit) -> None:
        freedom = 2 * len(fit) - 6
        if freedom <= 0:
            return
        most = (self._settings.led_tolerance_mm * self._layout.pixels_per_mm(fit.pose)) ** 2
        misfit = fit.misfit_px**2
        rate = LEARNING_RATE * (2 if misfit > self._misfit else 0.25)
        self._misfit = min(self._misfit + rate * (misfit - self._misfit), most)
        most_doubt = 4 * max(self._jitter, FIRST_JITTER_PX**2)
        jitter = _jitter_between(self.fit.leds, self.fit.residuals, fit.leds, fit.residuals, fit.doubts, most_doubt)
        if not math.isnan(jitter):
            change = LEARNING_RATE * (min(jitter, 6 * self._jitter) - self._jitter)
            self._jitter = max(self._jitter + change, LEAST_JITTER_PX**2)


@kernel
def _where_to_look(covariances: Stack) -> Floats:
    """The covariance of the pose if the head is at its liveliest, which the last two models are."""
    covariance = np.empty((6, 6))
    for row in range(6):
        for column in range(6):
            covariance[row, column] = WIDER * (covariances[-2, row, column] + covariances[-1, row, column]) / 2
        jolt = JOLT_RADIANS if row < 3 else JOLT_MM
        covariance[row, row] += jolt * jolt
    return covariance


@kernel
def _expected(
    points: Matrix,
    facing: Matrix,
    optics: Vector,
    rotation: Matrix,
    position: Vector,
    covariances: Stack,
    variance: float,
    spot_pixels: Matrix,
) -> tuple[Floats, Floats, float, Indices, Indices]:
    """The LEDs' pixels, the information about the pose, how far a spot may be from its LED, and the nearest pairs."""
    covariance = _where_to_look(covariances)
    pixels, slopes = projected(points, optics, rotation, position)
    widest = 0.0
    for led in range(len(points)):
        xx, _, yy = pixel_covariance(slopes, led, covariance)
        widest = max(widest, xx, yy)
    reach_px = REACH_DEVIATIONS * math.sqrt(widest + variance)
    leds, spots = nearest(pixels, spot_pixels, facing, rotation, position, reach_px)
    return pixels, positive_inverse(covariance), reach_px, leds, spots


@kernel
def _jitter_between(
    leds_before: IndexVector, before: Matrix, leds: IndexVector, residuals: Matrix, doubts: Vector, most_doubt: float
) -> float:
    """The variance that the change between two fits' residuals shows. NaN unless they are of the same clear LEDs."""
    if len(leds) != len(leds_before):
        return math.nan
    change = doubt = 0.0
    for pair in range(len(leds)):
        if leds[pair] != leds_before[pair] or doubts[pair] >= most_doubt:
            return math.nan
        x = residuals[pair, 0] - before[pair, 0]
        y = residuals[pair, 1] - before[pair, 1]
        change += x * x + y * y
        doubt += doubts[pair]
    return change / (2 * (2 * len(leds) - 6)) - doubt / len(leds)
