"""An ordinary camera on a puppeteer, or a video in its place."""

import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import cv2
import numpy as np

from stage.devices.video.camera import FROZEN_S, list_cameras
from stage.devices.video.footage import Footage
from stage.devices.worker import Health, Worker
from stage.errors import UserError, suggest
from stage.geometry import Image
from stage.production.settings.puppet import PuppetSettings

SIZE, FPS = (640, 480), 30
WIDEST = 960  # a face needs no more, and a larger picture is shrunk


class Webcam(Worker):
    """`look` is given BGR pictures on a thread of its own. While it is busy they are dropped, and so never stale."""

    def __init__(self, settings: PuppetSettings, tracking_camera: str | None, look: Callable[[Image], Health]) -> None:
        super().__init__("webcam")
        self._settings = settings
        self._tracking_camera = tracking_camera
        self._look = look
        if settings.video:
            Footage(settings.video)  # a bad file is refused before the show starts

    def serve(self) -> None:
        looking: Future[Health] | None = None
        with ThreadPoolExecutor(1, "webcam") as pool:
            for picture in self._played(self._settings.video) if self._settings.video else self._filmed():
                if self.stopping.is_set():
                    return
                if looking is None or looking.done():
                    if looking:
                        self.report(looking.result())
                    looking = pool.submit(self._look, _shrunk(picture))

    def _played(self, path: Path) -> Iterator[Image]:
        due = time.perf_counter()
        while not self.stopping.is_set():
            footage = Footage(path)
            last_t = -1 / footage.fps
            for t, picture in footage.in_colour():
                due = max(due + t - last_t, time.perf_counter())
                last_t = t
                self.stopping.wait(due - time.perf_counter())
                yield picture

    def _filmed(self) -> Iterator[Image]:
        device = self._settings.webcam or ""
        if (source := _source(device)) is None:
            advice = f"give its number, or {suggest(device, list_cameras().values())}"
            raise UserError(f"there is no camera named {device}; {advice}")
        if self._tracking_camera is not None and source == _source(self._tracking_camera):
            raise UserError("puppet.webcam is the camera that tracks the mask; choose another")
        capture = cv2.VideoCapture(source, cv2.CAP_V4L2 if sys.platform == "linux" else cv2.CAP_ANY)
        try:
            if not capture.isOpened():
                advice = "plug it in, close other programs that use it, and check puppet.webcam"
                raise UserError(f"cannot open camera {device}; {advice}")
            capture.set(cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*"MJPG"))  # it may share USB with the other
            capture.set(cv2.CAP_PROP_FRAME_WIDTH, SIZE[0])
            capture.set(cv2.CAP_PROP_FRAME_HEIGHT, SIZE[1])
            capture.set(cv2.CAP_PROP_FPS, FPS)
            previous = None
            changed_at = time.perf_counter()
            while not self.stopping.is_set():
                found, picture = capture.read()
                if not found:
                    raise UserError("the webcam gives no pictures; check its cable")
                if previous is None or not np.array_equal(picture, previous):
                    previous = picture
                    changed_at = time.perf_counter()
                    yield np.asarray(picture, np.uint8)
                elif time.perf_counter() - changed_at > FROZEN_S:
                    raise UserError("the webcam's picture is frozen; check its cable and its shutter")
                else:
                    self.stopping.wait(0.005)
        finally:
            capture.release()


def _source(device: str) -> int | str | None:
    if (number := device.removeprefix("/dev/video")).isdecimal():
        return int(number)
    if device.startswith("/dev/"):
        return device
    return next((number for number, name in list_cameras().items() if device.casefold() in name.casefold()), None)


def _shrunk(picture: Image) -> Image:
    if (scale := WIDEST / picture.shape[1]) >= 1:
        return picture
    return np.asarray(cv2.resize(picture, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA), np.uint8)
