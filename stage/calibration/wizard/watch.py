"""Finds and tracks the mask in the newest picture, with whatever is known of it so far."""

import threading
from collections import deque
from dataclasses import dataclass

from stage.calibration.solvers.mask_views import MaskView, tracker_for
from stage.devices.worker import Health, Worker
from stage.geometry import Image, Lens
from stage.production.calibration.mask import Mask
from stage.production.calibration.stray_lights import StrayLights
from stage.production.settings.tracking import TrackingSettings
from stage.tracking import SpotFinder, Track, Tracker

LATENCY_STEP_MS = 30  # a tracker serves for any latency near its own, so the slider seldom restarts it
MOST_WAITING = 600


@dataclass(frozen=True, eq=False)
class Glimpse:
    track: Track
    mask_view: MaskView | None


class Watch(Worker):
    """Enter it and `offer` pictures from a camera's thread, or just `look` at them."""

    retry_seconds = 0.02

    def __init__(self) -> None:
        super().__init__("tracking")
        self.view: tuple[Image, Track] | None = None
        self._glimpses: deque[Glimpse] = deque(maxlen=MOST_WAITING)
        self._newest: deque[tuple[float, Image]] = deque(maxlen=1)
        self._arrived = threading.Event()
        self._told: tuple[object, ...] = ()
        self._tools: tuple[SpotFinder, Tracker, int] | None = None

    def follow(
        self,
        mask: Mask,
        camera: Lens,
        projector: Lens | None,
        tolerance_mm: float,
        latency_ms: float,
        settings: TrackingSettings,
        stray: StrayLights | None,
    ) -> None:
        """Nothing happens unless something has changed."""
        latency_ms = LATENCY_STEP_MS * round(latency_ms / LATENCY_STEP_MS)
        scanning = projector if projector and projector.scan_ms else None
        told = mask.leds.tobytes(), camera.matrix.tobytes(), camera.scan_ms, scanning, tolerance_mm, latency_ms, stray
        if told != self._told:
            self._told = told
            self._tools = (
                SpotFinder(settings, stray),
                tracker_for(mask, camera, tolerance_mm, latency_ms, scanning),
                len(mask.leds),
            )
            self._glimpses.clear()

    def offer(self, t: float, picture: Image) -> None:
        self._newest.append((t, picture))
        self._arrived.set()

    def look(self, t: float, picture: Image) -> None:
        if tools := self._tools:
            finder, tracker, leds = tools
            track = tracker.update(t, finder.find(picture))
            if tools is self._tools:
                self.view = picture, track
                self._glimpses.append(Glimpse(track, MaskView.of(track, leds)))

    def take(self) -> list[Glimpse]:
        return [self._glimpses.popleft() for _ in range(len(self._glimpses))]

    def serve(self) -> None:
        while not self.stopping.is_set():
            self._arrived.wait(0.1)
            self._arrived.clear()
            if self._newest:
                self.look(*self._newest.pop())
                self.health = Health("good", "running")
