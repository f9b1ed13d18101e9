"""One mask's track, from all the cameras."""

import copy
import math
from collections import deque

import numpy as np

from stage.geometry import Pose
from stage.production.calibration.rig import Rig
from stage.production.settings.tracking import TrackingSettings
from stage.tracking.agreement import Agreement
from stage.tracking.algebra import placed
from stage.tracking.causes import Cause
from stage.tracking.fit import moved
from stage.tracking.layout import Layout
from stage.tracking.measurement import Measurement
from stage.tracking.prediction_builder import LATE_FRAMES, LATE_S, PredictionBuilder
from stage.tracking.predictor import Predictor
from stage.tracking.spots import Spots
from stage.tracking.track import STALE_FADE_S, Track
from stage.tracking.tracker import SETTLING_FRAMES, THREE_LEDS_LAST
from stage.tracking.view_tracker import ViewReport

MOST_OVERTAKEN = 3  # a frame that so many later ones have passed is still worked in; the cost grows with it
SHORTEST_STEP_S = 1e-4  # for frames of one moment
RECENT_S = 0.05  # so long after its last measurement, the filter knows the pose better than a new camera does
LEARNING_STEP = 0.75  # of the shortest interval between one camera's frames
_NO_IDENTITIES = np.zeros(0, np.intp)
_STATES = ("tracked", "coasting", "lost")


class OrderedFilter:
    """A predictor that takes measurements in any order. It goes back for a late one, and repeats those after it."""

    def __init__(self, first: Measurement, radius_mm: float) -> None:
        self._steps = deque([(first, Predictor(first.pose, first.covariance, radius_mm))], MOST_OVERTAKEN + 1)
        self.measurements = 1

    @property
    def predictor(self) -> Predictor:
        return self._steps[-1][1]

    @property
    def moment(self) -> float:
        return self._steps[-1][0].moment

    def pose_at(self, moment: float) -> Pose:
        return moved(self.predictor.pose, (moment - self.moment) * self.predictor.velocity)

    def add(self, measured: Measurement) -> None:
        if measured.moment < self._steps[0][0].moment:
            return
        waiting = [measured]
        while self.moment > measured.moment:
            waiting.insert(1, self._steps.pop()[0])
        for each in waiting:
            predictor = copy.copy(self.predictor)
            predictor.side_on = abs(each.pose.rotation.item(0, 2)) > abs(each.pose.rotation.item(2, 2))
            predictor.advance(max(each.moment - self.moment, SHORTEST_STEP_S))
            predictor.correct(each.pose, each.covariance)
            self._steps.append((each, predictor))
        self.measurements += 1


