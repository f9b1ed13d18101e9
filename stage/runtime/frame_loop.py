"""The one frame loop. A show, a render, a replay and the benchmark differ in its pacer and in their devices."""

import logging
import math
from collections import deque
from collections.abc import Callable, Mapping, Sequence

from stage.cues import Happening, Refused
from stage.engine import Engine, Programme
from stage.face import Repertoire, Visage
from stage.runtime.command_queue import CommandQueue, PostedCommand
from stage.runtime.display import Display
from stage.runtime.load_shedding import LoadShedder
from stage.runtime.notices import Notices
from stage.runtime.observers import ShowObserver
from stage.runtime.pacing import Pacer
from stage.runtime.status import Status
from stage.runtime.tasks import TaskQueue

log = logging.getLogger(__name__)


class FrameLoop:
    """For the drawing thread only. Other threads reach it through `commands` and `tasks`."""

    def __init__(
        self,
        engine: Engine,
        pacer: Pacer,
        display: Display | None,
        *,
        observers: Sequence[ShowObserver] = (),
        commands: CommandQueue | None = None,
        tasks: TaskQueue | None = None,
        notices: Notices | None = None,
        shedder: LoadShedder | None = None,
    ) -> None:
        """With no display it runs the cues, and neither poses nor draws a face. With no shedder it gives up nothing."""
        self._engine = engine
        self._pacer = pacer
        self._display = display
        self._observers = tuple(observers)
        self._commands = commands or CommandQueue(pacer.now)
        self._tasks = tasks or TaskQueue()
        self._notices = notices or Notices()
        self._shedder = shedder
        self._batch: deque[PostedCommand] = deque()
        self._frames = 0

    def step(self) -> None:
        engine = self._engine
        display = self._display
        if display is None:
            self._advance()
            self._pacer.wait()
            self._pacer.swapped()
            return
        display.poll()
        self._advance()
        visages = engine.visages()
        self._draw_faces(display, visages)
        pictures = engine.pictures(visages, self._pacer.wait())  # the poses are read here, as late as they can be
        display.draw_masks(pictures)
        t_light = self._pacer.swapped()
        if self._shedder:
            self._shedder.frame_done()
        self._frames += 1
        status = Status.of(engine, pictures, self._frames, self._commands.handled)
        for observer in self._observers:
            observer.drew(status, t_light)

    def step_safely(self) -> None:
        """A fault costs one black frame, and the show goes on."""
        try:
            self.step()
        except Exception as error:
            log.debug("a frame failed", exc_info=True)
            self._notices.notify("projector", f"a frame failed ({type(error).__name__}: {error})")
            self._pacer.wait()
            if self._display:
                self._display.draw_black()
            self._pacer.swapped()

    def reload(self, programme: Programme) -> None:
        """Between two frames, go on with an edited show."""
        self.announce(self._engine.reload(self._engine.now, programme))
        for observer in self._observers:
            observer.reloaded(self._engine.now, programme)

    def adopt(self, repertoire: Repertoire, files: Mapping[str, bytes]) -> None:
        """Between two frames, go on with the faces that these changed files give."""
        self.announce(self._engine.adopt(self._engine.now, repertoire))
        for observer in self._observers:
            observer.adopted(self._engine.now, files)

    def announce(self, happenings: Sequence[Happening]) -> None:
        for happening in happenings:
            if isinstance(happening, Refused):
                self._notices.notify(happening.source, happening.reason)
            for observer in self._observers:
                observer.happened(happening)

    def _draw_faces(self, display: Display, visages: Sequence[Visage]) -> None:
        shedder = self._shedder
        detail = shedder.face_detail() if shedder else display.detail
        if detail is None and display.has_faces:
            display.keep_faces()
            return
        display.detail = detail or display.detail
        display.draw_faces(visages, self._engine.production.repertoire)
        if shedder:
            shedder.face_drawn()

    def _advance(self) -> None:
        engine = self._engine
        self._tasks.run_all()
        self._batch += self._commands.next_batch()
        while self._batch:  # if one fails, those behind it are left for the next frame
            t, source, command = self._batch.popleft()
            self.announce(engine.obey(t, source, command))
            for observer in self._observers:
                observer.obeyed(engine.now, source, command)
        self.announce(engine.advance(self._pacer.now()))
        pulls = [performer.pulls for performer in engine.performers]
        for observer in self._observers:
            observer.advanced(engine.now, pulls)


def repeat(
    step: Callable[[], None], clock: Callable[[], float], seconds: float | None, stop: Callable[[], bool]
) -> tuple[int, float]:
    """Until the time is up or `stop` says so. Returns the number of steps, and the seconds that they took."""
    steps = 0
    start = clock()
    while clock() < start + (seconds or math.inf) and not stop():
        step()
        steps += 1
    return steps, clock() - start
