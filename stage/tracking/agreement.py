"""Makes the cameras agree about one mask, though their calibrations do not.

A millimetre between two cameras whose frames alternate would look like violent shaking. So one view leads, and each
other has an offset that is learned by comparing it with the lead. All the offsets then drift together, slowly, until
the pose is the one that the views give when each counts by its accuracy. Nothing jumps as a view comes or goes.
"""

import math
from collections import deque
from dataclasses import replace
from itertools import pairwise

import numpy as np

from stage.geometry import Floats, Pose
from stage.tracking.algebra import positive_inverse
from stage.tracking.fit import moved, step_between
from stage.tracking.measurement import Measurement

LEARNING_S, DRIFT_S = 0.4, 0.6  # time constants: of a view's offset, and of what the offsets have in common
FEWEST_COMPARISONS = 3  # before a view is used beside the lead
KEPT_MEASUREMENTS = 32  # a quarter of a second at 120 fps, which is more than cameras' delays differ by
LONGEST_GAP_S = 0.15  # in the lead's frames, across which it is compared
FORGOTTEN_S = 0.5
SCATTER_RATE = 0.1  # a comparison
NOISE_TIMES = 3.0  # a smaller scatter may be chance, and would hold a view back just where the lead is poor
BETTER_LEAD = 3.0  # times less variance
MISPLACED = 100.0  # squared Mahalanobis distance between two views, by the errors that a calibration leaves
OTHER_RADIANS, OTHER_MM = 0.4, 300.0  # views further apart are not of one pose


class _View:
    def __init__(self, first: Measurement) -> None:
        self.offset = np.zeros(6)  # taken off each measurement
        self.scatter = np.zeros(6)  # variance of its disagreement with the lead, beyond the noise of both
        self.comparisons = 0
        self.recent = deque([first], maxlen=KEPT_MEASUREMENTS)
        self.compared_until = -math.inf
        self.weight = np.eye(6)
        self.is_tracked = True
        self.is_misplaced = False

    @property
    def is_ready(self) -> bool:
        return self.is_tracked and self.comparisons >= FEWEST_COMPARISONS

    @property
    def noise_mm2(self) -> float:
        return float(self.recent[-1].covariance[3:, 3:].trace())

    def at(self, moment: float) -> Pose | None:
        """Between two of its measurements."""
        for after, before in pairwise(reversed(self.recent)):
            if before.moment <= moment:
                gap_s = after.moment - before.moment
                if not 0 < gap_s < LONGEST_GAP_S:
                    return None
                return moved(before.pose, (moment - before.moment) / gap_s * step_between(before.pose, after.pose))
        return None


