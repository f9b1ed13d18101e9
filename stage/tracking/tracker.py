"""Decides, frame by frame, whether the mask is tracked, coasting or lost."""

import math

import numpy as np

from stage.geometry import Pose
from stage.kernels import IndexVector, Matrix, Stack, Vector, kernel
from stage.production.calibration.mask import Mask
from stage.production.calibration.rig import Rig
from stage.production.settings.tracking import TrackingSettings
from stage.tracking.algebra import placed
from stage.tracking.causes import BY_LEDS_IN_VIEW, Cause
from stage.tracking.evidence import log_odds
from stage.tracking.expectation import LastSeen
from stage.tracking.fit import Observation, PoseFit, moved, observe, step_between
from stage.tracking.gauss_newton import shift_pixels
from stage.tracking.layout import Indices, Layout
from stage.tracking.lean import Lean
from stage.tracking.lock import FEWEST_TO_TRACK, Lock
from stage.tracking.matching import FEWEST_TO_FIND
from stage.tracking.prediction_builder import PredictionBuilder
from stage.tracking.predictor import Predictor, kalman_filter_class
from stage.tracking.review import Review
from stage.tracking.search import CERTAIN, LIKELY, Candidate, Search
from stage.tracking.spots import Spots, Window
from stage.tracking.stamps import StampFilter
from stage.tracking.track import Prediction, State, Track

LIKELY_FRAMES = 3  # for which a likely find must last
STILL_LIKELY = 5.0  # noise moves the odds from frame to frame
LOOSE_TIMES, LOOSE_MM, KNOWN_AFTER_FRAMES = 3, 0.2, 60
JUMP_RADIANS, JUMP_MM = 1.0, 160
MANY_SPOTS = 50
POOR_FIT_MM = 1.0
CHECK_EVERY = 8  # frames between searches, while the fit that is followed is a weak one
SETTLING_FRAMES = 3  # until a new predictor knows the velocity
THREE_LEDS_LAST = 4  # times as long as none: three still fix a pose, though nothing checks it
SLOWEST_FRAME_S, LONGEST_GAP_S = 1 / 8, 0.5
SAME_TIME_S = 1e-6
WINDOW_MARGIN, WINDOW_MARGIN_PX = 0.3, 16  # the first is of the layout's radius
HARDEST_MM_PER_S2 = 50_000  # five times gravity; a mask that outruns the window is searched for in the next frame
_NONE = np.zeros(0, np.intp)


