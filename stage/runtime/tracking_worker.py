"""From the cameras' pictures to tracks: for a show, a render, the doctor and the calibration wizard."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from stage.devices.worker import Health, Worker
from stage.engine import Production
from stage.geometry import Image
from stage.production.calibration.stray_lights import read_stray_lights
from stage.tracking import SpotFinder, Spots, Track, TrackedFrame, Window
from stage.tracking.windows import Windows, find_spots
from stage.vocabulary import MOST_CAMERAS

FrameListener = Callable[[TrackedFrame, Image], None]
TrackListener = Callable[[Track, Image], None]
FrameView = tuple[Image, TrackedFrame]
CameraView = tuple[Image, Track]


class TrackedMasks(Protocol):
    """Who is given the spots. In a show it is the `Engine`."""

    def windows(self, camera: int, t: float) -> Windows: ...

    def see_frame(self, camera: int, t: float, spots: Spots) -> TrackedFrame: ...

    def restart_tracking(self) -> None: ...


class TrackedMask(Protocol):
    """The same for one mask and one camera."""

    def window(self, t: float) -> Window | None: ...

    def see(self, t: float, spots: Spots) -> Track: ...

    def restart_tracking(self) -> None: ...


@dataclass(frozen=True)
class _OneMask:
    mask: TrackedMask

    def windows(self, camera: int, t: float) -> Windows:
        window = self.mask.window(t)
        return (window,) if window else None

    def see_frame(self, camera: int, t: float, spots: Spots) -> TrackedFrame:
        return TrackedFrame(camera, t, spots, (self.mask.see(t, spots),))

    def restart_tracking(self) -> None:
        self.mask.restart_tracking()


@dataclass(frozen=True)
class TrackingSetup:
    finders: Sequence[SpotFinder]  # one for each camera
    masks: TrackedMasks
    listeners: Sequence[FrameListener] = ()  # called with each frame, on the thread that tracked it

    @staticmethod
    def of(production: Production, masks: TrackedMasks, listeners: Sequence[FrameListener] = ()) -> "TrackingSetup":
        """With each camera's own excluded regions and stray lights."""
        settings = [production.camera_settings(camera).tracking for camera in range(len(production.rig.cameras))]
        return TrackingSetup(
            [SpotFinder(each, read_stray_lights(each.stray_lights)) for each in settings], masks, listeners
        )

    @staticmethod
    def for_one(finder: SpotFinder, mask: TrackedMask, listener: TrackListener) -> "TrackingSetup":
        return TrackingSetup([finder], _OneMask(mask), [lambda frame, picture: listener(frame.tracks[0], picture)])


class TrackingWorker(Worker):
    """Enter it and `offer` pictures, so that drawing never waits for a search; or `track` each on your own thread."""

    retry_seconds = 0.02

    def __init__(self, setup: TrackingSetup | None = None) -> None:
        super().__init__("tracking")
        self.views: list[FrameView | None] = [None] * MOST_CAMERAS  # each camera's last picture that was tracked
        self._setup = setup
        self._waiting: dict[int, tuple[float, Image]] = {}  # by camera; the one that has waited longest comes first
        self._lock = threading.Lock()
        self._arrived = threading.Event()

    @property
    def view(self) -> CameraView | None:
        """The first camera's, with the first mask's track."""
        view = self.views[0]
        return (view[0], view[1].tracks[0]) if view else None

    def use(self, setup: TrackingSetup) -> None:
        """From any thread. A frame that is being tracked with the old setup is dropped."""
        self._setup = setup

    def offer(self, t: float, picture: Image, camera: int = 0) -> None:
        """From any thread. A frame of that camera that has not been tracked yet is dropped for this one."""
        with self._lock:
            self._waiting[camera] = t, picture
        self._arrived.set()

    def track(self, t: float, picture: Image, camera: int = 0) -> None:
        setup = self._setup
        if setup is None:
            return
        spots = find_spots(setup.finders[camera], picture, setup.masks.windows(camera, t))
        frame = setup.masks.see_frame(camera, t, spots)
        if setup is self._setup:
            self.views[camera] = picture, frame
            for listener in setup.listeners:
                listener(frame, picture)

    def serve(self) -> None:
        while not self.stopping.is_set():
            if not self._waiting:
                self._arrived.wait(0.1)
                self._arrived.clear()
                continue
            with self._lock:
                camera = next(iter(self._waiting))
                t, picture = self._waiting.pop(camera)
            try:
                self.track(t, picture, camera)
            except Exception:
                if self._setup:  # the tracker's state may be the cause, and would then fail on every frame
                    self._setup.masks.restart_tracking()
                raise
            self.health = Health("good", "running")
