"""A screen, its driver and a computer on a simulated clock, for judging when a pacer reads the pose.

usage: python tools/simulated_screen.py [--seconds 120] [--seed 0]

Prints the pose's age at the refresh, the missed frames and the error of aim, beside reading at a fixed 40%.
"""

import argparse
import math
import random
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from statistics import median
from unittest.mock import patch

import numpy as np

from stage.runtime import pacing
from stage.runtime.latency import SOFTWARE_DELAY_MS, light_after_swap

HARDWARE_MS = 30.0  # the camera's and the projector's delays
SPELL_GAP_S = 20.0
SPELL_S = 2.0
SETTLING_S = 3.0


@dataclass
class SimulatedScreen:
    """It also stands in for the `time` module, and for the pacer's output."""

    hz: float
    queue: int | None  # frames that the driver holds before a swap waits; None for no vsync
    face_ms: float = 0.8
    mask_ms: float = 0.5
    swap_ms: float = 0.1  # what a swap costs when it waits for nothing
    deadline_ms: float = 0.3  # how long before a refresh the driver needs the frame
    spell: float = 2.0  # how many times slower the computer is in a slow spell
    hiccups: float = 0.001  # the share of all steps that take 1 to 4 ms more
    seed: int = 0

    def __post_init__(self) -> None:
        self.t = 0.0
        self.swap_wait_s = 0.0
        self._random = random.Random(self.seed)
        self._refresh = self._random.random() / self.hz
        self._queued: deque[float] = deque(maxlen=4)

    @property
    def period(self) -> float:
        """Slower than its name, as 59.94 Hz is, and drifting by 5 parts in a million as it warms."""
        return 1.001 / self.hz * (1 + 5e-6 * math.sin(self.t / 100))

    def perf_counter(self) -> float:
        return self.t

    def sleep(self, seconds: float) -> None:
        self.t += seconds + self._random.expovariate(1 / 0.00015) + self._hiccup_s()

    def work(self, ms: float) -> None:
        slowness = self.spell if self.t % SPELL_GAP_S > SPELL_GAP_S - SPELL_S else 1
        self.t += ms / 1000 * slowness * self._random.lognormvariate(0, 0.15) + self._hiccup_s()

    def swap(self) -> float:
        """Returns when the frame is shown."""
        drawn = self.t
        self.t += self.swap_ms / 1000
        shown = self.t
        if self.queue is not None:
            self._refresh += self.period
            while self._refresh < drawn + self.deadline_ms / 1000:
                self._refresh += self.period
            shown = self._refresh
            self._queued.append(shown)
            if len(self._queued) > self.queue and (freed := self._queued[-1 - self.queue]) > self.t:
                self.sleep(freed - self.t)
        self.swap_wait_s = self.t - drawn
        return shown

    def _hiccup_s(self) -> float:
        return self._random.uniform(0.001, 0.004) if self._random.random() < self.hiccups else 0.0


class FixedPacer:
    """Reads the pose at 40% of the frame, as 54bb14f did. Rigs that are in use were calibrated with it."""

    def __init__(self, fps: float, latency_ms: float, screen: SimulatedScreen) -> None:
        self._period = 1 / fps
        self._latency_ms = latency_ms
        self._screen = screen
        self._due = self._read = 0.0
        self._delays: deque[float] = deque([0.0], maxlen=15)

    def now(self) -> float:
        return self._screen.t

    def wait(self) -> float:
        if self._due > self.now():
            self._screen.sleep(self._due - self.now())
        self._read = self.now()
        return light_after_swap(self._read + median(self._delays), self._latency_ms)

    def swapped(self) -> float:
        self._delays.append(self.now() - self._read)
        self._due = max(self._due + 0.97 * self._period, self.now() + 0.4 * self._period)
        return light_after_swap(self.now(), self._latency_ms)


class PacingResult:
    """From rows of the times when the pose was read, the light was expected, and the frame was shown."""

    def __init__(self, rows: list[tuple[float, float, float]], fps: float) -> None:
        read, expected, shown = np.array(rows).T
        self.ages_ms = 1000 * (shown - read)
        self.aim_errors_ms = 1000 * (expected - shown) - HARDWARE_MS
        self.missed = float(np.mean(np.diff(shown) > 1.5 / fps))
        self.fps = (len(shown) - 1) / (shown[-1] - shown[0])

    def __str__(self) -> str:
        aim_ms = np.abs(self.aim_errors_ms).mean()
        return f"age {self.ages_ms.mean():5.1f} ms, missed {self.missed:6.2%}, aim off {aim_ms:5.2f} ms"


def play(pacer: pacing.Pacer, screen: SimulatedScreen, fps: float, seconds: float) -> PacingResult:
    """Goes on for `seconds`, after some that are not counted."""
    rows = []
    start = screen.t + SETTLING_S
    with patch.object(pacing, "time", screen):
        while screen.t < start + seconds:
            screen.work(screen.face_ms)
            expected = pacer.wait()
            read = screen.t
            screen.work(screen.mask_ms)
            shown = screen.swap()
            pacer.swapped()
            if read > start:
                rows.append((read, expected, shown))
    return PacingResult(rows, fps)


def calibrate(screen: SimulatedScreen, fps: float) -> float:
    """The `latency_ms` at which the dots stop trailing, with the pose read at a fixed 40%."""
    nominal_ms = HARDWARE_MS + SOFTWARE_DELAY_MS
    return nominal_ms - float(np.median(play(FixedPacer(fps, nominal_ms, screen), screen, fps, 2).aim_errors_ms))


def compare(make: Callable[[], SimulatedScreen], fps: float, seconds: float) -> tuple[PacingResult, PacingResult]:
    """The fixed 40% and the show's own pacer, both with the same old calibration."""
    latency_ms = calibrate(make(), fps)
    screen = make()
    fixed = play(FixedPacer(fps, latency_ms, screen), screen, fps, seconds)
    screen = make()
    return fixed, play(pacing.LivePacer(fps, latency_ms, screen, zero=0), screen, fps, seconds)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=120)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    drivers = {0: "waits in the swap", 1: "queues 1", 3: "queues 3", None: "no vsync"}
    for hz in (60, 120, 240):
        for queue, driver in drivers.items():
            fixed, late = compare(partial(SimulatedScreen, hz, queue, seed=options.seed), hz, options.seconds)
            print(f"{hz:3} Hz, {driver:17}  fixed: {fixed}   late: {late}")
