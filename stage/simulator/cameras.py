"""The simulated stage's cameras, each at its own rate, phase and delay."""

import math
import time
from collections.abc import Iterator

from stage.devices.video.source import AdjustableExposure, CameraSource, Deliver
from stage.devices.worker import Health
from stage.geometry import Image
from stage.simulator.film import LedCamera


class TimedCamera:
    """The show steers its exposure, as it does a real camera's."""

    def __init__(self, film: LedCamera, fps: float, phase: float = 0, delay_ms: float = 0) -> None:
        """`phase` is a share of a frame. `delay_ms` is how much later than the first camera it stamps its frames."""
        self.film = film
        self.exposure_ms: float | None = film.exposure_ms
        self._fps = fps
        self._phase = phase
        self._delay_s = delay_ms / 1000
        self._given = -1

    def ask_exposure(self, ms: float) -> None:
        self.exposure_ms = self.film.exposure_ms = ms

    def due(self, frame: int) -> float:
        """When that frame arrives, which is never before its exposure."""
        return (frame + self._phase) / self._fps + max(self._delay_s, 0)

    def newest(self, t: float) -> int:
        """The last frame to have arrived by then."""
        return math.floor((t - self.due(0)) * self._fps)

    def picture(self, frame: int) -> tuple[float, Image]:
        """With its stamp."""
        t = (frame + self._phase) / self._fps
        return self.film.stamp(t) + self._delay_s, self.film.expose(t)

    def pictures_until(self, t: float) -> Iterator[tuple[float, Image]]:
        """Those that have arrived since the last call."""
        while self._given < self.newest(t):
            self._given += 1
            yield self.picture(self._given)


class SimulatedCamera(CameraSource):
    """Films in real time. Like a real one, it keeps its own rate, and drops the frames that it is too late for."""

    def __init__(self, camera: TimedCamera, zero: float, deliver: Deliver) -> None:
        """`zero` is the time on `perf_counter` at which the simulated performers start."""
        super().__init__(deliver)
        self._camera = camera
        self._zero = zero

    @property
    def exposure(self) -> AdjustableExposure:
        return self._camera

    def serve(self) -> None:
        self.report(Health("good", "simulated"))
        frame = -1
        while True:
            frame = max(frame + 1, self._camera.newest(time.perf_counter() - self._zero))
            if self.stopping.wait(max(self._zero + self._camera.due(frame) - time.perf_counter(), 0)):
                return
            stamp, picture = self._camera.picture(frame)
            self._deliver(self._zero + stamp, picture)
