"""A camera's place and delay, from a moving mask that it and a known camera both filmed, each at its own moments.

The known camera gives the path of each LED. The other camera's spots must lie on those paths, at their own rows' times
less its delay.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from stage.calibration.solvers.mask_views import FINE_TOLERANCE_MM, Frames, find_mask_views, refit_poses
from stage.calibration.solvers.projector_fit import rms
from stage.calibration.solvers.verdict import GOOD_MM, USABLE_MM, Verdict
from stage.errors import UserError
from stage.geometry import Floats, Lens, Pose
from stage.production.calibration.mask import Mask

FEWEST_FRAMES, MOST_FRAMES = 40, 600
LONGEST_GAP_S = 0.16  # between two of the known camera's frames, for the path to be trusted there
DELAYS_S = np.arange(-0.3, 0.301, 0.01)
MISFIT = 4.0  # times the median: a frame whose spots fit the mask this badly is left out
LEAST_TRAVEL_MM = 150.0
NEAREST_CAMERAS_MM = 15.0
OUTLYING_MM = 1.5
PARTS = 6  # of the time, each left out in turn
AVERAGED_S = 0.5  # the noise of single frames says nothing of the calibration
GOOD_DELAY_MS, USABLE_DELAY_MS = 1.5, 5.0  # deviations
NOT_SHARED = "the two cameras hardly saw the mask at the same time; face it between them, where their pictures overlap"


@dataclass(frozen=True, eq=False)
class CameraPlacement:
    known_to_camera: Pose
    delay_ms: float  # how much later after their exposure its frames are stamped than the known camera's
    delay_doubt_ms: float  # a deviation
    disagreement_mm: float  # RMS across this camera's view, between where the two cameras put the mask

    @property
    def verdict(self) -> Verdict:
        if self.disagreement_mm > USABLE_MM:
            advice = "show them one mask only, see that neither can move, and wave again if a lens has changed"
            return Verdict("redo", f"the cameras disagree by {self.disagreement_mm:.1f} mm; {advice}")
        agree = f"the cameras agree within {self.disagreement_mm:.1f} mm"
        if self.delay_doubt_ms > GOOD_DELAY_MS:
            doubt = f"the delay is known only to {self.delay_doubt_ms:.0f} ms; move the mask more briskly, to and fro"
            return Verdict("usable" if self.delay_doubt_ms <= USABLE_DELAY_MS else "redo", f"{agree}, but {doubt}")
        if self.disagreement_mm > GOOD_MM:
            return Verdict("usable", f"{agree}; to improve it, wave again, into every corner of the picture")
        return Verdict("good", agree)


@dataclass(frozen=True, eq=False)
class _Filmed:
    """One camera's frames in which the mask was tracked."""

    times: Floats  # of the LEDs' mean row, by this camera's stamps
    later_s: Floats  # (frames, LEDs): each spot's own row, after that
    pixels: Floats  # (frames, LEDs, 2)
    leds: Floats  # (frames, LEDs, 3), in this camera's frame

    @staticmethod
    def of(frames: Frames, mask: Mask, camera: Lens) -> "_Filmed":
        found = find_mask_views(frames, mask, camera, FINE_TOLERANCE_MM)
        views = {number: view for number, view in found.items() if view.velocities is not None}
        if len(views) < FEWEST_FRAMES:
            raise UserError(NOT_SHARED)
        poses, misfits = refit_poses(list(views.values()), mask.leds, camera)
        pixels = np.array([view.pixels for view in views.values()])
        rows_s = camera.row_delay_s(pixels)
        means_s = np.nanmean(rows_s, axis=1)
        times = np.array([frames[number][0] for number in views]) + means_s
        leds = np.array([pose.apply(mask.leds) for pose in poses])
        filmed = _Filmed(times, np.nan_to_num(rows_s - means_s[:, None]), pixels, leds)
        rising = times > np.maximum.accumulate(np.append(-np.inf, times[:-1]))
        return filmed.only(np.flatnonzero(rising & (misfits <= MISFIT * np.median(misfits))))

    def only(self, rows: NDArray[np.intp]) -> "_Filmed":
        return _Filmed(self.times[rows], self.later_s[rows], self.pixels[rows], self.leds[rows])

    def during(self, other: "_Filmed", delay_s: float) -> "_Filmed":
        """The frames that lie between two neighbouring ones of the other camera."""
        gaps = np.diff(other.times, prepend=-np.inf, append=np.inf)
        rows = np.flatnonzero(gaps[np.searchsorted(other.times, self.times - delay_s)] <= LONGEST_GAP_S)
        return self.only(rows[:: len(rows) // MOST_FRAMES + 1])


def place_camera(frames: Frames, camera: Lens, known_frames: Frames, known: Lens, mask: Mask) -> CameraPlacement:
    """Each lens is in its own frame. Footage that cannot fix the answer is refused with its cause."""
    by_known = _Filmed.of(known_frames, mask, known)
    path = CubicSpline(by_known.times, by_known.leds)
    filmed = _Filmed.of(frames, mask, camera)
    start, start_s = _first_guess(filmed, by_known, path)
    filmed = filmed.during(by_known, start_s)
    if np.linalg.norm(np.ptp(filmed.leds.mean(1), axis=0)) < LEAST_TRAVEL_MM:
        raise UserError("the mask stayed in one place; carry it about, wherever both cameras see it")
    seen = np.isfinite(filmed.pixels[..., 0])
    pixel_mm = camera.millimetres_per_pixel(filmed.leds)[..., None]

    def placed(numbers: Floats) -> Pose:
        return Pose.from_vectors(numbers[:3] / 1000, numbers[3:6]) @ start

    def misses_mm(numbers: Floats) -> Floats:
        """The numbers are milliradians, millimetres and milliseconds from the first guess."""
        times = filmed.times - start_s - numbers[6] / 1000
        leds = path(times) + path(times, 1) * filmed.later_s[..., None]
        return np.asarray(((camera.pixels(placed(numbers).apply(leds)) - filmed.pixels) * pixel_mm)[seen].ravel())

    found = least_squares(misses_mm, np.zeros(7), loss="soft_l1", f_scale=OUTLYING_MM, max_nfev=60)
    if np.linalg.norm(placed(found.x).position) < NEAREST_CAMERAS_MM:
        raise UserError("both pictures come from one camera; choose the other one in the first step")
    times = np.broadcast_to(filmed.times[:, None], seen.shape)[seen]
    return CameraPlacement(
        known_to_camera=placed(found.x),
        delay_ms=round(1000 * start_s + float(found.x[6]), 1),
        delay_doubt_ms=_delay_doubt_ms(found.jac, found.fun),
        disagreement_mm=_steady_miss_mm(times, found.fun.reshape(-1, 2)),
    )


def _first_guess(filmed: _Filmed, by_known: _Filmed, path: CubicSpline) -> tuple[Pose, float]:
    """The delay at which the two cameras' paths can best be laid on one another, and the pose that does it."""
    guesses = []
    for delay_s in DELAYS_S.tolist():
        shared = filmed.during(by_known, delay_s)
        if len(shared.times) >= FEWEST_FRAMES:
            here, there = (leds.reshape(-1, 3) for leds in (shared.leds, path(shared.times - delay_s)))
            turn = Rotation.align_vectors(here - here.mean(0), there - there.mean(0))[0].as_matrix()
            pose = Pose(turn, here.mean(0) - turn @ there.mean(0))
            guesses.append((float(np.median(np.linalg.norm(pose.apply(there) - here, axis=1))), pose, delay_s))
    if not guesses:
        raise UserError(NOT_SHARED)
    return min(guesses, key=lambda guess: guess[0])[1:]


def _delay_doubt_ms(slopes: Floats, misses: Floats) -> float:
    """By the jackknife over parts of the time, since neighbouring frames share their errors."""
    parts = np.arange(len(misses)) * PARTS // len(misses)
    delays = [np.linalg.lstsq(slopes[parts != part], misses[parts != part])[0][6] for part in range(PARTS)]
    return float(np.std(delays) * np.sqrt(PARTS - 1))


def _steady_miss_mm(times: Floats, misses: Floats) -> float:
    moments = times // AVERAGED_S
    medians = [np.median(misses[moments == moment], axis=0) for moment in np.unique(moments)]
    return rms(np.linalg.norm(medians, axis=1))
