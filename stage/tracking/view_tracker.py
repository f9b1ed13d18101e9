"""One mask as one camera sees it, where there are other masks or cameras."""

from dataclasses import dataclass, replace

import numpy as np

from stage.geometry import Floats, Pose
from stage.production.calibration.mask import Mask
from stage.production.calibration.rig import Rig
from stage.production.settings.tracking import TrackingSettings
from stage.tracking.expectation import Expectation
from stage.tracking.fit import Observation, PoseFit
from stage.tracking.layout import Indices
from stage.tracking.lock import FEWEST_TO_TRACK
from stage.tracking.matching import FEWEST_TO_FIND
from stage.tracking.measurement import Measurement, fixed_errors
from stage.tracking.predictor import Predictor
from stage.tracking.search import LIKELY, Candidate
from stage.tracking.spots import Spots, Window
from stage.tracking.track import Prediction, State, Track
from stage.tracking.tracker import Tracker


@dataclass(frozen=True, eq=False)
class ViewReport:
    """What one camera's frame says of one mask."""

    track: Track  # in that camera's frame
    measurement: Measurement | None
    leds: int
    coasted_s: float
    interval_s: float  # between that camera's frames


class ViewTracker(Tracker):
    """It follows its mask, but does not search for it: what is found may be another actor.

    For each frame call `begin`, then `match` and `take` as needed, and then `finish`. `rows` are the places, in rising
    order, of the frame's spots that it may use.
    """

    def __init__(self, mask: Mask, rig: Rig, camera: int, settings: TrackingSettings, has_twin: bool) -> None:
        super().__init__(mask, rig.pair(camera, 0) if camera else rig, settings)
        self.layout = self._layout
        self.to_stage = rig.cameras[camera].lens.camera_to_lens.inverse()
        self.fit: PoseFit | None = None  # in this frame; its `spots` count all the frame's
        self._is_first_camera = camera == 0
        self._predicts = len(rig.cameras) == 1
        self._is_unique = not has_twin
        self._is_found = False
        self._measured_by: Predictor | None = None
        self._t = self._elapsed = 0.0
        self._seen = Observation(np.zeros((0, 2)), np.zeros(0), np.zeros(0))

    @property
    def state(self) -> State:
        return self._track.state

    @property
    def pose(self) -> Pose | None:
        """Of the layout's pivot, on the stage, if the mask is surely there. Its lean may still be in doubt."""
        if self._lock is None or self._trial_frames or not self.holds:
            return None
        return self._lock.predictor.pose if self._is_first_camera else self.to_stage @ self._lock.predictor.pose

    @property
    def is_sure(self) -> bool:
        return self._review.sure and len(self.fit or ()) >= FEWEST_TO_FIND

    @property
    def holds(self) -> bool:
        """Whether it has enough LEDs in this frame to be tracked."""
        return len(self.fit or ()) >= FEWEST_TO_TRACK

    def near_window(self, t: float) -> Window | None:
        """Round the LEDs, if the last frame held them."""
        return self._window_round_leds(t) if self.holds else None

    def wants_whole_picture(self, t: float) -> bool:
        return self.state == "tracked" and self._wants_whole_picture(t)

    def begin(self, t: float, seen: Observation) -> None:
        self._t = t
        self._elapsed = self._elapse(t)
        self._seen = self._move_on(self._elapsed, seen)
        self._is_found = False
        self.fit = None

    def match(self, rows: Indices) -> None:
        self.fit = _in_whole(self._match(self._seen.part(rows)), rows) if self._lock else None

    def needs_search(self, rows: Indices) -> bool:
        if not self.holds:
            return True
        return len(rows) > len(self.fit or ()) and self._needs_search(self._seen.part(rows), _in_part(self.fit, rows))

    def find(self, rows: Indices, before: Floats, expected: Expectation | None) -> Candidate | None:
        """Anything that is likely to be of this layout. With no `expected`, it is expected as it was last seen."""
        found = self._search.find(self._seen.part(rows), before, expected or self._last_seen.expectation(self._t))
        if found is None or found.log_odds < LIKELY:
            return None
        return Candidate(replace(found.fit, spots=rows[found.fit.spots]), found.log_odds)

    def take(self, rows: Indices, guess: Pose, seen_elsewhere: bool = False) -> Candidate | None:
        """Goes on from the LEDs that lie about where `guess` puts them, if they are better than what it has."""
        if len(rows) < FEWEST_TO_FIND:
            return None
        seen = self._seen.part(rows)
        found = self._search.near(seen, guess)
        if found is None:
            return None
        if seen_elsewhere:
            self._last_seen.remember(self._t, guess, sure=False)
        elif not self._is_unique:  # it was found with no thought of how this mask was turned
            found = self._search.relabelled(seen, found, self._last_seen.expectation(self._t))
        if not self._take(found, self.fit, self._t):
            return None
        self._is_found = True
        self.fit = _in_whole(found.fit, rows)
        return found

    def let_go(self) -> None:
        """What it follows is not its mask."""
        self._lock = None
        self._last_seen.forget()
        self._track = replace(self._track, state="lost", pose=None, outlook=None)
        self._is_found = False
        self.fit = None

    def finish(self, spots: Spots, usable: Indices, rows: Indices) -> ViewReport:
        """`usable` gives the row in `spots` of each that was observed."""
        seen = self._seen.part(rows)
        fit = _in_part(self.fit, rows)
        if self._lock and fit is not None and self._is_found:
            self._lock.fit = fit  # the same, but counted among these rows
        elif self._lock and fit is not None:
            self._learn_stamp(self._lock, fit)
            fit = self._accept_or_replace(self._lock, seen, fit, self._t)
        self.fit = _in_whole(fit, rows)
        track = self._conclude(self._t, self._elapsed, spots, seen, usable[rows], fit, len(rows))
        lit = track.state != "lost" and fit is not None
        measurement = self._measure() if lit and not self._predicts else None
        return ViewReport(track, measurement, len(fit or ()), self._coasted_s, self._interval_s)

    def _outlook(self, t: float, predictor: Predictor, steady: bool) -> Prediction | None:
        return super()._outlook(t, predictor, steady) if self._predicts else None

    def _measure(self) -> Measurement:
        lock = self._lock
        assert lock
        pose, covariance = lock.measurement()
        fixed = fixed_errors(pose, covariance, lock.jitter_px, self._is_first_camera)
        is_new = lock.predictor is not self._measured_by
        self._measured_by = lock.predictor
        moment = self._t - self._stamps.lateness_s + self._row_delay_s
        return Measurement(moment, pose, covariance, fixed, is_new).placed(self.to_stage)


def _in_whole(fit: PoseFit | None, rows: Indices) -> PoseFit | None:
    return fit if fit is None or rows[-1] == len(rows) - 1 else replace(fit, spots=rows[fit.spots])


def _in_part(fit: PoseFit | None, rows: Indices) -> PoseFit | None:
    return fit if fit is None or rows[-1] == len(rows) - 1 else replace(fit, spots=rows.searchsorted(fit.spots))
