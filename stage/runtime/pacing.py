"""When to read the pose, and when that frame's light will arrive."""

import statistics
import time
from collections import deque
from collections.abc import Callable
from typing import Protocol

from stage.devices.worker import Health

# From a camera frame's timestamp to the buffer swap: half a frame's wait and half a frame's drawing, at 60 fps.
# A rig's `latency_ms` includes this much. The rest of it is the camera's and the projector's own.
NOMINAL_SOFTWARE_DELAY_S = 0.017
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

    def __init__(self, fps: float, latency_ms: float, vsync: bool) -> None:
        self.zero = time.perf_counter()
        self._fps, self._vsync = fps, vsync
        self._hardware_s = max(latency_ms / 1000 - NOMINAL_SOFTWARE_DELAY_S, 0)
        self._due = self._read = 0.0
        self._delays: deque[float] = deque([0.0], maxlen=15)
        self._swaps: deque[float] = deque(maxlen=120)

    def now(self) -> float:
        return time.perf_counter() - self.zero

    def wait(self) -> float:
        if (spare := self._due - self.now()) > 0:
            time.sleep(spare)
        self._read = self.now()
        return self._read + statistics.median(self._delays) + self._hardware_s

    def swapped(self) -> float:
        swap, period = self.now(), 1 / self._fps
        self._delays.append(swap - self._read)
        self._swaps.append(swap)
        if self._vsync:  # the screen sets the pace; a slightly fast beat of our own stands in where vsync is ignored
            self._due = max(self._due + 0.97 * period, swap + LATCH * period)
        else:
            self._due = max(self._due + period, swap - period)
        return swap + self._hardware_s

    def health(self) -> Health:
        swaps = list(self._swaps)
        rate = (len(swaps) - 1) / (self.now() - swaps[0]) if len(swaps) > 10 else self._fps
        if rate >= SLOWEST_GOOD_RATE * self._fps:
            return Health("good", f"{rate:.0f} fps")
        cure = "close other programs, plug the laptop in, or lower projector.face_pixels"
        return Health("warning" if rate > self._fps / 2 else "fault", f"{rate:.0f} of {self._fps:.0f} fps; {cure}")


class SteppedPacer:
    """Time that moves one frame at each step, however long the step takes. `expose` is the camera."""

    def __init__(self, fps: float, latency_ms: float, expose: Callable[[float], None]) -> None:
        self._fps, self._latency_s, self._expose = fps, latency_ms / 1000, expose
        self._frame = 0

    def now(self) -> float:
        return self._frame / self._fps

    def wait(self) -> float:
        self._expose(self.now())
        return self.now() + self._latency_s

    def swapped(self) -> float:
        t_light = self.now() + self._latency_s
        self._frame += 1
        return t_light
