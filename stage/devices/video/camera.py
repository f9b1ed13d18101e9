"""The real camera that tracks the mask."""

import math
import time
from contextlib import ExitStack, closing

import cv2
import numpy as np

from stage.devices.video.capture import FROZEN_S, CameraMode, OpenCamera, opened
from stage.devices.video.choice import CameraChoice
from stage.devices.video.exposure import ExposureSetter, exposure_setter
from stage.devices.video.interlace import Deinterlacer
from stage.devices.video.rate import RateMeter
from stage.devices.video.repeats import RepeatDetector
from stage.devices.video.source import AdjustableExposure, CameraSource, Deliver, WrongSizeError
from stage.devices.worker import STARTING, Health
from stage.errors import UserError
from stage.geometry import Image
from stage.production.settings.equipment import CameraSettings

BLANK_LEVEL = 40  # a dark stage can give the same black picture for ever, and that is no fault
WHITE_LEVEL = 250  # nor is a picture that is overexposed all over
SLOW_CURE = "give it a USB port of its own, calibrate at a smaller size, or lower camera.fps"


def grey(picture: object) -> Image:
    array = np.asarray(picture, np.uint8)
    return np.asarray(cv2.cvtColor(array, cv2.COLOR_BGR2GRAY), np.uint8) if array.ndim == 3 else array


class Camera(CameraSource):
    """Reads as fast as the camera gives, so that no stale frame waits in the driver's queue."""

    def __init__(
        self, settings: CameraSettings, size: tuple[int, int], deliver: Deliver | None = None, section: str = "camera"
    ) -> None:
        super().__init__(deliver)
        self._settings = settings
        self._size = size
        self._choice = CameraChoice(settings.device, f"{section}.device")
        self.exposure_ms: float | None = None  # as the camera reports it; None unless it is manual
        self._wanted_ms = settings.first_exposure_ms
        self._sent_ms: float | None = None
        self._reported_slow = False

    @property
    def exposure(self) -> AdjustableExposure:
        return self

    def ask_exposure(self, ms: float) -> None:
        """Returns at once. The camera's own thread sets it, between two frames."""
        self._wanted_ms = ms

    def serve(self) -> None:
        try:
            with opened(self._choice, self._choice.find()) as device, ExitStack() as stack:
                mode = device.set_mode(CameraMode(self._size, self._settings.fps))
                setter = exposure_setter(device, stack)
                self._set_first_exposure(setter)
                self._watch(device, mode, setter)
        finally:
            self.exposure_ms = None

    def _set_first_exposure(self, setter: ExposureSetter) -> None:
        wanted = self._settings.first_exposure_ms  # one that most cameras have, if it is `auto`
        self._wanted_ms = wanted
        self._sent_ms = wanted
        got = setter.set(wanted, round)
        self.exposure_ms = got if got and 0.6 < got / wanted < 1.6 else None

    def _follow_exposure(self, setter: ExposureSetter) -> None:
        wanted = self._wanted_ms
        if self.exposure_ms and wanted != self._sent_ms:
            self._sent_ms = wanted
            got = setter.set(wanted, math.floor)
            if got and got > 0:  # a value beyond the camera's range is refused, and the last one stays
                self.exposure_ms = got

    def _watch(self, device: OpenCamera, mode: CameraMode, setter: ExposureSetter) -> None:
        previous = None
        changed_at = time.perf_counter()
        repeats = RepeatDetector()
        interlace = Deinterlacer()
        rate = RateMeter(self._settings.fps)
        first_ms = self.exposure_ms
        with closing(device.frames(self)) as frames:
            for t, frame in frames:
                picture = grey(frame)
                if picture.shape[::-1] != self._size:
                    raise WrongSizeError(picture.shape[::-1], self._size)
                if first_ms and self.exposure_ms:
                    t -= (self.exposure_ms - first_ms) / 2000  # a stamp follows the exposure's end; we want its middle
                exposed_t = repeats.exposed_at(t, picture)
                now = time.perf_counter()
                same = previous is not None and cv2.norm(picture, previous, cv2.NORM_INF) == 0
                if same and picture.max() > BLANK_LEVEL and picture.min() < WHITE_LEVEL:
                    if now - changed_at > FROZEN_S:
                        raise UserError("the camera's picture is frozen; check its cable")
                    self.stopping.wait(0.002)
                    continue
                previous = picture
                changed_at = now
                if exposed_t is not None:
                    self._deliver(exposed_t, interlace.fields(picture)[-1])
                    rate.count(exposed_t)
                    if rate.fps is not None:
                        self._describe(mode, rate, setter.advice, repeats.share, interlace.found)
                self._follow_exposure(setter)

    def _describe(self, mode: CameraMode, rate: RateMeter, advice: str, repeated: float, interlaced: bool) -> None:
        facts = [f"{mode} at {rate.fps:.0f} fps"]
        warnings = []
        if rate.is_slow:
            facts = [str(mode)]
            warnings.append(rate.complaint(mode, SLOW_CURE))
        if self.exposure_ms:
            facts.append(f"exposure {self.exposure_ms:.2g} ms")
        else:
            warnings.append(f"did not take a manual exposure of {self._settings.first_exposure_ms:g} ms; {advice}")
        if repeated:
            facts.append(f"{repeated:.0%} of frames repeated")
        if interlaced:
            facts.append("interlaced")
        health = Health("warning" if warnings else "good", "; ".join([", ".join(facts), *warnings]))
        if health.level == self.health.level and rate.is_slow == self._reported_slow and self.health is not STARTING:
            self.health = health  # the figures change too often for the log
        else:
            self._reported_slow = rate.is_slow
            self.report(health)