class Tracker:
    """A function of the times and spots that it is given, and of nothing else. It may be copied or pickled."""

    def __init__(self, mask: Mask, rig: Rig, settings: TrackingSettings) -> None:
        kalman_filter_class()  # now, and not in the frame that first finds the mask
        self._settings = settings
        self._layout = layout = Layout(mask, rig.camera)
        self._search = Search(layout, settings)
        self._review = Review(layout, self._search, -math.inf)
        self._lean = Lean(layout, settings.led_tolerance_mm / 2)
        self._last_seen = LastSeen(layout)
        self._stamps = StampFilter()
        self._predictions = PredictionBuilder(layout, rig, settings)
        self._lock: Lock | None = None
        self._track = Track(-math.inf, "lost", None, Spots(), np.zeros(0, np.intp), cause=Cause.NO_FRAME.value)
        self._frames = 0
        self._interval_s = SLOWEST_FRAME_S
        self._row_delay_s = 0.0  # of the LEDs' rows after the middle row. The predictor is at their moment.
        self._spots_before = np.zeros((0, 2))
        self._trial_frames = 0  # that a doubtful find must still last before it is lit
        self._refused = False  # whether this frame's find was too far from where the mask was
        self._coasted_s = 0.0
        self._usual_misfit_mm = math.inf
        self._is_unique = True  # no other mask has its layout, so what else fits it is a rival or a reflection

    def window(self, t: float) -> Window | None:
        """Where the LEDs will be in the frame exposed at `t`; None if all of it must be searched."""
        if self._track.state != "tracked" or self._wants_whole_picture(t):
            return None
        return self._window_round_leds(t)

    def update(self, t: float, spots: Spots) -> Track:
        """A frame with no time, or with that of the last, changes nothing. A clock that steps back loses the mask."""
        if not math.isfinite(t) or abs(t - self._track.t) < SAME_TIME_S:
            return self._track
        elapsed = self._elapse(t)
        seen, usable = observe(self._layout, spots)
        seen = self._move_on(elapsed, seen)
        fit = self._match(seen)
        if self._lock and fit is not None:
            self._learn_stamp(self._lock, fit)
        if self._needs_search(seen, fit):
            fit = self._search_for(seen, fit, t)
        elif self._lock and fit is not None:
            fit = self._accept_or_replace(self._lock, seen, fit, t)
        return self._conclude(t, elapsed, spots, seen, usable, fit, len(spots))

    def _wants_whole_picture(self, t: float) -> bool:
        few = self._lock is not None and len(self._lock.fit) < FEWEST_TO_FIND  # they may be lamps
        return self._review.is_due(t) or (few and (self._frames + 1) % CHECK_EVERY == 0)

    def _window_round_leds(self, t: float) -> Window | None:
        lock = self._lock
        layout = self._layout
        ahead_s = t - self._track.t
        if lock is None or not 0 <= ahead_s < LONGEST_GAP_S:
            return None
        margin_mm = WINDOW_MARGIN * layout.radius_mm + HARDEST_MM_PER_S2 * ahead_s**2 / 2
        margin = WINDOW_MARGIN_PX + margin_mm * layout.pixels_per_mm(lock.fit.pose)
        x0, y0, x1, y1 = _bounds_ahead(lock.fit.pixels, lock.fit.slopes, lock.predictor.velocity, ahead_s)
        width, height = layout.size
        left, top = max(int(x0 - margin), 0), max(int(y0 - margin), 0)
        right, bottom = min(int(x1 + margin) + 1, width), min(int(y1 + margin) + 1, height)
        return Window(left, top, right, bottom) if left < right and top < bottom else None

    def _elapse(self, t: float) -> float:
        """The time since the last exposure."""
        elapsed = t - self._track.t
        if 0 < elapsed < LONGEST_GAP_S:
            self._interval_s += (elapsed - self._interval_s) * max(1 / self._frames, 0.1)
            elapsed = self._stamps.elapse(t)
        else:
            self._lock = None
            self._stamps.restart(t)
        self._frames += 1
        return elapsed

    def _move_on(self, elapsed: float, seen: Observation) -> Observation:
        """Brings the predictor and the spots to one moment."""
        self._refused = False
        self._advance(elapsed)
        if self._lock and self._layout.lens.scan_ms:
            return self._lock.at_one_moment(seen, self._row_delay_s)
        return seen

    def _conclude(
        self,
        t: float,
        elapsed: float,
        spots: Spots,
        seen: Observation,
        usable: Indices,
        fit: PoseFit | None,
        lights: int,
    ) -> Track:
        """`lights` counts the spots that are not known to be another mask's."""
        state = self._judge(seen, fit, elapsed)
        leds, named = (fit.leds, fit.spots) if fit is not None and state != "lost" else (_NONE, _NONE)
        identities = _identities(len(spots), usable, named, leds)
        identities.setflags(write=False)
        self._spots_before = seen.pixels
        self._track = self._report(t, state, spots, identities, len(leds), lights)
        return self._track

    def _advance(self, elapsed: float) -> None:
        lock = self._lock
        if lock is None:
            return
        if self._layout.lens.scan_ms:
            step = step_between(lock.fit.pose, lock.predictor.pose) + elapsed * lock.predictor.velocity
            middle = (lock.fit.pixels + lock.fit.slopes @ step).mean(0)
            change = max(float(self._layout.lens.row_delay_s(middle)) - self._row_delay_s, -elapsed / 2)
            elapsed += change
            self._row_delay_s += change
        lock.predictor.advance(elapsed)
        if not self._layout.is_ahead(lock.predictor.pose):
            self._lock = None

    def _match(self, seen: Observation) -> PoseFit | None:
        if self._lock is None:
            return None
        fit = self._lock.match(seen)
        if fit is not None and len(fit) < FEWEST_TO_TRACK:
            # So few cannot check each other: trust only LEDs that have been in view all along.
            unbroken = self._track.identities.max(initial=-1) >= 0 and set(fit.leds) <= set(self._lock.fit.leds)
            return fit if unbroken and len(fit) > 1 else None
        return fit

    def _learn_stamp(self, lock: Lock, fit: PoseFit) -> None:
        if len(fit) >= FEWEST_TO_TRACK and self._track.state == "tracked":
            self._stamps.learn(fit.pose.position, lock.predictor.pose.position, lock.predictor.velocity)

    def _needs_search(self, seen: Observation, fit: PoseFit | None) -> bool:
        if len(seen.pixels) < FEWEST_TO_FIND:
            return False
        if fit is None or self._lock is None or len(fit) < FEWEST_TO_TRACK:
            return True
        free = min(len(seen.pixels), len(self._layout.leds)) - len(fit)
        shaky = self._track.state != "tracked" or len(fit) < len(self._lock.fit) - 1
        return free > 0 and (shaky or self._frames % CHECK_EVERY == 0) and log_odds(self._layout, seen, fit) < LIKELY

    def _search_for(self, seen: Observation, followed: PoseFit | None, t: float) -> PoseFit | None:
        found = self._search.find(seen, self._spots_before, self._last_seen.expectation(t))
        if found and self._take(found, followed, t):
            return found.fit
        if self._lock and followed is not None:
            self._lock.accept(followed)
        return followed

    def _take(self, found: Candidate, followed: PoseFit | None, t: float) -> bool:
        """Whether the find is good enough to be followed from now on."""
        lit = self._lock is not None and self._track.state != "lost"
        if len(found.fit) <= len(followed or ()) or found.log_odds < self._odds_needed(found.fit, lit):
            return False
        self._refused = self._is_unique and self._last_seen.refuses(t, found.fit)
        if not self._refused and not (self._lock and lit and self._lock.adopt(found.fit)):
            self._start_lock(t, found.fit, lit)
        return not self._refused

    def _accept_or_replace(self, lock: Lock, seen: Observation, fit: PoseFit, t: float) -> PoseFit:
        due = len(fit) >= FEWEST_TO_TRACK and self._review.is_due(t)
        if due and (better := self._review.better_fit(t, seen, fit, self._is_unique)):
            self._start_lock(t, better, lit=False)
            self._last_seen.forget()
            return better
        lock.accept(fit)
        return fit

    def _start_lock(self, t: float, fit: PoseFit, lit: bool) -> None:
        if self._lock and lit:
            self._lock.restart(fit)
        else:
            self._lock = Lock(self._layout, self._settings, fit)
            self._trial_frames = LIKELY_FRAMES
            self._predictions.go_dark()
        self._row_delay_s = float(self._layout.lens.row_delay_s(fit.pixels.mean(0)))
        self._review = Review(self._layout, self._search, t)
        self._lean.start(self._last_seen.expectation(t), lit)

    def _odds_needed(self, fit: PoseFit, lit: bool) -> float:
        """More is asked of a fit that is looser than the mask is known to be, or that would make a lit face jump."""
        if fit.misfit_px / self._layout.pixels_per_mm(fit.pose) > LOOSE_TIMES * self._usual_misfit_mm + LOOSE_MM:
            return CERTAIN
        if self._lock and lit:
            step = step_between(self._lock.predictor.pose, fit.pose)
            if np.linalg.norm(step[:3]) > JUMP_RADIANS or np.linalg.norm(step[3:]) > JUMP_MM:
                return CERTAIN
        return LIKELY

    def _judge(self, seen: Observation, fit: PoseFit | None, elapsed: float) -> State:
        lock = self._lock
        count = len(fit or ())
        if lock is None:
            return "lost"
        if self._trial_frames:
            odds = log_odds(self._layout, seen, fit) if fit is not None and count >= FEWEST_TO_FIND else -math.inf
            self._trial_frames = 0 if odds >= CERTAIN else self._trial_frames - 1
            if odds < STILL_LIKELY:
                self._lock = None
            if self._trial_frames or self._lock is None:
                return "lost"
        if count >= FEWEST_TO_TRACK:
            if count >= FEWEST_TO_FIND:
                self._lean.check(lock, seen)
            if lock.frames > KNOWN_AFTER_FRAMES:
                self._usual_misfit_mm = lock.misfit_mm
            self._coasted_s = 0.0
            return "lost" if self._lean.in_doubt else "tracked"
        self._coasted_s += elapsed / (THREE_LEDS_LAST if count == 3 else 1)
        if self._coasted_s < self._settings.coast_ms / 1000 and self._track.state != "lost":
            return "coasting"
        self._lock = None
        return "lost"

    def _report(self, t: float, state: State, spots: Spots, identities: Indices, count: int, lights: int) -> Track:
        lock = self._lock
        warning = ""
        if lights > MANY_SPOTS:
            warning = f"{lights} spots in view; shorten the exposure, or run `hypermask learn-stage`"
        if state == "lost" or lock is None:
            return Track(t, "lost", None, spots, identities, cause=self._why_lost(lights).value, warning=warning)

        predictor = lock.predictor
        if state == "tracked":
            self._predictions.fade_in(0 if self._track.state == "lost" else max(t - self._track.t, 0))
            if count >= FEWEST_TO_FIND:  # fewer may be other lights
                self._last_seen.remember(t, predictor.pose, self._review.sure)
        else:
            self._predictions.fade_out(self._coasted_s, pace=1 / THREE_LEDS_LAST if count == 3 else 1)
        if not warning and lock.misfit_mm > POOR_FIT_MM:
            warning = "the LEDs fit the mask's measurements poorly; run `hypermask calibrate`"
        steady = state == "tracked" and lock.frames > SETTLING_FRAMES
        now = moved(predictor.pose, -self._row_delay_s * predictor.velocity) if self._row_delay_s else predictor.pose
        return Track(
            t=t,
            state=state,
            pose=Pose(now.rotation, placed(now.rotation, now.position, self._layout.origin)),
            spots=spots,
            identities=identities,
            cause="" if state == "tracked" else BY_LEDS_IN_VIEW[count].value,
            warning=warning,
            misfit_mm=lock.misfit_mm,
            outlook=self._outlook(t, predictor, steady),
        )

    def _outlook(self, t: float, predictor: Predictor, steady: bool) -> Prediction | None:
        lateness_s = self._stamps.lateness_s - self._row_delay_s
        return self._predictions.build(t, lateness_s, predictor, steady, self._interval_s)

    def _why_lost(self, spots: int) -> Cause:
        if self._lock:
            return Cause.EITHER_LEAN if self._lean.in_doubt and not self._trial_frames else Cause.ON_TRIAL
        if self._refused:
            return Cause.TOO_FAR_AWAY
        if spots >= FEWEST_TO_FIND:
            return Cause.NO_MATCH
        return Cause.FEW_SPOTS if spots else Cause.NO_SPOTS


@kernel
def _bounds_ahead(pixels: Matrix, slopes: Stack, velocity: Vector, seconds: float) -> tuple[float, float, float, float]:
    """The left, top, right and bottom of the LEDs, if they keep their speed."""
    later = pixels.copy()
    step = np.empty(6)
    for axis in range(6):
        step[axis] = velocity[axis] * seconds
    shift_pixels(later, slopes, step)
    left = top = math.inf
    right = bottom = -math.inf
    for led in range(len(later)):
        left, right = min(left, later[led, 0]), max(right, later[led, 0])
        top, bottom = min(top, later[led, 1]), max(bottom, later[led, 1])
    return left, top, right, bottom


@kernel
def _identities(count: int, usable: IndexVector, spots: IndexVector, leds: IndexVector) -> Indices:
    identities = np.full(count, -1, np.intp)
    for pair in range(len(leds)):
        identities[usable[spots[pair]]] = leds[pair]
    return identities
