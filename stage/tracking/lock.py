"""Follows a mask that has been found, from one frame to the next."""

import numpy as np

from stage.geometry import Floats
from stage.production.settings.tracking import TrackingSettings
from stage.tracking.dynamics import Dynamics
from stage.tracking.evidence import misfit_px
from stage.tracking.fit import Belief, Fit, Seen, inverse, moved, step_between
from stage.tracking.layout import Layout
from stage.tracking.matching import common_shift, nearest_pairs, settle
from stage.tracking.predictor import Predictor
from stage.tracking.search import mirror_fit

FEWEST_TO_TRACK = 4
FIRST_JITTER_PX, LEAST_JITTER_PX, LEAST_MISFIT_PX = 0.06, 0.015, 0.1
LEARNING_RATE = 0.04  # a frame
WIDER = 4.0  # on the liveliest gait's covariance, as jolts are commoner than a Gaussian allows
JOLT = np.diag([0.01] * 3 + [1.0] * 3) ** 2
REACH_DEVIATIONS, UNBELIEVABLE = 4.0, 40.0  # the second is a squared Mahalanobis distance in six dimensions
SHIFT_TOLERANCE = 0.12  # of the layout's radius
MIRROR_RATIO, MIRROR_VOTES, MIRROR_RADIANS = 3.0, 3, 0.05


class Lock:
    """Two kinds of noise are learned on the way. Jitter changes from frame to frame, and says how much to smooth.

    Misfit also holds the errors of the mask's and the lens's measurements, and says how far a true spot may lie.
    """

    def __init__(self, layout: Layout, settings: TrackingSettings, dynamics: Dynamics, seen: Seen, fit: Fit) -> None:
        self._layout, self._settings, self._dynamics = layout, settings, dynamics
        self._jitter = FIRST_JITTER_PX**2
        self._misfit = misfit_px(fit) ** 2
        self.restart(seen, fit)

    @property
    def misfit_mm(self) -> float:
        return float(np.sqrt(self._misfit)) / self._layout.pixels_per_mm(self.predictor.pose)

    def restart(self, seen: Seen, fit: Fit) -> None:
        """Forget the motion so far."""
        covariance = fit.measurement(self._jitter + seen.doubts[fit.spots])[1]
        self.predictor = Predictor(self._dynamics, fit.pose, covariance, self._layout.radius_mm)
        self.fit, self.frames, self._mirror_votes = fit, 0, 0

    def match(self, seen: Seen) -> Fit | None:
        """The LEDs that lie near where the predictor, already advanced to this frame, expects them."""
        layout, pose = self._layout, self.predictor.pose
        if not len(seen.pixels):
            return None
        covariance = WIDER * self.predictor.widest_covariance + JOLT
        belief, variance = Belief(pose, inverse(covariance)), self._variance()
        pixels, slopes = layout.project(pose)
        reach_px = REACH_DEVIATIONS * float(np.sqrt((slopes @ covariance * slopes).sum(2).max() + variance))

        def attempt(expected: Floats) -> Fit | None:
            fit = settle(layout, seen, nearest_pairs(layout, seen, pose, expected, reach_px), variance, pose, belief)
            return fit if fit is not None and fit.surprise < UNBELIEVABLE else None

        fit = attempt(pixels)
        if len(fit or ()) < min(max(len(self.fit), FEWEST_TO_TRACK), len(seen.pixels)):
            tolerance_px = SHIFT_TOLERANCE * layout.radius_mm * layout.pixels_per_mm(pose)
            shifted = attempt(pixels + common_shift(seen, pixels, 2 * reach_px, tolerance_px))
            fit = shifted if len(shifted or ()) > len(fit or ()) else fit
        return fit

    def take(self, seen: Seen, fit: Fit) -> None:
        self._learn(seen, fit)
        step, covariance = fit.measurement(self._jitter + seen.doubts[fit.spots])
        self.predictor.correct(moved(fit.pose, step), covariance)
        self.fit, self.frames = fit, self.frames + 1

    def adopt(self, seen: Seen, fit: Fit) -> None:
        """Take a fit that the search has found, keeping the motion so far if the two agree."""
        self._misfit = max(self._misfit, misfit_px(fit) ** 2)
        step = step_between(self.predictor.pose, fit.pose)
        covariance = WIDER * self.predictor.widest_covariance + JOLT + fit.measurement(fit.variances)[1]
        if step @ np.linalg.solve(covariance, step) < UNBELIEVABLE:
            self.take(seen, fit)
        else:
            self.restart(seen, fit)

    @property
    def may_be_mirrored(self) -> bool:
        return self._mirror_votes > 0

    def check_mirror(self, seen: Seen) -> None:
        """A flat layout that has faced the camera may lean either way. Change if the other keeps fitting better."""
        fit, variance = self.fit, self._variance()
        twin = mirror_fit(self._layout, seen, fit, variance) if len(fit) > FEWEST_TO_TRACK else None
        better = (
            twin is not None
            and np.linalg.norm(step_between(fit.pose, twin.pose)[:3]) > MIRROR_RADIANS
            and misfit_px(fit) ** 2 > MIRROR_RATIO * (misfit_px(twin) ** 2 + self._jitter / 2)
        )
        self._mirror_votes = self._mirror_votes + 1 if better else 0
        if twin is not None and self._mirror_votes >= MIRROR_VOTES:
            self.restart(seen, twin)

    def _variance(self) -> float:
        return max(1.5 * self._misfit, LEAST_MISFIT_PX**2)

    def _learn(self, seen: Seen, fit: Fit) -> None:
        freedom = 2 * len(fit) - 6
        if freedom <= 0:
            return
        most = (self._settings.led_tolerance_mm * self._layout.pixels_per_mm(fit.pose)) ** 2
        misfit = misfit_px(fit) ** 2
        rate = LEARNING_RATE * (2 if misfit > self._misfit else 0.25)
        self._misfit = min(self._misfit + rate * (misfit - self._misfit), most)
        if np.array_equal(fit.leds, self.fit.leds) and not seen.doubts[fit.spots].any():
            jitter = min(float(((fit.residuals - self.fit.residuals) ** 2).sum()) / (2 * freedom), 6 * self._jitter)
            self._jitter = max(self._jitter + LEARNING_RATE * (jitter - self._jitter), LEAST_JITTER_PX**2)
