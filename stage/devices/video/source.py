"""What a real camera, a video file and the simulator's camera have in common."""

import queue
from collections.abc import Callable, Iterator
from typing import Protocol

from stage.devices.worker import Worker
from stage.errors import UserError
from stage.geometry import Image

Deliver = Callable[[float, Image], None]  # the time on `perf_counter`, and a grey picture
FIRST_PICTURE_S = 5.0
MOST_WAITING = 4


class AdjustableExposure(Protocol):
    exposure_ms: float | None  # None while the camera does not take an exposure

    def ask_exposure(self, ms: float) -> None: ...


class CameraSource(Worker):
    """While it is entered, it delivers each picture with the time of its exposure."""

    def __init__(self, deliver: Deliver | None = None) -> None:
        super().__init__("camera")
        self._deliver: Deliver = deliver or (lambda t, picture: None)

    @property
    def exposure(self) -> AdjustableExposure | None:
        """None for footage, whose exposure was settled when it was filmed."""
        return None

    def pictures(self, seconds: float) -> Iterator[Image]:
        """In place of entering it: the pictures of its first seconds. Those that the caller is late for are dropped."""
        waiting: queue.Queue[tuple[float, Image]] = queue.Queue(MOST_WAITING)

        def keep(t: float, picture: Image) -> None:
            if not waiting.full():
                waiting.put((t, picture))

        self._deliver = keep
        with self:
            try:
                start, picture = waiting.get(timeout=FIRST_PICTURE_S)
                t = start
                while t - start < seconds:
                    yield picture
                    t, picture = waiting.get(timeout=FIRST_PICTURE_S)
            except queue.Empty:
                raise NoPicturesError(self.health.message) from None


class NoPicturesError(UserError):
    """The message is the camera's health."""


class WrongSizeError(UserError):
    def __init__(self, size: tuple[int, ...], calibrated: tuple[int, int]) -> None:
        super().__init__(wrong_size("the camera", size, calibrated))
        self.size = size


def wrong_size(what: str, size: tuple[int, ...], calibrated: tuple[int, int]) -> str:
    return (
        f"{what} gives {size[0]}x{size[1]}, and the rig was calibrated at {calibrated[0]}x{calibrated[1]}; "
        "use that size, or calibrate again"
    )