class Fusion:
    def __init__(self, layout: Layout, rig: Rig, settings: TrackingSettings) -> None:
        self._layout = layout
        self._delays_s = [camera.delay_ms / 1000 for camera in rig.cameras]
        self._predictions = PredictionBuilder(layout, rig, settings)
        self._learned_t = -math.inf
        self.track = Track(-math.inf, "lost", None, Spots(), _NO_IDENTITIES, cause=Cause.NO_FRAME.value)
        self.restart()

    def restart(self) -> None:
        self.agreement = Agreement()
        self._filter: OrderedFilter | None = None
        self._reports: dict[int, tuple[float, ViewReport]] = {}  # each camera's last, and when it came

    def pose_at(self, t: float) -> Pose | None:
        """Of the layout's pivot, while some camera tracks it."""
        recent = self._filter and self.track.state == "tracked" and abs(t - self._filter.moment) < 4 * RECENT_S
        return self._filter.pose_at(t) if self._filter and recent else None

    def is_tracked_without(self, camera: int) -> bool:
        """Whether other cameras track the mask, and that one did not in its last frame."""
        tracking = [other for other, (_, report) in self._reports.items() if report.track.state == "tracked"]
        return bool(tracking) and camera not in tracking

    def update(self, camera: int, report: ViewReport, now: float) -> Track:
        """`now` is the latest time of any camera's frame. The track has no spots."""
        self._reports[camera] = now, report
        reports = self._current_reports(now)
        best = min(reports.values(), key=_rank)
        self._measure(camera, report, best)
        t = max(report.track.t, self.track.t) if self._filter else report.track.t
        if best.track.state == "lost" or self._filter is None:
            self._filter = None
            self.agreement = Agreement()
            self._predictions.go_dark()
            lost = best.track
            self.track = Track(now, "lost", None, Spots(), _NO_IDENTITIES, cause=lost.cause, warning=lost.warning)
        elif report.track.state == best.track.state:
            self.track = self._lit_track(t, self._filter, best, reports)
        return self.track

    def _current_reports(self, now: float) -> dict[int, ViewReport]:
        """A camera that has fallen silent counts for as long as its last frame would keep the face lit."""
        reports = {}
        for camera, (arrival, report) in self._reports.items():
            overdue_s = now - arrival - LATE_FRAMES * report.interval_s - LATE_S
            if overdue_s > 0 or report.track.state != "tracked":
                self.agreement.pause(camera)
            if overdue_s < STALE_FADE_S:
                reports[camera] = report
        return reports

    def _measure(self, camera: int, report: ViewReport, best: ViewReport) -> None:
        measured = report.measurement
        if measured is None:
            return
        if report.track.state != "tracked":
            corrected = self.agreement.partial(camera, measured) if best.track.state != "tracked" else None
        else:
            expected = None
            if self._filter and self.agreement.breaks_off(camera, measured):
                self._filter = None
            if self._filter and measured.moment - self._filter.moment < RECENT_S:
                expected = self._filter.pose_at(measured.moment)
            corrected = self.agreement.add(camera, measured, expected)
        if corrected and self._filter:
            self._filter.add(corrected)
        elif corrected:
            self._filter = OrderedFilter(corrected, self._layout.radius_mm)

    def _lit_track(self, t: float, filtered: OrderedFilter, best: ViewReport, reports: dict[int, ViewReport]) -> Track:
        state = best.track.state
        if state == "tracked":
            self._predictions.fade_in(0 if self.track.state == "lost" else max(t - self.track.t, 0))
        else:
            self._predictions.fade_out(best.coasted_s, pace=1 / THREE_LEDS_LAST if best.leds == 3 else 1)
        cameras = [camera for camera, report in reports.items() if report.track.state == state]
        intervals_s = [reports[camera].interval_s for camera in cameras]
        # The learned correction needs even steps, which the frames of several cameras together are not.
        learns = not 0 <= filtered.moment - self._learned_t < LEARNING_STEP * min(intervals_s)
        self._learned_t = filtered.moment if learns else self._learned_t
        steady = state == "tracked" and filtered.measurements > SETTLING_FRAMES
        outlook = self._predictions.build(t, t - filtered.moment, filtered.predictor, steady, max(intervals_s), learns)
        delay_s = max(0, *(self._delays_s[camera] for camera in cameras))
        pose = filtered.pose_at(t)
        return Track(
            t=t,
            state=state,
            pose=Pose(pose.rotation, placed(pose.rotation, pose.position, self._layout.origin)),
            spots=self.track.spots,
            identities=_NO_IDENTITIES,
            cause=best.track.cause,
            warning=self._warning(reports),
            misfit_mm=best.track.misfit_mm,
            outlook=outlook._replace(patience_s=outlook.patience_s + delay_s),
        )

    def _warning(self, reports: dict[int, ViewReport]) -> str:
        if apart_mm := self.agreement.misplaced_mm:
            return f"the cameras disagree by {apart_mm:.0f} mm; one may have been moved, so run `hypermask calibrate`"
        return next((report.track.warning for report in reports.values() if report.track.warning), "")


def _rank(report: ViewReport) -> tuple[int, float, int, bool]:
    """The lowest is the best. Of views that have lost the mask, one that sees any spots has more to say."""
    track = report.track
    return _STATES.index(track.state), report.coasted_s, -report.leds, track.cause == Cause.NO_SPOTS
