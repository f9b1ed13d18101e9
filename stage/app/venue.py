"""What a live show and a replay both need round the event loop: a window, controls, sound and the console."""

import gc
import math
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from typing import TypeVar

import cv2

from stage.app.controls import Controls
from stage.console.operator import OperatorPage, Panel
from stage.console.server import Console
from stage.cues import Happening, LineChanged
from stage.devices.keep_awake import KeepAwake
from stage.devices.worker import Health, Worker
from stage.engine import Engine
from stage.formats.sound import Sound
from stage.projection.context import open_offscreen
from stage.projection.outputs import Offscreen, Output, ScreenWindow
from stage.projection.projector_window import ProjectorWindow
from stage.runtime.switchboard import Switchboard
from stage.simulator import monitor

AnyWorker = TypeVar("AnyWorker", bound=Worker)
SWITCH_INTERVAL_S = 0.0005  # at Python's usual 5 ms, one busy thread could cost the drawing thread its frame


class Venue(ExitStack):
    """Leaving it closes all that was started."""

    def __init__(self, engine: Engine, clock: Callable[[], float]) -> None:
        super().__init__()
        self.engine, self.production, self.board = engine, engine.production, Switchboard(clock)
        self.controls = Controls(self.production.settings, self.production.names, self.board)
        self.window: ScreenWindow | None = None
        self.other_addresses: list[str] = []
        self._console: Console | None = None

    @property
    def addresses(self) -> list[str]:
        """Where cues are taken."""
        osc, console = self.controls.osc, self._console
        found = [
            osc and osc.port and f"osc {self.production.settings.osc.host}:{osc.port}",
            *self.other_addresses,
            console and console.url and f"console {console.url}",
        ]
        return [address for address in found if isinstance(address, str)]

    def start(self, worker: AnyWorker) -> AnyWorker:
        self.board.gauges[worker.name] = lambda: worker.health
        self.enter_context(worker)
        return worker

    def open_output(self, headless: bool, house_view: bool) -> Output:
        """With `house_view` the window is for the audience's view, and the projector's frames go to a texture."""
        settings, size = self.production.settings.projector, self.production.rig.projector.size
        press = partial(self.controls.press, "keyboard")
        if headless:
            self.callback(open_offscreen().close)
            return Offscreen(size)
        self.start(KeepAwake())
        if house_view:
            self.window = ScreenWindow("hypermask", monitor.SIZE, None, press)
        else:
            self.window = ProjectorWindow(settings, size, press, partial(self.board.notify, "projector"))
        self.callback(self.window.close)
        if isinstance(window := self.window, ProjectorWindow):
            self.board.gauges["window"] = lambda: Health("fault" if window.trouble else "good", window.trouble)
            return window
        return Offscreen(size)

    def line_listener(self, play: Callable[[LineChanged, Sound | None], object]) -> Callable[[Happening], None]:
        def listen(happening: Happening) -> None:
            if isinstance(happening, LineChanged):
                line = self.engine.programme.lines.get(happening.cue or "")
                play(happening, line.sound if line else None)

        return listen

    def open_doors(self, panels: Sequence[Panel]) -> None:
        """Start the console, wait until the ports are open, and tune Python for steady frames."""
        if self.production.settings.console.enabled:
            page = OperatorPage(self.board, self.production.names, partial(self.controls.press, "console"), panels)
            self._console = self.start(Console(self.production.settings.console, page.routes))
        for server in (self.controls.osc, self._console):
            if server and server.name in self.board.gauges:
                server.tried.wait(5)
        cv2.setNumThreads(1)
        self.callback(sys.setswitchinterval, sys.getswitchinterval())
        sys.setswitchinterval(SWITCH_INTERVAL_S)
        gc.freeze()  # a full collection over all that was imported takes several frames
        self.callback(gc.unfreeze)

    def repeat(
        self, step: Callable[[], None], clock: Callable[[], float], seconds: float | None, stop: Callable[[], bool]
    ) -> tuple[int, float]:
        """Until the time is up, the window is closed, or `stop` says so. Returns the steps and the seconds."""
        steps, start = 0, clock()
        while clock() < start + (seconds or math.inf) and not stop() and not (self.window and self.window.closed):
            step()
            steps += 1
        return steps, clock() - start
