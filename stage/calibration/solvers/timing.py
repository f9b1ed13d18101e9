"""The latency, its jitter and the projector's scan-out, from flashes that were filmed on the mask.

A picture that is exposed across a change gets part of the light, and that part times the change within the frame.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from stage.errors import UserError
from stage.geometry import Floats, Lens
from stage.runtime.latency import SOFTWARE_DELAY_MS

SEARCHED_MS = np.arange(-30.0, 480.0, 3.0)
LEAST_CORRELATION = 0.75
FEWEST_PICTURES, FEWEST_CAUGHT = 30, 10
FEWEST_POINTS = 4
DRIFTS = 8  # slow waves over the whole run
OUT_OF_STEP = 0.17  # an RMS, in periods. One miscounted beat in the middle gives 0.25
SATURATED = 250
SHORTEST_SCAN_MS = 3.0  # under this, or under three deviations, the projector shows its frame all at once
WORST_DOUBT_MS, WORST_SCAN_DOUBT_MS = 2.0, 2.0
USUAL_SCAN_MS, USUAL_JITTER_MS = 20.0, 2.0  # prior deviations
GUESSED_EXPOSURE_MS = 4.0
EQUAL_FIT = 9.0  # a chi-square, with one reading for each picture
GAME_MODE_MS = 55.0  # a quick camera and projector, and the software, take nearly this long


@dataclass(frozen=True, eq=False)
class FilmedFlashes:
    swaps: Floats  # (changes,) the buffer swaps at which the light changed, on the pictures' clock
    lit: Floats  # (changes,) 1 or 0 from then on
    stamps: Floats  # (pictures,)
    points: Floats  # (pictures, points, 3) on the mask, in the camera's frame
    levels: Floats  # (pictures, points) how bright each was
    exposure_ms: float | None  # None if the camera does not say
    frame_ms: float  # how long the projector holds a frame


@dataclass(frozen=True)
class Timing:
    latency_ms: float  # to the middle of the time for which a frame is shown, since that is where the eye puts it
    doubt_ms: float  # half the range of latencies that fit as well
    jitter_ms: float | None  # the deviation from one change to the next; None if too few pictures caught a change
    scanout_ms: float | None  # None if the pictures do not tell


class _Fit:
    """Its numbers: the delay from a swap to the first light, the scan-out, the exposure, and the camera's tone."""

    def __init__(self, film: FilmedFlashes, camera: Lens, projector: Lens | None, useful: NDArray[np.bool_]) -> None:
        points = film.points[:, useful]
        elapsed = film.stamps - film.stamps[0]
        self._drifts = np.linalg.qr(np.cos(np.pi * elapsed[:, None] / elapsed[-1] * np.arange(DRIFTS)))[0]
        self._levels = self._steadied(film.levels[:, useful])
        self._times_ms = 1000 * (film.stamps[:, None] + camera.row_delay_s(camera.pixels(points)))
        self._rows = (projector.pixels(points)[..., 1] + 0.5) / projector.size[1] - 0.5 if projector else 0.0
        self.off_beat_ms = _off_beat_ms(film.stamps)
        self.lateness_ms = self.off_beat_ms  # of each picture's change, after the usual delay
        self._changes_ms, self._light_ms = _light_so_far(film)

    def misses(self, numbers: Floats) -> Floats:
        """In grey levels (pictures, points), with each point's own black and white."""
        delay_ms, scan_ms, exposure_ms, tone = numbers
        middles = self._times_ms - delay_ms - self.lateness_ms[:, None] - scan_ms * self._rows
        start, end = (np.interp(middles + way * exposure_ms / 2, self._changes_ms, self._light_ms) for way in (-1, 1))
        shares = (end - start) / exposure_ms
        shares = shares + tone * shares * (1 - shares)
        shares = self._steadied(shares)
        gains = (shares * self._levels).sum(0) / np.maximum((shares**2).sum(0), 1e-9)
        return np.asarray(self._levels - gains * shares)

    def _steadied(self, series: Floats) -> Floats:
        """Without the slow changes that come of the hands' drift."""
        return np.asarray(series - self._drifts @ (self._drifts.T @ series))

    def take_out_jitter(self, numbers: Floats) -> float | None:
        """Improves `lateness_ms`, and returns its deviation over the pictures that caught a change."""
        step = np.array([0.5, 0, 0, 0])
        slopes = self.misses(numbers - step) - self.misses(numbers + step)
        misses = self.misses(numbers)
        noise = max(float(np.median(misses.var(1))), 1e-3)
        weights = (slopes**2).sum(1) / noise
        pull = (misses * slopes).sum(1) / noise - (self.lateness_ms - self.off_beat_ms) / USUAL_JITTER_MS**2
        step_ms = pull / (weights + USUAL_JITTER_MS**-2)
        self.lateness_ms = self.lateness_ms + np.clip(step_ms, -USUAL_JITTER_MS, USUAL_JITTER_MS)
        caught = weights > max(0.3 * np.percentile(weights, 97), 1)
        if caught.sum() < FEWEST_CAUGHT:
            return None
        return float(np.sqrt(max(self.lateness_ms[caught].var() - np.mean(1 / weights[caught]), 0)))


