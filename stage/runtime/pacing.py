"""When to read the pose, and when that frame's light will arrive."""

import statistics
import time
from collections import deque
from collections.abc import Callable
from typing import Protocol

from stage.devices.worker import Health
from stage.runtime.latency import light_after_exposure, light_after_swap

LATCH = 0.4  # with vsync, the share of a frame that passes before the pose is read
SLOWEST_GOOD_RATE = 0.9


class Pacer(Protocol):
    def now(self) -> float:
        """Seconds since the show was opened."""

    def wait(self) -> float:
        """Return when it is time to read the pose, with the expected time of the light."""

    def swapped(self) -> float:
        """The frame has left. Returns the time of its light, now that the swap is known."""


class LivePacer:
    """Measures the loop's own delay from each reading of the pose to its swap, and predicts with that."""

    def __init__(self, fps: float, latency_ms: float, vsync: bool, zero: float | None = None) -> None:
        """`zero` is when its clock starts, on `perf_counter`: now, unless it is given."""
        self.zero = time.perf_counter() if zero is None else zero
        self.latency_ms = latency_ms  # the wizard tries others as it runs
        self._fps = fps
        self._vsync = vsync
        self._due = self._read = self.now()
        self._delays: deque[float] = deque([0.0], maxlen=15)
        self._swaps: deque[float] = deque(maxlen=120)

    def now(self) -> float:
        return time.perf_counter() - self.zero

    def wait(self) -> float:
        spare = self._due - self.now()
        if spare > 0:
            time.sleep(spare)
        self._read = self.now()
        return light_after_swap(self._read + statistics.median(self._delays), self.latency_ms)

    def swapped(self) -> float:
        swap = self.now()
        period = 1 / self._fps
        self._delays.append(swap - self._read)
        self._swaps.append(swap)
        if self._vsync:  # the screen sets the pace; our own, slightly faster, rate is for where vsync is ignored
            self._due = max(self._due + 0.97 * period, swap + LATCH * period)
        else:
            self._due = max(self._due + period, swap - period)
        return light_after_swap(swap, self.latency_ms)

    def health(self) -> Health:
        swaps = list(self._swaps)
        rate = (len(swaps) - 1) / (self.now() - swaps[0]) if len(swaps) > 10 else self._fps
        if rate >= SLOWEST_GOOD_RATE * self._fps:
            return Health("good", f"{rate:.0f} fps")
        advice = "close other programs, plug the laptop in, or lower projector.face_pixels"
        return Health("warning" if rate > self._fps / 2 else "fault", f"{rate:.0f} of {self._fps:.0f} fps; {advice}")


class SteppedPacer:
    """Time that moves one frame at each step, however long the step takes. `expose` is the camera."""

    def __init__(self, fps: float, latency_ms: float, expose: Callable[[float], None]) -> None:
        self._fps = fps
        self._latency_ms = latency_ms
        self._expose = expose
        self._frame = 0

    def now(self) -> float:
        return self._frame / self._fps

    def wait(self) -> float:
        self._expose(self.now())
        return light_after_exposure(self.now(), self._latency_ms)

    def swapped(self) -> float:
        t_light = light_after_exposure(self.now(), self._latency_ms)
        self._frame += 1
        return t_light


class FootagePacer:
    """Time that stands wherever it is put: at each frame of a video in turn."""

    def __init__(self, latency_ms: float) -> None:
        self._latency_ms = latency_ms
        self._t = 0.0

    def go_to(self, t: float) -> None:
        self._t = t

    def now(self) -> float:
        return self._t

    def wait(self) -> float:
        return light_after_exposure(self._t, self._latency_ms)

    def swapped(self) -> float:
        return light_after_exposure(self._t, self._latency_ms)
