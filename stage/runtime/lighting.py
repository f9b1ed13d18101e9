"""Watches the light in each tracked picture: it steers the exposure, and says what the operator must mend."""

import logging
import math

from stage.devices.video.source import AdjustableExposure
from stage.engine import Production
from stage.geometry import Image
from stage.tracking import Track
from stage.tracking.brightness import LedMeter
from stage.tracking.exposure import LIT, DrowningDetector, ExposureControl, PictureLevels
from stage.tracking.flicker import Flicker

log = logging.getLogger(__name__)
READING_GAP_S = 0.06  # lamps change slowly, so most frames are only measured for flicker
SCENE_GAP_S = 0.5  # between looks at the whole picture, while the mask is tracked and not lit
LOG_GAP_S = 60.0
LAMP_ADVICE = "dim the tungsten lamps on the mask or use LED lamps"


class LightWatch:
    """Call it with each frame. Any thread may read `drowning` and `flickering`, which are empty when all is well."""

    def __init__(self, production: Production) -> None:
        self._settings = production.settings.camera
        self.camera: AdjustableExposure | None = None
        self.drowning = self.flickering = ""
        self._meters = [LedMeter(len(mask.leds)) for mask in production.masks]
        self._flickers = [Flicker(len(mask.leds)) for mask in production.masks]
        self._drowning = DrowningDetector(production.settings.tracking.contrast)
        self._control = ExposureControl(self._settings.first_exposure_ms, self._settings.fps)
        self._read_t = self._scene_t = -math.inf
        self._scene = PictureLevels(0, 0, has_light=False)
        self._logged_t: dict[str, float] = {}
        self._ever_drowning = ""

    def __call__(self, track: Track, picture: Image, mask: int = 0) -> None:
        """`track` is of that mask."""
        t = track.t
        flicker = self._flickers[mask]
        brightness = self._meters[mask].measure(track, picture)
        if brightness:
            flicker.watch(track, brightness)
        if abs(t - self._read_t) < READING_GAP_S:
            return
        self._read_t = t
        camera = self.camera if self._settings.exposure_ms == "auto" else None
        camera_ms = camera.exposure_ms if camera else None
        if brightness and track.state == "tracked" and brightness.identified.any():
            levels = brightness.levels()
            if levels.surround > LIT or not abs(t - self._scene_t) < SCENE_GAP_S:
                self._scene = PictureLevels.of(picture)
                self._scene_t = t
            self._drowning.seen(t, levels, self._scene)
            if camera and camera_ms:
                camera.ask_exposure(self._control.seen(t, levels, camera_ms))
        else:
            scene = PictureLevels.of(picture)
            self._drowning.lost(t, scene)
            if camera and camera_ms:
                camera.ask_exposure(self._control.lost(t, scene))
        self.drowning = self._describe_drowning() if self._drowning.at(t) else ""
        self.flickering = flicker.warning(t)
        self._ever_drowning = self.drowning or self._ever_drowning
        for kind, warning in (("drowning", self.drowning), ("flickering", self.flickering)):
            if warning and t - self._logged_t.get(kind, -math.inf) >= LOG_GAP_S:
                self._logged_t[kind] = t
                log.warning("tracking: %s", warning)

    def summary(self) -> list[str]:
        """All that was ever wrong."""
        warnings = dict.fromkeys([self._ever_drowning, *(flicker.warning() for flicker in self._flickers)])
        return [warning for warning in warnings if warning]

    def _describe_drowning(self) -> str:
        if self.camera is None:
            also = "film with a shorter exposure"
        elif self.camera.exposure_ms is None:
            also = "shorten the exposure in the camera's own tool"
        elif self._settings.exposure_ms != "auto":
            also = "set camera.exposure_ms to auto"
        else:
            also = "fit the camera with a band-pass filter for the LEDs"
        verb = "are" if self._drowning.is_certain else "may be"
        return f"lamps {verb} drowning the LEDs; {LAMP_ADVICE}, or {also}"
