"""Sets a camera's exposure, in each system's own way."""

import math
from collections.abc import Callable
from contextlib import ExitStack
from typing import Protocol

import cv2

from stage.devices.video.capture import OpenCamera
from stage.devices.video.uvc import UvcExposure

ToStep = Callable[[float], int]  # rounds to one of the camera's steps
V4L2_MANUAL = 1
OWN_TOOL = "set it in the camera's own tool"


class ExposureSetter(Protocol):
    advice: str  # for when the exposure is not taken

    def set(self, ms: float, to_step: ToStep) -> float | None:
        """Returns the exposure that the camera then reports, if it is manual."""


class V4l2Exposure:
    """In tenths of a millisecond."""

    advice = OWN_TOOL

    def __init__(self, capture: cv2.VideoCapture) -> None:
        self._capture = capture
        capture.set(cv2.CAP_PROP_AUTO_EXPOSURE, V4L2_MANUAL)

    def set(self, ms: float, to_step: ToStep) -> float | None:
        self._capture.set(cv2.CAP_PROP_EXPOSURE, max(to_step(ms * 10 + 1e-6), 1))
        manual = self._capture.get(cv2.CAP_PROP_AUTO_EXPOSURE) == V4L2_MANUAL
        return self._capture.get(cv2.CAP_PROP_EXPOSURE) / 10 if manual else None


class DirectShowExposure:
    """In powers of two of a second. Setting it makes it manual."""

    advice = OWN_TOOL

    def __init__(self, capture: cv2.VideoCapture) -> None:
        self._capture = capture

    def set(self, ms: float, to_step: ToStep) -> float | None:
        manual = self._capture.set(cv2.CAP_PROP_EXPOSURE, to_step(math.log2(ms / 1000) + 1e-6))
        return 1000 * 2.0 ** min(self._capture.get(cv2.CAP_PROP_EXPOSURE), 0) if manual else None


def exposure_setter(device: OpenCamera, stack: ExitStack) -> ExposureSetter:
    if device.driver == "V4L2":
        return V4l2Exposure(device.capture)
    if device.driver == "AVFOUNDATION":
        return UvcExposure(device.camera.port, stack)
    return DirectShowExposure(device.capture)
