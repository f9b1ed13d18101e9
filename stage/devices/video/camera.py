"""A real camera, through OpenCV."""

import math
import sys
import time
from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np

from stage.devices.video.interlace import Deinterlacer
from stage.devices.video.repeats import RepeatDetector
from stage.devices.video.source import AdjustableExposure, CameraSource, Deliver, WrongSizeError
from stage.devices.worker import Health
from stage.errors import UserError, suggest
from stage.geometry import Image
from stage.production.settings.equipment import CameraSettings

FROZEN_S = 1.0
BLANK_LEVEL = 40  # a dark stage can give the same black picture for ever, and that is no fault
WHITE_LEVEL = 250  # nor is a picture that is overexposed all over
OLDEST_DRIVER_STAMP_S = 0.25
V4L2_MANUAL = 1


def grey(picture: object) -> Image:
    array = np.asarray(picture, np.uint8)
    return np.asarray(cv2.cvtColor(array, cv2.COLOR_BGR2GRAY), np.uint8) if array.ndim == 3 else array


def list_cameras() -> dict[int, str]:
    """Names by number, where the system tells them: on Linux."""
    found = {}
    for folder in Path("/sys/class/video4linux").glob("video[0-9]*"):
        try:
            if (folder / "index").read_text().strip() == "0":  # the others carry metadata
                found[int(folder.name.removeprefix("video"))] = (folder / "name").read_text().strip()
        except OSError:
            continue
    return dict(sorted(found.items()))


class Camera(CameraSource):
    """Reads as fast as the camera gives, so that no stale frame waits in the driver's queue."""

    def __init__(self, settings: CameraSettings, size: tuple[int, int], deliver: Deliver | None = None) -> None:
        super().__init__(deliver)
        self._settings = settings
        self._size = size
        self.exposure_ms: float | None = None  # as the camera reports it; None unless it is manual
        self._wanted_ms = settings.first_exposure_ms
        self._sent_ms: float | None = None

    @property
    def exposure(self) -> AdjustableExposure:
        return self

    def ask_exposure(self, ms: float) -> None:
        """Returns at once. The camera's own thread sets it, between two frames."""
        self._wanted_ms = ms

    def serve(self) -> None:
        capture = cv2.VideoCapture(self._source(), cv2.CAP_V4L2 if sys.platform == "linux" else _other_backend())
        try:
            if not capture.isOpened():
                advice = "plug it in, close other programs that use it, and check camera.device"
                raise UserError(f"cannot open camera {self._settings.device}; {advice}")
            self._watch(capture, self._configure(capture))
        finally:
            self.exposure_ms = None
            capture.release()

    def _source(self) -> int | str:
        device = self._settings.device
        if device.isdecimal() or device.startswith("/dev/"):
            return int(device) if device.isdecimal() else device
        cameras = list_cameras()
        for number, name in cameras.items():
            if device.casefold() in name.casefold():
                return number
        raise UserError(f"there is no camera named {device}; give its number, or {suggest(device, cameras.values())}")

    def _configure(self, capture: cv2.VideoCapture) -> Health:
        capture.set(cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*"MJPG"))  # USB 2 is too slow for raw 60 fps
        capture.set(cv2.CAP_PROP_FRAME_WIDTH, self._size[0])
        capture.set(cv2.CAP_PROP_FRAME_HEIGHT, self._size[1])
        capture.set(cv2.CAP_PROP_FPS, self._settings.fps)
        if capture.getBackendName() == "V4L2":
            capture.set(cv2.CAP_PROP_AUTO_EXPOSURE, V4L2_MANUAL)
        wanted = self._wanted_ms = self._settings.first_exposure_ms  # one that most cameras have, if it is `auto`
        got = self._expose(capture, wanted, round)
        self.exposure_ms = got if got and 0.6 < got / wanted < 1.6 else None
        if self.exposure_ms:
            return Health("good", f"{self._size[0]}x{self._size[1]}")
        return Health("warning", f"did not take a manual exposure of {wanted:g} ms; set it in the camera's own tool")

    def _expose(self, capture: cv2.VideoCapture, ms: float, to_step: Callable[[float], int]) -> float | None:
        """Returns the exposure that the camera then reports, if it is manual."""
        self._sent_ms = ms
        if capture.getBackendName() == "V4L2":  # in tenths of a millisecond
            capture.set(cv2.CAP_PROP_EXPOSURE, max(to_step(ms * 10 + 1e-6), 1))
            manual = capture.get(cv2.CAP_PROP_AUTO_EXPOSURE) == V4L2_MANUAL
            return capture.get(cv2.CAP_PROP_EXPOSURE) / 10 if manual else None
        # DirectShow's is a power of two of seconds, and setting it makes it manual.
        manual = capture.set(cv2.CAP_PROP_EXPOSURE, to_step(math.log2(ms / 1000) + 1e-6))
        return 1000 * 2.0 ** min(capture.get(cv2.CAP_PROP_EXPOSURE), 0) if manual else None

    def _watch(self, capture: cv2.VideoCapture, health: Health) -> None:
        previous = None
        changed_at = time.perf_counter()
        repeats = RepeatDetector()
        interlace = Deinterlacer()
        first_ms = self.exposure_ms
        while not self.stopping.is_set():
            if self.exposure_ms and self._wanted_ms != self._sent_ms:
                got = self._expose(capture, self._wanted_ms, math.floor)
                if got and got > 0:  # a value beyond the camera's range is refused, and the last one stays
                    self.exposure_ms = got
            t, picture = self._read(capture)
            if first_ms and self.exposure_ms:
                t -= (self.exposure_ms - first_ms) / 2000  # a stamp follows the exposure's end, and we want its middle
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
                self._describe(health, repeats.share, interlace.found)
                self._deliver(exposed_t, interlace.fields(picture)[-1])

    def _read(self, capture: cv2.VideoCapture) -> tuple[float, Image]:
        grabbed = capture.grab()
        now = time.perf_counter()
        found, frame = capture.retrieve() if grabbed else (False, None)
        if not found:
            raise UserError("the camera gives no pictures; check its cable")
        picture = grey(frame)
        if picture.shape[::-1] != self._size:
            raise WrongSizeError(picture.shape[::-1], self._size)
        driver_t = capture.get(cv2.CAP_PROP_POS_MSEC) / 1000  # V4L2's is on our clock, and free of our jitter
        return driver_t if 0 <= now - driver_t < OLDEST_DRIVER_STAMP_S else now, picture

    def _describe(self, health: Health, repeated_share: float, interlaced: bool) -> None:
        if health.level != "good":
            self.report(health)
            return
        parts = [health.message, f"exposure {self.exposure_ms:.2g} ms"]
        parts += [f"{repeated_share:.0%} of frames repeated"] if repeated_share else []
        parts += ["interlaced"] if interlaced else []
        described = Health("good", ", ".join(parts))
        if self.health.level == "good":
            self.health = described  # the exposure changes too often for the log
        else:
            self.report(described)


def _other_backend() -> int:
    return cv2.CAP_DSHOW if sys.platform == "win32" else cv2.CAP_ANY
