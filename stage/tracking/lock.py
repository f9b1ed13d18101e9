"""Follows a mask that has been found, from one frame to the next."""

from dataclasses import replace

import numpy as np

from stage.geometry import Floats
from stage.production.settings.tracking import TrackingSettings
from stage.tracking.dynamics import Dynamics
from stage.tracking.evidence import misfit_px
from stage.tracking.fit import Observation, PoseFit, PosePrior, inverse, moved, step_between
from stage.tracking.layout import Layout
from stage.tracking.matching import common_shift, nearest_pairs, settle
from stage.tracking.predictor import Predictor
from stage.tracking.search import fit_other_lean

FEWEST_TO_TRACK = 4
FIRST_JITTER_PX, LEAST_JITTER_PX, LEAST_MISFIT_PX = 0.06, 0.015, 0.1
LEARNING_RATE = 0.04  # a frame
WIDER = 4.0  # on the liveliest model's covariance, as jolts are commoner than a Gaussian allows
JOLT = np.diag([0.01] * 3 + [1.0] * 3) ** 2
REACH_DEVIATIONS, UNBELIEVABLE = 4.0, 40.0  # the second is a squared Mahalanobis distance in six dimensions
SHIFT_TOLERANCE = 0.12  # of the layout's radius


class Lock:
    """Two kinds of noise are learned on the way. Jitter changes from frame to frame, and says how much to smooth.

    Misfit also holds the errors of the mask's and the lens's measurements, and says how far a true spot may lie.
    """

    def __init__(
        self, layout: Layout, settings: TrackingSettings, dynamics: Dynamics, seen: Observation, fit: PoseFit
    ) -> None:
        self._layout = layout
        self._settings = settings
        self._dynamics = dynamics
        self._jitter = FIRST_JITTER_PX**2
        self._misfit = misfit_px(fit) ** 2
        self.restart(seen, fit)

    @property
    def misfit_mm(self) -> float:
        return float(np.sqrt(self._misfit)) / self._layout.pixels_per_mm(self.predictor.pose)

    @property
    def jitter_px(self) -> float:
        return float(np.sqrt(self._jitter))

    def restart(self, seen: Observation, fit: PoseFit) -> None:
        """Forget the motion so far."""
        covariance = fit.measurement(self._jitter + seen.doubts[fit.spots])[1]
        self.predictor = Predictor(self._dynamics, fit.pose, covariance, self._layout.radius_mm)
        self.fit = fit
        self.frames = 0

    def match(self, seen: Observation) -> PoseFit | None:
        """The LEDs that lie near where the predictor, already advanced to this frame, expects them."""
        layout = self._layout
        pose = self.predictor.pose
        if not len(seen.pixels):
            return None
        covariance = WIDER * self.predictor.widest_covariance + JOLT
        prior = PosePrior(pose, inverse(covariance))
        variance = self._variance()
        pixels, slopes = layout.project(pose)
        reach_px = REACH_DEVIATIONS * float(np.sqrt((slopes @ covariance * slopes).sum(2).max() + variance))

        def attempt(expected: Floats) -> PoseFit | None:
            fit = settle(layout, seen, nearest_pairs(layout, seen, pose, expected, reach_px), variance, pose, prior)
            return fit if fit is not None and fit.surprise < UNBELIEVABLE else None

        fit = attempt(pixels)
        if len(fit or ()) < min(max(len(self.fit), FEWEST_TO_TRACK), len(seen.pixels)):
            tolerance_px = SHIFT_TOLERANCE * layout.radius_mm * layout.pixels_per_mm(pose)
            shifted = attempt(pixels + common_shift(seen, pixels, 2 * reach_px, tolerance_px))
            fit = shifted if len(shifted or ()) > len(fit or ()) else fit
        return fit

    def accept(self, seen: Observation, fit: PoseFit) -> None:
        self._learn(seen, fit)
        step, covariance = fit.measurement(self._jitter + seen.doubts[fit.spots], max(self._misfit - self._jitter, 0))
        self.predictor.correct(moved(fit.pose, step), covariance)
        self.fit = fit
        self.frames = self.frames + 1

    def adopt(self, seen: Observation, fit: PoseFit) -> bool:
        """Take a fit that the search has found, if it agrees with the motion so far."""
        self._misfit = max(self._misfit, misfit_px(fit) ** 2)
        step = step_between(self.predictor.pose, fit.pose)
        covariance = WIDER * self.predictor.widest_covariance + JOLT + fit.measurement(fit.variances)[1]
        agrees = bool(step @ np.linalg.solve(covariance, step) < UNBELIEVABLE)
        if agrees:
            self.accept(seen, fit)
        return agrees

    def other_lean(self, seen: Observation) -> PoseFit | None:
        """The last fit's spots, with the layout leaning the other way; if they could be that at all."""
        other = fit_other_lean(self._layout, seen, self.fit, self._variance())
        tolerance_px = self._settings.led_tolerance_mm * self._layout.pixels_per_mm(self.fit.pose)
        return other if other is not None and misfit_px(other) < tolerance_px + self.jitter_px else None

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

    def _learn(self, seen: Observation, fit: PoseFit) -> None:
        freedom = 2 * len(fit) - 6
        if freedom <= 0:
            return
        most = (self._settings.led_tolerance_mm * self._layout.pixels_per_mm(fit.pose)) ** 2
        misfit = misfit_px(fit) ** 2
        rate = LEARNING_RATE * (2 if misfit > self._misfit else 0.25)
        self._misfit = min(self._misfit + rate * (misfit - self._misfit), most)
        doubts = seen.doubts[fit.spots]
        if np.array_equal(fit.leds, self.fit.leds) and doubts.max() < 4 * max(self._jitter, FIRST_JITTER_PX**2):
            change = float(((fit.residuals - self.fit.residuals) ** 2).sum()) / (2 * freedom)
            jitter = min(change - float(doubts.sum()) / len(doubts), 6 * self._jitter)
            self._jitter = max(self._jitter + LEARNING_RATE * (jitter - self._jitter), LEAST_JITTER_PX**2)
