"""How tracking is going, for the log and for the operator."""

import logging
import math
from collections import deque
from dataclasses import replace

from stage.devices.worker import Health
from stage.engine import Production
from stage.geometry import Image
from stage.runtime.lighting import LightWatch
from stage.tracking import Track, TrackedFrame
from stage.tracking.causes import Cause
from stage.tracking.matching import FEWEST_TO_FIND

log = logging.getLogger(__name__)
BLIND_S = 0.5
WARNING_GAP_S = 60.0
CURES: dict[str, str] = {Cause.EITHER_LEAN: "turn the head a little", Cause.TOO_FAR_AWAY: "uncover the LEDs"}
USUAL_CURE = "face the camera, and check the LEDs' battery"
NO_PICTURES = Health("fault", "no pictures arrive; check the camera")
SLOW_CURE = "turn off the camera's automatic exposure, or use another USB port"


class _CameraRecord:
    def __init__(self, production: Production, camera: int) -> None:
        settings = production.camera_settings(camera)
        self.light = LightWatch(replace(production, settings=settings))
        self.frame: TrackedFrame | None = None
        self.times: deque[float] = deque(maxlen=60)
        self._fps = settings.camera.fps
        self._metered = 0

    def watch_light(self, frame: TrackedFrame, picture: Image) -> None:
        """The exposure follows one mask for as long as this camera sees it, and then the one that it sees best."""
        if len(frame.tracks) > 1 and self.leds_seen(self._metered) < FEWEST_TO_FIND:
            self._metered = max([self._metered, *range(len(frame.tracks))], key=self.leds_seen)
        track = frame.tracks[self._metered]
        self.light(track if track.t == frame.t else replace(track, t=frame.t), picture, self._metered)

    def is_blind(self, now: float) -> bool:
        return self.frame is None or now - self.frame.t > BLIND_S

    def leds_seen(self, mask: int) -> int:
        return int((self.frame.tracks[mask].identities >= 0).sum()) if self.frame else 0

    def pace(self, prefix: str = "") -> Health:
        times = list(self.times)
        rate = (len(times) - 1) / max(times[-1] - times[0], 1e-3) if times else 0
        if len(times) > 30 and rate < self._fps / 2.2:
            return Health("warning", f"{prefix}{rate:.0f} fps; {SLOW_CURE}")
        return Health("good", f"{prefix}{rate:.0f} fps")


class TrackingMonitor:
    """A listener of the tracking worker. It logs when a mask is lost and found, and feeds each `LightWatch`."""

    def __init__(self, production: Production) -> None:
        self._cameras = [_CameraRecord(production, camera) for camera in range(len(production.rig.cameras))]
        self.lights = [camera.light for camera in self._cameras]
        self._camera_names = [camera.name for camera in production.rig.cameras]
        self._leds = [len(mask.leds) for mask in production.masks]
        self._labels = [f"tracking {name}" if len(self._leds) > 1 else "tracking" for name in production.mask_names]
        self._tracks: tuple[Track, ...] = ()
        self._lost = [True] * len(self._leds)
        self._warned_t = [-math.inf] * len(self._leds)

    def __call__(self, frame: TrackedFrame, picture: Image) -> None:
        if not math.isfinite(frame.t):
            return
        camera = self._cameras[frame.camera]
        self._tracks = frame.tracks
        camera.frame = frame
        for mask, track in enumerate(frame.tracks):
            self._log(mask, track)
        camera.watch_light(frame, picture)
        camera.times.append(frame.t)

    def health(self, now: float, worker: Health, mask: int = 0) -> Health:
        """One mask's, from any thread. `worker` is the health of the tracking thread itself."""
        working = [camera for camera in self._cameras if not camera.is_blind(now)]
        if worker.level == "fault":
            return worker
        if not working:
            return NO_PICTURES
        track = self._tracks[mask]
        best = max(working, key=lambda camera: camera.leds_seen(mask))
        if trouble := best.light.drowning or best.light.flickering:
            return Health("fault", f"lost: {trouble}") if track.state == "lost" else Health("warning", trouble)
        if track.state == "lost":
            return Health("fault", f"lost: {track.cause}; {CURES.get(track.cause, USUAL_CURE)}")
        if track.state == "coasting" or track.warning:
            return Health("warning", track.warning or f"coasting: {track.cause}; uncover the LEDs")
        return best.pace(f"{best.leds_seen(mask)} of {self._leds[mask]} LEDs, ")

    def camera_health(self, now: float, camera: int) -> Health:
        """What tracking gets from one camera, from any thread."""
        record = self._cameras[camera]
        if record.is_blind(now):
            return NO_PICTURES
        trouble = record.light.drowning or record.light.flickering
        return Health("warning", trouble) if trouble else record.pace()

    def summary(self) -> list[str]:
        """All that was ever wrong with the light."""
        return [
            f"camera {name}: {warning}" if len(self.lights) > 1 else warning
            for name, light in zip(self._camera_names, self.lights, strict=True)
            for warning in light.summary()
        ]

    def _log(self, mask: int, track: Track) -> None:
        lost = track.state == "lost"
        if lost != self._lost[mask]:
            self._lost[mask] = lost
            log.debug("%s: %s", self._labels[mask], f"lost: {track.cause}" if lost else "found")
        if track.warning and track.t - self._warned_t[mask] >= WARNING_GAP_S:
            self._warned_t[mask] = track.t
            log.warning("%s: %s", self._labels[mask], track.warning)
