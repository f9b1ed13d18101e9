"""A video file in place of a camera."""

import time
from collections.abc import Iterator
from itertools import takewhile

from stage.devices.video.footage import Footage
from stage.devices.video.source import CameraSource, Deliver
from stage.devices.worker import Health
from stage.errors import FileError, Problem
from stage.geometry import Image


class VideoCamera(CameraSource):
    """Footage in place of a camera: at its own pace, over and over."""

    def __init__(self, footage: Footage, deliver: Deliver | None = None) -> None:
        super().__init__(deliver)
        self._footage = footage

    def pictures(self, seconds: float) -> Iterator[Image]:
        """Every one, as fast as the file can be read."""
        return (frame.picture for frame in takewhile(lambda frame: frame.t < seconds, self._footage.timed()))

    def serve(self) -> None:
        footage = self._footage
        start = time.perf_counter()
        while footage.path.is_file():
            length_s = 0.0
            for frame in footage.timed():
                self.report(Health("good", "; ".join(["playing a video file", *footage.remarks.values()])))
                for t, picture in frame.exposures:
                    if self.stopping.wait(max(start + t - time.perf_counter(), 0)):
                        return
                    self._deliver(start + t, picture)
                length_s = frame.t + 1 / footage.fps
            start += length_s
            if self.stopping.wait(0.001):
                return
        raise FileError(Problem(footage.path, None, "no such file"))
