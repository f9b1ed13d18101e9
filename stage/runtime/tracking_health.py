"""How tracking is going, for the log and for the operator."""

import logging
from collections import deque

from stage.devices.worker import Health
from stage.engine import Production
from stage.geometry import Image
from stage.runtime.lighting import LightWatch
from stage.tracking import Track
from stage.tracking.causes import Cause

log = logging.getLogger(__name__)
BLIND_S = 0.5
WARNING_GAP_S = 60.0
CURES: dict[str, str] = {Cause.EITHER_LEAN: "turn the head a little", Cause.TOO_FAR_AWAY: "uncover the LEDs"}
USUAL_CURE = "face the camera, and check the LEDs' battery"


class TrackingMonitor:
    """A listener of the tracking worker. It logs when the mask is lost and found, and feeds the `LightWatch`."""

    def __init__(self, production: Production) -> None:
        self.light = LightWatch(production)
        self._leds = len(production.mask.leds)
        self._fps = production.settings.camera.fps
        self._track: Track | None = None
        self._times: deque[float] = deque(maxlen=60)
        self._lost = True
        self._warned_t = -WARNING_GAP_S

    def __call__(self, track: Track, picture: Image) -> None:
        self._track = track
        self._log(track)
        self.light(track, picture)
        self._times.append(track.t)

    def health(self, now: float, worker: Health) -> Health:
        """From any thread. `worker` is the health of the tracking thread itself."""
        track = self._track
        times = list(self._times)
        if worker.level == "fault":
            return worker
        if track is None or now - track.t > BLIND_S:
            return Health("fault", "no pictures arrive; check the camera")
        if trouble := self.light.drowning or self.light.flickering:
            return Health("fault", f"lost: {trouble}") if track.state == "lost" else Health("warning", trouble)
        if track.state == "lost":
            return Health("fault", f"lost: {track.cause}; {CURES.get(track.cause, USUAL_CURE)}")
        if track.state == "coasting" or track.warning:
            return Health("warning", track.warning or f"coasting: {track.cause}; uncover the LEDs")
        rate = (len(times) - 1) / max(times[-1] - times[0], 1e-3) if times else 0
        seen = f"{(track.identities >= 0).sum()} of {self._leds} LEDs, {rate:.0f} fps"
        if len(times) > 30 and rate < self._fps / 2.2:
            return Health("warning", f"{seen}; turn off the camera's automatic exposure, or use another USB port")
        return Health("good", seen)

    def _log(self, track: Track) -> None:
        if self._lost != (track.state == "lost"):
            self._lost = not self._lost
            log.debug("tracking: %s", f"lost: {track.cause}" if self._lost else "found")
        if track.warning and track.t - self._warned_t >= WARNING_GAP_S:
            self._warned_t = track.t
            log.warning("tracking: %s", track.warning)
