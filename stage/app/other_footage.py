"""In a render, the footage of the cameras after the first, which is tracked between the first one's frames."""

import heapq
from collections.abc import Iterator, Mapping
from operator import attrgetter
from typing import NamedTuple

from stage.devices.video.footage import Footage
from stage.geometry import Image
from stage.production.calibration.rig import Rig

SAME_TIME_S = 1e-6


class CameraPicture(NamedTuple):
    due: float  # on the first camera's clock
    t: float  # the file's own time
    picture: Image
    camera: int


class OtherFootage:
    """The files begin together. Their rates and lengths may differ."""

    def __init__(self, rig: Rig, footage: Mapping[int, Footage]) -> None:
        """`footage` is by the camera's place in the rig."""
        films = [_pictures(each, camera, rig.cameras[camera].delay_ms) for camera, each in sorted(footage.items())]
        self._pictures = heapq.merge(*films, key=attrgetter("due"))
        self._next = next(self._pictures, None)

    def until(self, t: float) -> Iterator[CameraPicture]:
        while self._next and self._next.due <= t + SAME_TIME_S:
            yield self._next
            self._next = next(self._pictures, None)


def _pictures(footage: Footage, camera: int, delay_ms: float) -> Iterator[CameraPicture]:
    """A picture is due when it would arrive in a show, but never before the first camera's of the same moment."""
    for frame in footage.timed():
        for t, picture in frame.exposures:
            yield CameraPicture(t + max(-delay_ms / 1000, 0), t, picture, camera)
