"""The event loop: commands, the face, the pose, the light."""

import logging
from collections import deque
from collections.abc import Callable, Mapping

import numpy as np

from stage.cues import Command, Happening, Refused
from stage.engine import Engine, Picture, Programme
from stage.face import Repertoire
from stage.geometry import Image
from stage.production.calibration.surface import Surface
from stage.projection.outputs import Output, read_box
from stage.projection.painter import Painter
from stage.runtime.pacing import Pacer
from stage.runtime.switchboard import Status, Switchboard
from stage.takes.recorder import Recorder

log = logging.getLogger(__name__)
VIEW_MARGIN = 1.12


class FrameLoop:
    def __init__(self, engine: Engine, surface: Surface, output: Output, pacer: Pacer, board: Switchboard) -> None:
        production = engine.production
        self.listeners: list[Callable[[Happening], None]] = []
        self.watchers: list[Callable[[Status, float], None]] = []  # each frame, with the time of its light
        self.recorders: list[Recorder] = []
        self.chores: deque[Callable[[], object]] = deque()  # other threads' errands, run between two frames
        self.frames = 0
        self._commands: deque[tuple[float, str, Command]] = deque()
        self._engine, self._output, self._pacer, self._board = engine, output, pacer, board
        self._painter = Painter(
            production.repertoire,
            surface,
            production.mask.anchors,
            production.rig.projector,
            production.settings.projector,
        )
        self.face_pass = self._painter.face_pass
        low, high = surface.vertices.min(0), surface.vertices.max(0)
        self._middle, self._height_mm = (low + high) / 2, high[1] - low[1]

    def step(self) -> None:
        self._output.poll()
        self._take_commands()
        visage = self._engine.visage()
        self.face_pass.set_characters(self._engine.production.repertoire.characters)
        self._painter.paint_face(visage)
        self._output.begin()
        picture = self._engine.picture(visage, self._pacer.wait())
        self._painter.paint_mask(picture.aim, picture.brightness)
        if self._board.face_view_wanted:
            self._board.face_view, self._board.face_view_wanted = self._face_view(picture), False
        self._output.present()
        t_light = self._pacer.swapped()
        self.frames += 1
        status = self._board.status = Status.of(self._engine, picture, self.frames, self._board.handled)
        for recorder in self.recorders:
            recorder.drew(picture.t, t_light)
        for watcher in self.watchers:
            watcher(status, t_light)

    def step_safely(self) -> None:
        """A fault costs one black frame, never the show."""
        try:
            self.step()
        except Exception as error:
            log.debug("a frame failed", exc_info=True)
            self._board.notify("projector", f"a frame failed ({type(error).__name__}: {error})")
            self._output.begin()
            self._pacer.wait()
            self._output.present()
            self._pacer.swapped()

    def _take_commands(self) -> None:
        while self.chores:
            self.chores.popleft()()
        self._commands += self._board.take()
        while self._commands:  # if one fails, those behind it are left for the next frame
            t, source, command = self._commands.popleft()
            self.announce(self._engine.obey(t, source, command))
            for recorder in self.recorders:
                recorder.obeyed(self._engine.now, source, command)
        self.announce(self._engine.advance(self._pacer.now()))
        for recorder in self.recorders:
            recorder.pulled(self._engine.now, self._engine.pulls)

    def _reload(self, programme: Programme) -> None:
        self.announce(self._engine.reload(self._engine.now, programme))
        for recorder in self.recorders:
            recorder.reloaded(self._engine.now, programme)

    def edit(self, programme: Programme) -> None:
        """Any thread may hand over an edited show."""
        self.chores.append(lambda: self._reload(programme))

    def adopt(self, repertoire: Repertoire, files: Mapping[str, bytes]) -> None:
        """Between two frames. `files` are those of the production that made the change, for the take."""
        self.announce(self._engine.adopt(self._engine.now, repertoire))
        for recorder in self.recorders:
            recorder.adopted(self._engine.now, files)

    def announce(self, happenings: list[Happening]) -> None:
        for happening in happenings:
            if isinstance(happening, Refused):
                self._board.notify(happening.source, happening.reason)
            for listener in self.listeners:
                listener(happening)

    def _face_view(self, picture: Picture) -> Image:
        """The part of the projector's frame where the mask is."""
        if picture.aim is None:
            return np.zeros((8, 8, 3), np.uint8)
        lens = self._engine.production.rig.projector.resized(self._output.size)
        middle = picture.aim.pose.apply(self._middle)
        side = int(np.clip(VIEW_MARGIN * self._height_mm / lens.millimetres_per_pixel(middle), 8, min(lens.size)))
        left, top = np.clip(lens.pixels(middle) - side / 2, 0, np.array(lens.size) - side).astype(int).tolist()
        return read_box((left, top, side, side), lens.size[1])
