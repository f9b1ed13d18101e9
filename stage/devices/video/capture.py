"""Opens a camera through OpenCV, asks for a mode, and reads its frames with the times at which they arrived."""

import logging
import os
import threading
import time
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import cv2
import numpy as np

from stage.devices.video.choice import CameraChoice
from stage.devices.video.listing import AttachedCamera, attached_cameras, backend
from stage.devices.video.permission import refusal
from stage.devices.worker import Health, Worker
from stage.errors import UserError
from stage.geometry import Image

log = logging.getLogger(__name__)
STALL_S = 1.0
FROZEN_S = 1.0
# Also how long V4L2's `grab` may block, in place of its own 10 s. It cannot be as short as STALL_S: once the wait for
# the first frame has timed out, every later `grab` fails, so a camera that is slow to start would never open.
FIRST_FRAME_S = 3
OLDEST_DRIVER_STAMP_S = 0.25
NO_PICTURES = "the camera gives no pictures; check its cable, and close other programs that use it"


@dataclass(frozen=True)
class CameraMode:
    size: tuple[int, int]
    fps: float  # 0 if the driver does not say
    encoding: str = "MJPG"  # USB 2 is too slow for raw 60 fps. Empty if the driver does not say, as on macOS

    def __str__(self) -> str:
        return f"{self.size[0]}x{self.size[1]} {self.encoding}".strip()


class OpenCamera:
    def __init__(self, capture: cv2.VideoCapture, camera: AttachedCamera, choice: CameraChoice) -> None:
        self._choice = choice
        self.capture = capture
        self.camera = camera
        self.driver = capture.getBackendName()
        self._waiting_since: float | None = None

    def set_mode(self, wanted: CameraMode) -> CameraMode:
        """Returns the mode that the driver then reports. DirectShow's rate is only the request, so measure it too."""
        encoding = [(cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*wanted.encoding))]
        size = [(cv2.CAP_PROP_FRAME_WIDTH, wanted.size[0]), (cv2.CAP_PROP_FRAME_HEIGHT, wanted.size[1])]
        rate = [(cv2.CAP_PROP_FPS, wanted.fps)]
        # DirectShow reopens the device for a rate or a size, and forgets the encoding.
        # The others choose among the rates of the encoding and size that are already set.
        steps = [*rate, *size, *encoding] if self.driver == "DSHOW" else [*encoding, *size, *rate]
        for name, value in steps:
            self.capture.set(name, value)
        width = round(self.capture.get(cv2.CAP_PROP_FRAME_WIDTH))
        height = round(self.capture.get(cv2.CAP_PROP_FRAME_HEIGHT))
        fps = self.capture.get(cv2.CAP_PROP_FPS)
        code = (int(self.capture.get(cv2.CAP_PROP_FOURCC)) & 0xFFFFFFFF).to_bytes(4, "little").strip()
        return CameraMode((width, height), fps if fps > 0 else 0, code.decode() if code.isalnum() else "")

    def frames(self, worker: Worker) -> Generator[tuple[float, Image], None, None]:
        """Until the worker stops. A bad frame is left out. Close the iterator after use."""
        done = threading.Event()
        threading.Thread(target=self._report_stalls, args=(worker, done), name="camera stall", daemon=True).start()
        deadline = time.perf_counter() + FIRST_FRAME_S
        shape = None
        try:
            while not worker.stopping.is_set():
                t, picture = self._read()
                if picture is None or picture.shape != (shape or picture.shape):
                    if time.perf_counter() > deadline:
                        raise UserError(refusal(self.camera.number) or NO_PICTURES)
                    worker.stopping.wait(0.002)  # an unplugged camera fails at once
                    continue
                self._waiting_since = None
                yield t, picture
                if shape is None:  # the caller has accepted the first picture
                    shape = picture.shape
                    self._choice.keep(self.camera)
                self._waiting_since = time.perf_counter()
                deadline = self._waiting_since + STALL_S
        finally:
            done.set()
            if shape is not None:
                self._choice.keep(self.camera)  # another of its model may have been plugged in meanwhile

    def _read(self) -> tuple[float, Image | None]:
        try:
            grabbed = self.capture.grab()
            t = time.perf_counter()
            found, frame = self.capture.retrieve() if grabbed else (False, None)
        except cv2.error as error:
            log.debug("a frame cannot be decoded, and is left out: %s", error)
            return 0, None
        if not found or frame is None or not frame.size:
            return 0, None
        if self.driver == "DSHOW":  # its `grab` returns at once, and `retrieve` waits for the frame
            t = time.perf_counter()
        elif self.driver == "V4L2":
            driver_t = self.capture.get(cv2.CAP_PROP_POS_MSEC) / 1000  # on our clock, and free of our jitter
            if 0 <= t - driver_t < OLDEST_DRIVER_STAMP_S:
                t = driver_t
        return t, np.asarray(frame, np.uint8)

    def _report_stalls(self, worker: Worker, done: threading.Event) -> None:
        """On a thread of its own, because the camera's thread is then blocked in the driver."""
        while not done.wait(STALL_S / 10):
            since = self._waiting_since
            if since is not None and time.perf_counter() - since > STALL_S:
                worker.report(Health("fault", NO_PICTURES))


@contextmanager
def opened(choice: CameraChoice, camera: AttachedCamera) -> Iterator[OpenCamera]:
    """`camera` is what `choice` found. Once it has given pictures, the choice keeps to it."""
    os.environ.setdefault("OPENCV_VIDEOIO_V4L_SELECT_TIMEOUT", str(FIRST_FRAME_S))  # OpenCV reads it only once
    capture = cv2.VideoCapture(camera.number, backend())
    try:
        if not capture.isOpened():
            advice = f"close other programs that use it, {choice.advice(attached_cameras())}"
            raise UserError(refusal(camera.number) or f"cannot open {camera.name}; {advice}")
        yield OpenCamera(capture, camera, choice)
    finally:
        capture.release()
