"""From a camera's picture to a track: for a show, a render, the doctor and the calibration wizard."""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from stage.devices.worker import Health, Worker
from stage.geometry import Image
from stage.production.calibration.stray_lights import read_stray_lights
from stage.production.settings.tracking import TrackingSettings
from stage.tracking import SpotFinder, Spots, Track, Window

TrackListener = Callable[[Track, Image], None]
CameraView = tuple[Image, Track]


class TrackedMask(Protocol):
    """Who is given the spots. In a show it is the engine's `Performer`."""

    def window(self, t: float) -> Window | None: ...

    def see(self, t: float, spots: Spots) -> Track: ...

    def restart_tracking(self) -> None: ...


@dataclass(frozen=True)
class TrackingSetup:
    finder: SpotFinder
    mask: TrackedMask
    listeners: Sequence[TrackListener] = ()  # called with each frame, on the thread that tracked it

    @staticmethod
    def of(settings: TrackingSettings, mask: TrackedMask, listeners: Sequence[TrackListener] = ()) -> "TrackingSetup":
        """With the production's own stray lights."""
        return TrackingSetup(SpotFinder(settings, read_stray_lights(settings.stray_lights)), mask, listeners)


class TrackingWorker(Worker):
    """Enter it and `offer` pictures, so that drawing never waits for a search; or `track` each on your own thread."""

    retry_seconds = 0.02

    def __init__(self, setup: TrackingSetup | None = None) -> None:
        super().__init__("tracking")
        self.view: CameraView | None = None  # the last picture that was tracked
        self._setup = setup
        self._newest: deque[tuple[float, Image]] = deque(maxlen=1)
        self._arrived = threading.Event()

    def use(self, setup: TrackingSetup) -> None:
        """From any thread. A frame that is being tracked with the old setup is dropped."""
        self._setup = setup

    def offer(self, t: float, picture: Image) -> None:
        """A frame that has not been tracked yet is dropped for this one."""
        self._newest.append((t, picture))
        self._arrived.set()

    def track(self, t: float, picture: Image) -> None:
        setup = self._setup
        if setup is None:
            return
        track = setup.mask.see(t, setup.finder.find(picture, setup.mask.window(t)))
        if setup is self._setup:
            self.view = picture, track
            for listener in setup.listeners:
                listener(track, picture)

    def serve(self) -> None:
        while not self.stopping.is_set():
            self._arrived.wait(0.1)
            self._arrived.clear()
            if self._newest:
                try:
                    self.track(*self._newest.pop())
                except Exception:
                    if self._setup:  # the tracker's state may be the cause, and would then fail on every frame
                        self._setup.mask.restart_tracking()
                    raise
                self.health = Health("good", "running")
