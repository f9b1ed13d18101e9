"""An ordinary camera on a puppeteer, or a video in its place."""

import logging
import time
from collections.abc import Callable, Generator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import cv2
import numpy as np

from stage.devices.video.capture import FROZEN_S, CameraMode, opened
from stage.devices.video.choice import CameraChoice
from stage.devices.video.footage import Footage
from stage.devices.video.listing import AttachedCamera
from stage.devices.video.rate import RateMeter
from stage.devices.worker import Health, Worker
from stage.errors import UserError
from stage.geometry import Image
from stage.production.settings.puppet import PuppetSettings

log = logging.getLogger(__name__)
MODE = CameraMode((640, 480), 30)
SLOW_CURE = "light the face more brightly, and give the webcam a USB port of its own"
WIDEST = 960  # a face needs no more, and a larger picture is shrunk


class Webcam(Worker):
    """`look` is given BGR pictures on a thread of its own. While it is busy they are dropped, and so never stale."""

    def __init__(self, settings: PuppetSettings, tracking_camera: str | None, look: Callable[[Image], Health]) -> None:
        super().__init__("webcam")
        self._settings = settings
        self._choice = CameraChoice(settings.webcam or "", "puppet.webcam")
        self._tracking = None if tracking_camera is None else CameraChoice(tracking_camera, "camera.device")
        self._slowness = ""
        self._look = look
        if settings.video:
            Footage(settings.video)  # a bad file is refused before the show starts

    def serve(self) -> None:
        looking: Future[Health] | None = None
        pictures = self._played(self._settings.video) if self._settings.video else self._filmed()
        with ThreadPoolExecutor(1, "webcam") as pool, closing(pictures):
            for picture in pictures:
                if self.stopping.is_set():
                    return
                if looking is None or looking.done():
                    if looking:
                        self._describe(looking.result())
                    looking = pool.submit(self._look, _shrunk(picture))

    def _describe(self, seen: Health) -> None:
        self.report(Health("warning", self._slowness) if self._slowness and seen.level == "good" else seen)

    def _played(self, path: Path) -> Generator[Image, None, None]:
        due = time.perf_counter()
        while not self.stopping.is_set():
            footage = Footage(path)
            last_t = -1 / footage.fps
            for t, picture in footage.in_colour():
                due = max(due + t - last_t, time.perf_counter())
                last_t = t
                self.stopping.wait(due - time.perf_counter())
                yield picture

    def _filmed(self) -> Generator[Image, None, None]:
        tracking_camera = self._tracking_camera()
        camera = self._choice.find()
        if not self._choice.kept and tracking_camera and camera.number == tracking_camera.number:
            raise UserError("puppet.webcam is the camera that tracks the mask; choose another")
        with opened(self._choice, camera) as device, closing(device.frames(self)) as frames:
            mode = device.set_mode(MODE)
            rate = RateMeter(MODE.fps)
            previous = None
            changed_t = 0.0
            for t, picture in frames:
                if previous is not None and np.array_equal(picture, previous):
                    if t - changed_t > FROZEN_S:
                        raise UserError("the webcam's picture is frozen; check its cable and its shutter")
                    self.stopping.wait(0.005)
                    continue
                previous = picture
                changed_t = t
                rate.count(t)
                if not rate.is_slow:
                    self._slowness = ""
                elif not self._slowness:  # worded once, or the log would have a line for each new figure
                    self._slowness = rate.complaint(mode, SLOW_CURE)
                yield picture

    def _tracking_camera(self) -> AttachedCamera | None:
        if self._tracking is None:
            return None
        try:
            camera = self._tracking.find()
        except UserError as error:
            log.debug("the webcam cannot be compared with the tracking camera: %s", error)
            return None
        self._tracking.keep(camera)
        return camera


def _shrunk(picture: Image) -> Image:
    scale = WIDEST / picture.shape[1]
    if scale >= 1:
        return picture
    return np.asarray(cv2.resize(picture, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA), np.uint8)
