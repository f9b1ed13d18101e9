"""From the newest camera frame to the engine, on a thread of its own, so that drawing never waits for a search."""

import logging
import threading
from collections import deque
from collections.abc import Callable

from stage.devices.worker import Health, Worker
from stage.engine import Engine
from stage.geometry import Image
from stage.production.calibration.stray_lights import read_stray_lights
from stage.runtime.lighting import LightWatch
from stage.runtime.switchboard import Switchboard
from stage.tracking import SpotFinder, Track, Tracker

log = logging.getLogger(__name__)
BLIND_S, WARNING_GAP_S = 0.5, 60.0
LONGEST_GOOD_DELAY_MS, LONGEST_USABLE_DELAY_MS = 80, 130


class TrackLog:
    """Call it with each frame. It logs when the mask is lost and found, and a warning now and then."""

    def __init__(self) -> None:
        self._lost, self._warned_at = True, -WARNING_GAP_S

    def __call__(self, track: Track) -> None:
        if self._lost != (track.state == "lost"):
            self._lost = not self._lost
            log.debug("tracking: %s", f"lost: {track.cause}" if self._lost else "found")
        if track.warning and track.t - self._warned_at >= WARNING_GAP_S:
            self._warned_at = track.t
            log.warning("tracking: %s", track.warning)


class TrackingWorker(Worker):
    retry_seconds = 0.02

    def __init__(self, engine: Engine, board: Switchboard) -> None:
        super().__init__("tracking")
        settings = engine.production.settings.tracking
        self.listeners: list[Callable[[Track, Image], None]] = []
        self.light = LightWatch(engine.production)
        self._engine, self._board = engine, board
        self._finder = SpotFinder(settings, read_stray_lights(settings.stray_lights))
        self._newest: deque[tuple[float, Image]] = deque(maxlen=1)
        self._log = TrackLog()
        self._arrived = threading.Event()
        self._times: deque[float] = deque(maxlen=60)

    def offer(self, t: float, picture: Image) -> None:
        """A frame that has not been looked at yet is dropped for this one."""
        self._newest.append((t, picture))
        self._arrived.set()

    def look(self, t: float, picture: Image) -> None:
        track = self._engine.see(t, self._finder.find(picture, self._engine.tracker.window(t)))
        self._board.camera_view = picture, track
        self._log(track)
        self.light(track, picture)
        self._times.append(t)
        for listener in self.listeners:
            listener(track, picture)

    def serve(self) -> None:
        while not self.stopping.is_set():
            self._arrived.wait(0.1)
            self._arrived.clear()
            if self._newest:
                try:
                    self.look(*self._newest.pop())
                except Exception:  # its state may be why, and would then fail on every frame
                    production = self._engine.production
                    self._engine.tracker = Tracker(production.mask, production.rig, production.settings.tracking)
                    raise
                self.health = Health("good", "running")

    def tracking_health(self) -> Health:
        track, times = self._engine.track, list(self._times)
        if self.health.level == "fault":
            return self.health
        if track is None or self._board.clock() - track.t > BLIND_S:
            return Health("fault", "no pictures arrive; check the camera")
        if trouble := self.light.drowning or self.light.flickering:
            return Health("fault", f"lost: {trouble}") if track.state == "lost" else Health("warning", trouble)
        if track.state == "lost":
            return Health("fault", f"lost: {track.cause}; face the camera, and check the LEDs' battery")
        if track.state == "coasting" or track.warning:
            return Health("warning", track.warning or f"coasting: {track.cause}; uncover the LEDs")
        rate = (len(times) - 1) / max(times[-1] - times[0], 1e-3) if times else 0
        seen = f"{(track.identities >= 0).sum()} of {len(self._engine.production.mask.leds)} LEDs, {rate:.0f} fps"
        if len(times) > 30 and rate < self._engine.production.settings.camera.fps / 2.2:
            return Health("warning", f"{seen}; turn off the camera's automatic exposure, or use another USB port")
        return Health("good", seen)

    def delay_health(self) -> Health:
        picture = self._board.status.picture if self._board.status else None
        if picture is None or picture.track is None or picture.t - picture.track.t > BLIND_S:
            return Health("warning", "unknown until the camera gives pictures")
        delay = 1000 * (picture.t_light - picture.track.t)
        if delay <= LONGEST_GOOD_DELAY_MS:
            return Health("good", f"{delay:.0f} ms")
        cure = "raise the camera's rate, and put the projector in its game or fast mode"
        return Health("warning" if delay < LONGEST_USABLE_DELAY_MS else "fault", f"{delay:.0f} ms; {cure}")