def solve_timing(film: FilmedFlashes, camera: Lens, projector: Lens | None = None) -> Timing:
    """Without the projector's lens there is no scan-out, and the latency is that of the rows on the mask."""
    delay_ms, useful = _rough_delay(film)
    fit = _Fit(film, camera, projector, useful)
    exposure_ms = film.exposure_ms or GUESSED_EXPOSURE_MS
    start = np.array([delay_ms, 0, exposure_ms, 0])
    # A known exposure is held: jitter would pass for a longer one, and that would move the delay and the scan-out.
    deviations = np.array([1000, USUAL_SCAN_MS, 1e-3 if film.exposure_ms else exposure_ms, 0.5])

    def best(first: Floats, noise: float) -> tuple[Floats, Floats]:
        def costs(numbers: Floats) -> Floats:
            return np.append(fit.misses(numbers) / noise, (numbers - start) / deviations)

        lowest = [-np.inf, -np.inf, 0.1 * exposure_ms, -1]
        found = least_squares(costs, first, bounds=(lowest, np.inf), ftol=1e-5, x_scale="jac", max_nfev=25)
        return found.x, np.sqrt(np.linalg.inv(found.jac.T @ found.jac).diagonal())

    numbers, _ = best(start, fit.misses(start).std())
    # The scan-out shows within each picture, and is clearest once that picture's own lateness is taken out.
    for _ in range(3):
        jitter_ms = fit.take_out_jitter(numbers)
        numbers, doubts = best(numbers, fit.misses(numbers).std())
    scanout_ms = float(numbers[1]) if projector and doubts[1] < WORST_SCAN_DOUBT_MS else None
    if scanout_ms is not None:
        scanout_ms = round(scanout_ms, 1) if abs(scanout_ms) >= max(SHORTEST_SCAN_MS, 3 * doubts[1]) else 0.0
        start[1] = numbers[1] = scanout_ms
        deviations[1] = 1e-3
    fit.lateness_ms = fit.off_beat_ms
    numbers, _ = best(numbers, fit.misses(numbers).std())

    # A short exposure that keeps step with the projector may never catch a change. A range of delays then fits.
    tried_ms = np.arange(-film.frame_ms, film.frame_ms, 0.25)
    squares = np.array([np.square(fit.misses(numbers + np.array([ms, 0, 0, 0]))).mean() for ms in tried_ms])
    fitting = tried_ms[squares <= squares.min() * (1 + EQUAL_FIT / len(film.stamps))]
    latency_ms = numbers[0] + (fitting[0] + fitting[-1]) / 2 + film.frame_ms / 2 + SOFTWARE_DELAY_MS
    return Timing(max(float(latency_ms), 0.0), float(np.ptp(fitting)) / 2, jitter_ms, scanout_ms)


def first_light_s(timing: Timing, frame_ms: float) -> float:
    """From a buffer swap to the stamp of the first picture that could show it."""
    return (timing.latency_ms - SOFTWARE_DELAY_MS - frame_ms / 2) / 1000


def _off_beat_ms(stamps: Floats) -> Floats:
    """How late each stamp is, if the camera exposes on a steady beat. Zero if the stamps keep to none."""
    gaps = np.diff(stamps)
    period = float(np.median(gaps))
    beats = np.append(0, np.cumsum(np.maximum(np.rint(gaps / period), 1)))
    late = stamps - np.polyval(np.polyfit(beats, stamps, 1), beats)
    return np.asarray(1000 * late * (late.std() < OUT_OF_STEP * period))


def _light_so_far(film: FilmedFlashes) -> tuple[Floats, Floats]:
    """Times, and for how long the light has been on by each."""
    times_ms = 1000 * np.append(film.swaps, film.swaps[-1] + 10)
    return times_ms, np.append(0, np.cumsum(np.diff(times_ms) * film.lit))


def _rough_delay(film: FilmedFlashes) -> tuple[float, NDArray[np.bool_]]:
    """The delay at which the pictures best follow the flashes, and which points follow them."""
    if len(film.stamps) < FEWEST_PICTURES:
        raise UserError(f"only {len(film.stamps)} pictures show the mask during the flashes; keep it in view")
    changes = np.searchsorted(film.swaps, film.stamps - SEARCHED_MS[:, None] / 1000, side="right") - 1
    lit = _standardised(np.where(changes >= 0, film.lit[changes], 0).T)
    correlations = lit.T @ _standardised(film.levels) / len(film.stamps)
    totals = correlations.mean(1)
    tied = np.flatnonzero(totals >= totals.max() - 1e-9)
    best = tied[len(tied) // 2]
    useful = (correlations[best] > LEAST_CORRELATION) & (np.percentile(film.levels, 95, axis=0) < SATURATED)
    if useful.sum() < FEWEST_POINTS:
        raise UserError("the camera does not follow the flashes; hold the mask still in the beam, and dim the room")
    return float(SEARCHED_MS[best]), useful


def _standardised(columns: Floats) -> Floats:
    return np.asarray((columns - columns.mean(0)) / np.maximum(columns.std(0), 1e-9))


def doubt_in_words(timing: Timing) -> str | None:
    if timing.doubt_ms <= WORST_DOUBT_MS:
        return None
    return f"the delay could be {timing.doubt_ms:.0f} ms off; dim the room and measure it again, or set it by hand"


def scanout_in_words(scanout_ms: float | None) -> str:
    if scanout_ms is None:
        return "the projector's scan-out could not be timed, and stays as it was"
    if not scanout_ms:
        return "the projector shows its whole frame at once"
    way = "top to bottom" if scanout_ms > 0 else "bottom to top"
    return f"the projector draws from {way} in {abs(scanout_ms):.1f} ms"


def game_mode_in_words(latency_ms: float) -> str:
    if latency_ms <= GAME_MODE_MS:
        return "the delay is short already, so a game mode would gain little"
    return (
        f"the projector's game or fast mode is worth finding: it may save up to {latency_ms - GAME_MODE_MS + 5:.0f} ms"
    )
