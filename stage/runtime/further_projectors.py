"""The second and third projectors' windows, each of which keeps its own screen's time on its own thread."""

import logging
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from stage.devices.worker import Health
from stage.engine import Picture
from stage.projection.bindings import gl
from stage.projection.further_window import FurtherWindow
from stage.projection.gpu import Canvas
from stage.projection.painter import PaintedFace
from stage.projection.projector_view import FrameContent, ProjectorView
from stage.runtime.pacing import LivePacer
from stage.tracking import Aim, Track

log = logging.getLogger(__name__)
FAULT_SHOWN_S = 5.0


def later_aims(pictures: Sequence[Picture], delay_s: float) -> list[Aim | None]:
    """For a projector whose light comes this long after the first projector's."""
    return [each.track.aim(each.t_light + delay_s, delay_s) if each.track else None for each in pictures]


@dataclass(frozen=True)
class LiveTracks:
    newest: Callable[[], Sequence[Track | None]]  # of each mask, from any thread
    zero: float  # when their clock starts, on `perf_counter`


@dataclass(frozen=True)
class HandedFrame:
    content: FrameContent
    pictures: Sequence[Picture]


class Handover:
    """Passes the newest frame to the other threads. They get copies of the faces, which are redrawn in place."""

    def __init__(self) -> None:
        self.live: LiveTracks | None = None  # without it, the poses are those of the frame's pictures
        self._lock = threading.Lock()
        self._newest: HandedFrame | None = None
        self._taken: dict[object, HandedFrame | None] = {}
        self._canvases: dict[tuple[int, int], list[Canvas]] = defaultdict(list)
        self._copies: list[PaintedFace] = []

    def copy_faces(self, faces: Sequence[PaintedFace]) -> None:
        """For the frames that are given from now on. It changes the bound framebuffer."""
        with self._lock:
            frames = [self._newest, *self._taken.values()]
        in_use = {face.canvas for frame in frames if frame for face in frame.content.faces}
        self._copies = []
        for face in faces:
            canvases = self._canvases[face.canvas.size]
            if in_use.issuperset(canvases):
                canvases.append(Canvas(face.canvas.size, with_depth=False))
            copy = next(canvas for canvas in canvases if canvas not in in_use)
            copy.copy(face.canvas)
            in_use.add(copy)
            self._copies.append(replace(face, canvas=copy))
        gl.glFinish()  # another context sees only what has been finished

    def give(self, content: FrameContent, pictures: Sequence[Picture]) -> None:
        self._newest = HandedFrame(replace(content, faces=self._copies), pictures)

    def give_black(self) -> None:
        self._newest = None

    def take(self, taker: object) -> HandedFrame | None:
        """Its faces are left alone until that taker's next call."""
        with self._lock:
            frame = self._taken[taker] = self._newest
        return frame


class FurtherProjector:
    def __init__(
        self, window: FurtherWindow, view: ProjectorView, handover: Handover, pacer: LivePacer, delay_s: float
    ) -> None:
        """`pacer` is on `perf_counter`'s own clock. `delay_s` is its latency less the first projector's."""
        self._window = window
        self._view = view
        self._handover = handover
        self._pacer = pacer
        self._delay_s = delay_s
        self._fault = ""
        self._fault_t = 0.0
        window.keep_drawing(self._step_safely)

    def health(self) -> Health:
        if self._fault and self._pacer.now() < self._fault_t + FAULT_SHOWN_S:
            return Health("fault", self._fault)
        return self._pacer.health()

    def _step_safely(self) -> None:
        """A fault costs one black frame."""
        try:
            self._step(self._draw)
        except Exception as error:
            log.debug("a frame failed", exc_info=True)
            self._fault = f"a frame failed ({type(error).__name__}: {error})"
            self._fault_t = self._pacer.now()
            try:
                self._step(lambda _: None)
            except Exception:  # the window itself is at fault
                time.sleep(self._pacer.timing.period)

    def _step(self, draw: Callable[[float], None]) -> None:
        self._window.begin()
        t_light = self._pacer.wait()
        if self._window.showing:
            draw(t_light)
        self._window.present()
        self._pacer.swapped()

    def _draw(self, t_light: float) -> None:
        frame = self._handover.take(self)
        if frame is None:
            return
        if live := self._handover.live:
            aims = [track.aim(t_light - live.zero, self._delay_s) if track else None for track in live.newest()]
        else:
            aims = later_aims(frame.pictures, self._delay_s)
        self._view.draw(frame.content, aims)
