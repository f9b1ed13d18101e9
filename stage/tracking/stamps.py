"""Takes the jitter out of timestamps, if the mask's motion shows that it is only in the timestamps.

A camera exposes on a steady beat, but most drivers stamp a frame when it arrives, a few milliseconds early or late.
Prediction multiplies that error. Other stamps are uneven and true, and must be left alone.
"""

import statistics
from collections import deque

from stage.geometry import Floats

INTERVALS = 31  # whose median tells when the frame rate has changed
FEWEST_INTERVALS = 9
OTHER_RATE = 0.3  # of the period
OUT_OF_STEP = 0.24  # RMS miss, in periods; stamps that have nothing to do with the beat miss by 0.29
LONGEST_MEMORY = 120  # frames that the beat is fitted to
KEPT = 0.998  # of the evidence, from one frame to the next
CAUTION_MM2 = 0.5  # so much evidence is needed before stamps are half distrusted


class StampFilter:
    def __init__(self) -> None:
        self._intervals: deque[float] = deque(maxlen=INTERVALS)
        self._stamp = self._beat = self._period_s = self._off_beat_s = self._scatter = 0.0
        self._fitted = 0
        self._blamed_mm2 = 0.0
        self._possible_mm2 = 0.0
        self.lateness_s = 0.0  # of the newest stamp, after its exposure

    def restart(self, stamp: float) -> None:
        self._intervals.clear()
        self._stamp = stamp
        self._period_s = 0.0
        self._off_beat_s = 0.0
        self.lateness_s = 0.0

    def elapse(self, stamp: float) -> float:
        """The time between the last two exposures."""
        interval = stamp - self._stamp
        before = self.lateness_s
        self._stamp = stamp
        self._intervals.append(interval)
        if len(self._intervals) >= FEWEST_INTERVALS:
            self._keep_beat(stamp)
        blame = min(max(self._blamed_mm2 / (self._possible_mm2 + CAUTION_MM2), 0), 1)
        self.lateness_s = min(blame * self._off_beat_s, before + interval / 2)  # time must go forwards
        return interval - self.lateness_s + before

    def learn(self, measured: Floats, expected: Floats, velocity: Floats) -> None:
        """If a late stamp is false, the mask turns out not to have come as far as it should have by then."""
        miss_x = measured.item(0) - expected.item(0)  # depth is too noisy to tell
        miss_y = measured.item(1) - expected.item(1)
        x, y = velocity.item(3), velocity.item(4)
        speed_squared = x * x + y * y
        shortfall = speed_squared * self.lateness_s - (x * miss_x + y * miss_y)
        self._blamed_mm2 = KEPT * self._blamed_mm2 + self._off_beat_s * shortfall
        self._possible_mm2 = KEPT * self._possible_mm2 + self._off_beat_s**2 * speed_squared

    def _keep_beat(self, stamp: float) -> None:
        """A straight line through the stamps, by recursive least squares, stepping over dropped frames."""
        usual = sorted(self._intervals)[len(self._intervals) // 2]
        if abs(usual - self._period_s) > OTHER_RATE * usual or self._scatter > OUT_OF_STEP**2:
            single = [interval for interval in self._intervals if interval < 1.7 * usual]  # no frame dropped
            self._beat = stamp
            self._period_s = statistics.fmean(single)
            self._fitted = FEWEST_INTERVALS // 2
            self._off_beat_s = self._scatter = 0.0
            return
        beats = max(round((stamp - self._beat) / self._period_s), 1)
        miss = stamp - self._beat - beats * self._period_s
        self._scatter += (min((miss / self._period_s) ** 2, 0.25) - self._scatter) / INTERVALS
        n = self._fitted = min(self._fitted + 1, LONGEST_MEMORY)
        self._beat += beats * self._period_s + miss * 2 * (2 * n - 1) / (n * (n + 1))
        self._period_s += miss / beats * 6 / (n * (n + 1))
        self._off_beat_s = min(max(stamp - self._beat, -usual / 2), usual / 2)
