"""When to read the pose, and when that frame's light will arrive."""

import time
from collections import deque
from collections.abc import Callable
from typing import Protocol

from stage.devices.worker import Health
from stage.runtime.latency import light_after_exposure, light_after_swap
from stage.runtime.refreshes import Swap
from stage.runtime.screen_timing import ScreenTiming

SLOWEST_GOOD_RATE = 0.9


class Pacer(Protocol):
    def now(self) -> float:
        """Seconds since the show was opened."""

    def wait(self) -> float:
        """Return when it is time to read the pose, with the expected time of the light."""

    def swapped(self) -> float:
        """The frame has left. Returns the time of its light, now that the swap is known."""


class Swapping(Protocol):
    """What a pacer needs of an `Output`."""

    @property
    def swap_wait_s(self) -> float | None: ...


class LivePacer:
    """Keeps a screen's timing in real time: it sleeps until the pose is to be read, and measures each frame."""

    def __init__(self, fps: float, latency_ms: float, output: Swapping, zero: float | None = None) -> None:
        """`zero` is when its clock starts, on `perf_counter`: now, unless it is given."""
        self.zero = time.perf_counter() if zero is None else zero
        self.latency_ms = latency_ms  # the wizard tries others as it runs
        self.timing = ScreenTiming(fps, is_window=output.swap_wait_s is not None)
        self.busy_s = 0.0  # of the last frame: all but its sleep and its wait in the swap
        self._fps = fps
        self._output = output
        self._slept_s = 0.0
        self._swaps: deque[float] = deque(maxlen=120)

    @property
    def hardware_s(self) -> float:
        """The camera's and the projector's part of the delay."""
        return self._light(0.0)

    def now(self) -> float:
        return time.perf_counter() - self.zero

    def wait(self) -> float:
        now = self.now()
        read_at, leaves = self.timing.plan(now)
        if read_at > now:
            time.sleep(read_at - now)
        self._slept_s = self.now() - now
        return self._light(leaves)

    def swapped(self) -> float:
        now = self.now()
        swap = Swap(now - (self._output.swap_wait_s or 0.0), now)
        self.busy_s = swap.drawn - self._swaps[-1] - self._slept_s if self._swaps else 0.0
        self._swaps.append(now)
        return self._light(self.timing.swapped(swap))

    def _light(self, leaves: float) -> float:
        """Whatever measures `latency_ms` must take its times from `wait` or `swapped`, so as to get `saved_s` too."""
        return light_after_swap(leaves, self.latency_ms) - self.timing.saved_s

    def health(self) -> Health:
        swaps = list(self._swaps)
        rate = (len(swaps) - 1) / (self.now() - swaps[0]) if len(swaps) > 10 else self._fps
        if rate >= SLOWEST_GOOD_RATE * self._fps:
            return Health("good", f"{rate:.0f} fps")
        advice = "close other programs, plug the laptop in, or lower projector.face_pixels"
        if (screen_rate := 1 / self.timing.period) < SLOWEST_GOOD_RATE * self._fps:
            advice = f"the screen is set to {screen_rate:.0f} Hz, so raise that in the system's display settings"
        return Health("warning" if rate > self._fps / 2 else "fault", f"{rate:.0f} of {self._fps:.0f} fps; {advice}")


class SteppedPacer:
    """Time that moves one frame at each step, however long the step takes. `expose` is the camera."""

    def __init__(self, fps: float, latency_ms: float, expose: Callable[[float], None], stride: int = 1) -> None:
        """With a `stride`, each step is that many of the camera's frames."""
        self._stride = stride
        self._fps = fps
        self._latency_ms = latency_ms
        self._expose = expose
        self._frame = 0

    def now(self) -> float:
        return self._frame / self._fps

    def wait(self) -> float:
        for frame in range(max(self._frame - self._stride + 1, 0), self._frame + 1):
            self._expose(frame / self._fps)
        return light_after_exposure(self.now(), self._latency_ms)

    def swapped(self) -> float:
        t_light = light_after_exposure(self.now(), self._latency_ms)
        self._frame += self._stride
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