class Agreement:
    def __init__(self) -> None:
        self._views: dict[int, _View] = {}
        self._lead: int | None = None
        self._drifted_t = -math.inf
        self.contradicted: set[int] = set()  # cameras that follow something else than the lead does

    @property
    def misplaced_mm(self) -> float:
        """By how much the views differ, if that is more than a calibration should leave; otherwise 0."""
        lead = self._views.get(self._lead) if self._lead is not None else None
        wrong = [view for view in self._views.values() if view.is_ready and view.is_misplaced and view is not lead]
        return max((math.dist(view.offset[3:], lead.offset[3:]) for view in wrong if lead), default=0.0)

    def breaks_off(self, camera: int, measured: Measurement) -> bool:
        """Whether the only camera that had the mask has found it anew, so that its motion so far says nothing."""
        others = [view for other, view in self._views.items() if other != camera and view.is_ready]
        return measured.is_new and camera == self._lead and not others

    def pause(self, camera: int) -> None:
        """That camera does not track the mask now."""
        if view := self._views.get(camera):
            view.is_tracked = False

    def partial(self, camera: int, measured: Measurement) -> Measurement | None:
        """A measurement from too few LEDs to learn from, as the other views would have it."""
        view = self._views.get(camera)
        return _corrected(measured, view, view.scatter) if view and view.comparisons else None

    def add(self, camera: int, measured: Measurement, expected: Pose | None) -> Measurement | None:
        """The measurement as the other views would have it; None until that is known.

        `expected` is where the mask is by the earlier frames, if they are recent enough to tell.
        """
        view = self._views.get(camera)
        if view is None or measured.is_new or not 0 < measured.moment - view.recent[-1].moment < FORGOTTEN_S:
            view = self._views[camera] = _View(measured)
            self._lead = None if camera == self._lead else self._lead
        else:
            view.recent.append(measured)
            view.is_tracked = True
        view.weight = positive_inverse(measured.fixed_covariance)
        lead = self._choose_lead(camera, expected)
        for other, follower in list(self._views.items()):
            if follower is not lead and follower.is_tracked:
                self._compare(other, follower, lead)
        self._drift(measured.moment)
        return _corrected(measured, view, 0.0 if view is lead else view.scatter) if view.is_ready else None

    def _choose_lead(self, camera: int, expected: Pose | None) -> _View:
        lead = self._views.get(self._lead) if self._lead is not None else None
        ready = [other for other, view in self._views.items() if view.is_ready]
        best = min(ready, key=lambda other: self._views[other].noise_mm2, default=camera)
        view = self._views[best]
        if lead and lead.is_tracked:
            if BETTER_LEAD * view.noise_mm2 >= lead.noise_mm2:
                return lead
            lead.scatter = view.scatter
            lead.is_misplaced = view.is_misplaced
            lead.compared_until = lead.recent[-1].moment
        if expected and not view.comparisons:
            view.offset = step_between(expected, view.recent[-1].pose)
        view.comparisons = max(view.comparisons, FEWEST_COMPARISONS)
        view.is_misplaced = False
        self._lead = best
        return view

    def _compare(self, camera: int, view: _View, lead: _View) -> None:
        until = lead.recent[-1].moment + 1e-6
        for measured in [each for each in view.recent if view.compared_until < each.moment <= until]:
            rate = min((measured.moment - view.compared_until) / LEARNING_S, 1 / FEWEST_COMPARISONS)
            view.compared_until = measured.moment
            led = lead.at(measured.moment)
            if led is None:
                continue
            apart = step_between(led, measured.pose)
            if math.hypot(*apart[:3]) > OTHER_RADIANS or math.hypot(*apart[3:]) > OTHER_MM:
                self.contradicted.add(camera)
                del self._views[camera]
                return
            self._learn(view, lead, measured, apart, rate)

    def _learn(self, view: _View, lead: _View, measured: Measurement, apart: Floats, rate: float) -> None:
        miss = apart + lead.offset - view.offset
        newest = lead.recent[-1]
        allowed = positive_inverse(measured.fixed_covariance + newest.fixed_covariance)
        view.is_misplaced = bool(apart @ allowed @ apart > MISPLACED / (2 if view.is_misplaced else 1))
        if view.comparisons:
            noise = measured.covariance.diagonal() + newest.covariance.diagonal()
            view.scatter = view.scatter + SCATTER_RATE * (miss * miss - NOISE_TIMES * noise - view.scatter)
        view.comparisons += 1
        change = max(rate, 1 / view.comparisons) * miss
        view.offset = view.offset + change
        # Once the offset is known, a miss is the lead's in the directions in which that is the poorer view.
        if rate * view.comparisons > 1 and not view.is_misplaced:
            self._shift_all(newest.fixed_covariance @ (allowed @ change))

    def _drift(self, t: float) -> None:
        share = min(max(t - self._drifted_t, 0), LONGEST_GAP_S) / DRIFT_S
        self._drifted_t = max(t, self._drifted_t)
        views = [view for _, view in sorted(self._views.items()) if view.is_ready]
        if len(views) == 1 or any(view.is_misplaced for view in views):  # the projectors were placed by the first
            common = views[0].offset
        else:
            weights = sum((view.weight for view in views), np.zeros((6, 6)))
            common = positive_inverse(weights) @ sum((view.weight @ view.offset for view in views), np.zeros(6))
        self._shift_all(share * common)

    def _shift_all(self, step: Floats) -> None:
        for view in self._views.values():
            view.offset = view.offset - step


def _corrected(measured: Measurement, view: _View, scatter: Floats | float) -> Measurement:
    covariance = measured.covariance + np.eye(6) * np.maximum(scatter, 0)
    return replace(measured, pose=moved(measured.pose, -view.offset), covariance=covariance)
