"""A real camera, through OpenCV."""

import math
import sys
import time
from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np

from stage.devices.worker import Health, Worker
from stage.errors import UserError, suggest
from stage.geometry import Image
from stage.production.settings.stagecraft import CameraSettings

Deliver = Callable[[float, Image], None]  # the time on `perf_counter`, and a grey picture
FROZEN_S = 1.0
BLANK_LEVEL = 40  # a dark stage can give the same black picture for ever, and that is no fault
OLDEST_DRIVER_STAMP_S = 0.25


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


class Camera(Worker):
    """Reads as fast as the camera gives, so that no stale frame waits in the driver's queue."""

    def __init__(self, settings: CameraSettings, size: tuple[int, int], deliver: Deliver) -> None:
        super().__init__("camera")
        self._settings, self._size, self._deliver = settings, size, deliver

    def serve(self) -> None:
        capture = cv2.VideoCapture(self._source(), cv2.CAP_V4L2 if sys.platform == "linux" else _other_backend())
        try:
            if not capture.isOpened():
                cure = "plug it in, close other programs that use it, and check camera.device"
                raise UserError(f"cannot open camera {self._settings.device}; {cure}")
            self._watch(capture, self._configure(capture))
        finally:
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
        wanted = self._settings.first_exposure_ms
        if capture.getBackendName() == "V4L2":  # 1 is manual, and exposure is in tenths of a millisecond
            capture.set(cv2.CAP_PROP_AUTO_EXPOSURE, 1)
            capture.set(cv2.CAP_PROP_EXPOSURE, max(round(wanted * 10), 1))
            manual, got = capture.get(cv2.CAP_PROP_AUTO_EXPOSURE) == 1, capture.get(cv2.CAP_PROP_EXPOSURE) / 10
        else:  # DirectShow's is a power of two of seconds, and setting it makes it manual
            manual = capture.set(cv2.CAP_PROP_EXPOSURE, round(math.log2(wanted / 1000)))
            got = 1000 * 2 ** min(capture.get(cv2.CAP_PROP_EXPOSURE), 0)
        if manual and 0.6 < got / wanted < 1.6:
            return Health("good", f"{self._size[0]}x{self._size[1]}, exposure {got:.2g} ms")
        return Health("warning", f"did not take a manual exposure of {wanted:g} ms; set it in the camera's own tool")

    def _watch(self, capture: cv2.VideoCapture, health: Health) -> None:
        previous, changed_at = None, time.perf_counter()
        while not self.stopping.is_set():
            grabbed = capture.grab()
            t = now = time.perf_counter()
            found, frame = capture.retrieve() if grabbed else (False, None)
            if not found:
                raise UserError("the camera gives no pictures; check its cable")
            picture = grey(frame)
            if picture.shape[::-1] != self._size:
                raise UserError(wrong_size("the camera", picture.shape[::-1], self._size))
            if previous is not None and cv2.norm(picture, previous, cv2.NORM_INF) == 0 and picture.max() > BLANK_LEVEL:
                if now - changed_at > FROZEN_S:
                    raise UserError("the camera's picture is frozen; check its cable")
                self.stopping.wait(0.002)
                continue
            driver_t = capture.get(cv2.CAP_PROP_POS_MSEC) / 1000  # V4L2's is on our clock, and free of our jitter
            if 0 <= now - driver_t < OLDEST_DRIVER_STAMP_S:
                t = driver_t
            previous, changed_at = picture, now
            self.report(health)
            self._deliver(t, picture)


def wrong_size(what: str, size: tuple[int, ...], calibrated: tuple[int, int]) -> str:
    return (
        f"{what} gives {size[0]}x{size[1]}, and the rig was calibrated at {calibrated[0]}x{calibrated[1]}; "
        "use that size, or calibrate again"
    )


def _other_backend() -> int:
    return cv2.CAP_DSHOW if sys.platform == "win32" else cv2.CAP_ANY
