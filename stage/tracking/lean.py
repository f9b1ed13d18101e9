"""Decides which way a flat layout leans. From afar, leaning left looks almost like leaning right.

Only perspective tells the two apart, by about a millimetre, and a ruler's errors are as large. But those errors stay
the same as the head turns. So both leans are followed, and each is asked how well one fixed set of errors explains
everything that it has seen.
"""

import math
from dataclasses import dataclass

import numpy as np

from stage.geometry import Floats
from stage.tracking.expectation import Expectation
from stage.tracking.fit import Observation, PoseFit, inverse, step_between
from stage.tracking.layout import Layout
from stage.tracking.lock import Lock

CALIBRATED_MM = 0.15  # the error of an LED's place after calibration, along one axis
UNMODELLED_MM = 0.12  # what the lens's errors and our linear sums leave in each view
NEW_VIEW = math.radians(2)  # a head that has turned less shows the same errors again
SAME_LEAN = math.radians(6)  # two leans that are nearer than this may change places unseen
KEPT = 0.97  # of the evidence, at each new view
SURE, LIKELIER = 4.0, 2.0  # log odds
VOTES = 2  # frames in a row, before a lit face changes its lean
HARMLESS_MM = 6.0  # on the face, between the two leans
MOST_DARK_VIEWS = 15  # if so many do not decide, perspective is too faint, and the likelier lean is lit
SKIP, SKIP_IF_FLAT = 15, 2  # frames between checks, while there is no doubt
CHANGED_SUDDENLY = 6.0  # log odds from one view that overrule those before it


@dataclass(frozen=True, eq=False)
class _Views:
    """The normal equations of the LEDs' errors, from some views: the last row and column are the misses."""

    products: Floats

    def __add__(self, other: "_Views") -> "_Views":
        return _Views(self.products + other.products)

    def faded(self) -> "_Views":
        return _Views(KEPT * self.products)


class Lean:
    """A run of views is one in which the two leans stay apart, so that the same one is right throughout."""

    def __init__(self, layout: Layout, ruler_mm: float) -> None:
        self._layout = layout
        self._none = _Views(np.zeros((3 * len(layout.leds) + 1,) * 2))
        self._variances = np.array([CALIBRATED_MM, max(ruler_mm, CALIBRATED_MM)]) ** 2
        self._earlier = self._own = self._other = self._none
        self._usual_skip = SKIP_IF_FLAT if layout.is_flat else SKIP
        self._last: PoseFit | None = None
        self._log_odds = 0.0  # for the lean that is being followed, from this run's views
        self._expected: Expectation | None = None  # what was expected of a find that has not been lit yet
        self._dark_views = 0  # that a new find may still wait for
        self._votes = self._frames_to_skip = 0

    def start(self, expected: Expectation, lit: bool) -> None:
        """The mask has been found anew."""
        self._end_run()
        self._expected = expected
        self._dark_views = 0 if lit else MOST_DARK_VIEWS
        self._votes = self._frames_to_skip = 0

    @property
    def in_doubt(self) -> bool:
        """Whether a new find should stay dark for now."""
        return self._dark_views > 0

    def check(self, lock: Lock, seen: Observation) -> None:
        """Call it after each good fit. It turns the lock over to the other lean if that is likelier."""
        self._frames_to_skip -= 1
        if self._frames_to_skip >= 0:
            return
        fit = lock.fit
        other = lock.other_lean(seen)
        if other is None or _angle(fit, other) < SAME_LEAN:
            self._end_run()
            self._expected = None
            self._dark_views = self._votes = 0
            self._frames_to_skip = self._usual_skip
            return
        self._weigh(fit, other, lock.jitter_px)
        odds = self._log_odds
        if self._expected:
            odds += self._expected.log_chance(fit.pose) - self._expected.log_chance(other.pose)
        new = self._expected is not None
        self._votes = self._votes + 1 if odds < (0 if new else -LIKELIER) else 0
        if self._votes >= (1 if new else VOTES):
            lock.restart(other)
            self._own, self._other = self._other, self._own
            self._last = other
            self._log_odds = -self._log_odds
            self._votes = 0
        if abs(odds) > SURE or self._layout.apart_mm(fit.pose, other.pose) < HARMLESS_MM or not self.in_doubt:
            self._expected = None
            self._dark_views = 0
        self._frames_to_skip = 0 if odds < SURE else self._usual_skip

    def _end_run(self) -> None:
        if abs(self._log_odds) > SURE:
            self._earlier += self._own if self._log_odds > 0 else self._other
        self._own = self._other = self._none
        self._last = None
        self._log_odds = 0.0

    def _weigh(self, fit: PoseFit, other: PoseFit, jitter_px: float) -> None:
        own_view = self._view(fit, jitter_px)
        other_view = self._view(other, jitter_px)
        so_far = self._earlier + self._own
        own, swapped, changed = self._log_chances(
            so_far + own_view, self._earlier + self._other + other_view, so_far + other_view
        )
        if self._last and changed > max(own, swapped) + CHANGED_SUDDENLY:
            self._end_run()
            swapped = changed
        self._log_odds = own - swapped
        if self._last is None or _angle(fit, self._last) > NEW_VIEW:
            self._last = fit
            self._dark_views -= 1
            self._earlier = self._earlier.faded()
            self._own = self._own.faded() + own_view
            self._other = self._other.faded() + other_view

    def _view(self, fit: PoseFit, jitter_px: float) -> _Views:
        """Of the misses, only the part that no other pose would remove says anything about the LEDs."""
        count = len(fit)
        slopes = fit.slopes[fit.leds]
        by_error = np.zeros((count, 2, len(self._layout.leds), 3))
        by_error[np.arange(count), :, fit.leds] = slopes[..., 3:] @ fit.pose.rotation
        noise_px = math.hypot(jitter_px, UNMODELLED_MM * self._layout.pixels_per_mm(fit.pose))
        weights = np.repeat((noise_px**2 + fit.variances - fit.variances.min()) ** -0.5, 2)[:, None]
        rows = weights * np.column_stack([by_error.reshape(2 * count, -1), fit.residuals.ravel()])
        by_pose = weights * slopes.reshape(-1, 6)
        rows -= by_pose @ (inverse(by_pose.T @ by_pose + 1e-9 * np.eye(6)) @ (by_pose.T @ rows))
        return _Views(rows.T @ rows)

    def _log_chances(self, *accounts: _Views) -> list[float]:
        """Of each, if the mask may have been calibrated or measured with a ruler."""
        products = np.array([views.products for views in accounts])[:, None]
        size = products.shape[-1] - 1
        priors = np.append(np.ones(size), 1e-6) / self._variances[:, None]
        # The last pivot of the Cholesky factor is what is left of the misses; the others make the determinant.
        pivots = np.linalg.cholesky(products + priors[..., None] * np.eye(size + 1)).diagonal(0, 2, 3)
        logs = -(pivots[..., -1] ** 2) / 2 - np.log(pivots[..., :-1]).sum(2) - size / 2 * np.log(self._variances)
        return list(np.logaddexp(*logs.T).tolist())


def _angle(first: PoseFit, second: PoseFit) -> float:
    return float(np.linalg.norm(step_between(first.pose, second.pose)[:3]))
