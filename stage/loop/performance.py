"""Starts a show's devices round the event loop, and closes them whatever happens."""

import gc
import logging
import math
import sys
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeVar

import cv2

from stage.console.operator import OperatorPage
from stage.console.server import Console
from stage.cues import Command, Happening, LineChanged, Verb
from stage.devices.camera import Camera
from stage.devices.microphone import voice_source
from stage.devices.pacing import LivePacer, Pacer, Stepper
from stage.devices.speakers import Speakers
from stage.devices.switchboard import Status, Switchboard
from stage.devices.tables import CueTable, PoseTable
from stage.devices.video import Footage, VideoCamera, VideoWriter
from stage.devices.worker import Worker
from stage.engine import Engine, Production
from stage.geometry import Image
from stage.loop.controls import Controls
from stage.loop.eye import Eye
from stage.loop.frames import Loop
from stage.loop.loading import ShowLoader, ShowWatcher
from stage.production.audio import Sound
from stage.production.surface import Surface, load_surface
from stage.projection.context import open_offscreen
from stage.projection.outputs import Offscreen, Output, Window, choose_screen
from stage.simulator import monitor
from stage.simulator.theatre import SimulatedCamera, Theatre

log = logging.getLogger(__name__)
AnyWorker = TypeVar("AnyWorker", bound=Worker)
VIDEO_FPS = 30
SWITCH_INTERVAL_S = 0.0005  # at Python's usual 5 ms, one busy thread could cost the drawing thread its frame


@dataclass(frozen=True)
class Plan:
    simulate: bool = False
    headless: bool = False
    go: bool = False  # give the first GO at once
    poses: Path | None = None
    cues: Path | None = None
    video: Path | None = None  # film the simulated stage, frame by frame, in place of real time


class Performance(ExitStack):
    """Enter it, `open`, and `run`. OpenGL must have been started before this module is imported."""

    def __init__(self, production: Production, loader: ShowLoader | None, plan: Plan) -> None:
        super().__init__()
        self._production, self._loader, self._plan = production, loader, plan
        self.engine = Engine(production)
        self.theatre = Theatre(production) if plan.simulate else None
        self.board = Switchboard(lambda: self._pacer.now())
        self._pacer: Pacer
        self._eye = Eye(self.engine, self.board)
        self._controls = Controls(production.settings, production.names, self.board)
        self._window: Window | None = None
        self._console: Console | None = None

    def open(self) -> None:
        settings, rig, plan = self._production.settings, self._production.rig, self._plan
        surface = load_surface(self._production.mask)
        output = self._open_output()
        if plan.video and (theatre := self.theatre):
            self._pacer = Stepper(
                settings.camera.fps, rig.latency_ms, lambda t: self._eye.look(t, theatre.camera.expose(t))
            )
        else:
            self._pacer = LivePacer(settings.projector.fps, rig.latency_ms, vsync=output is self._window)
        self.loop = Loop(self.engine, surface, output, self._pacer, self.board)
        self.loop.listeners.append(self._controls.send)
        if self.theatre and isinstance(output, Offscreen):
            self._watch_theatre(self.theatre, surface, output)
        if plan.poses:
            self._eye.listeners.append(self._start(PoseTable(plan.poses, rig.latency_ms)).add)
        if plan.cues:
            self.loop.listeners.append(self._start(CueTable(plan.cues)).add)
        if isinstance(self._pacer, LivePacer):
            self.loop.step()  # shaders are compiled when they are first used
            self._start_devices(self._pacer)
        if settings.console.enabled:
            page = OperatorPage(self.board, self._production.names, partial(self._controls.press, "console"))
            self._console = self._start(Console(settings.console, page.routes))
        self._settle()
        if plan.go:
            self.board.post("script", Command(Verb.GO))

    @property
    def addresses(self) -> list[str]:
        """Where cues are taken."""
        osc, console = self._controls.osc, self._console
        found = [
            osc and osc.port and f"osc {self._production.settings.osc.host}:{osc.port}",
            console and console.url and f"console {console.url}",
        ]
        return [address for address in found if isinstance(address, str)]

    def run(self, seconds: float | None, stop: Callable[[], bool]) -> tuple[int, float]:
        """Until the time is up, the window is closed, or `stop` says so. Returns the frames and the seconds."""
        step = self.loop.step if self._plan.video else self.loop.step_safely
        first, start = self.loop.frames, self._pacer.now()
        end = math.inf if seconds is None else start + seconds
        while self._pacer.now() < end and not stop() and not (self._window and self._window.closed):
            if self._window and self.theatre:
                self._window.poll()
            step()
        return self.loop.frames - first, self._pacer.now() - start

    def _start(self, worker: AnyWorker) -> AnyWorker:
        self.board.gauges[worker.name] = lambda: worker.health
        self.enter_context(worker)
        return worker

    def _open_output(self) -> Output:
        settings, size = self._production.settings.projector, self._production.rig.projector.size
        press = partial(self._controls.press, "keyboard")
        if self._plan.headless:
            self.callback(open_offscreen().close)
            return Offscreen(size)
        if self.theatre:
            self._window = Window("hypermask: the simulated stage", monitor.SIZE, None, press)
            self.callback(self._window.close)
            return Offscreen(size)
        self._window = Window("hypermask", size, choose_screen(settings, size), press)
        self.callback(self._window.close)
        width, height = self._window.size
        if abs(width / height - size[0] / size[1]) > 0.01:
            log.warning("projector: the screen is %dx%d, and the rig's is %dx%d; calibrate again", width, height, *size)
        return self._window

    def _watch_theatre(self, theatre: Theatre, surface: Surface, output: Offscreen) -> None:
        writer = (
            self.enter_context(VideoWriter(self._plan.video, monitor.SIZE, VIDEO_FPS)) if self._plan.video else None
        )
        view = monitor.Monitor(surface, theatre.rig.projector) if writer or self._window else None

        def watch(status: Status, t_light: float) -> None:
            truth = theatre.receive(status.picture, t_light)
            if view and self._window:
                self._window.show(view.draw(output.canvas, truth, self.board.camera_view, status))
            while view and writer and writer.seconds < self._pacer.now() - 1e-6:
                writer.write(view.draw(output.canvas, truth, self.board.camera_view, status))

        self.loop.watchers.append(watch)
        if writer:
            self._route_lines(lambda line, sound: writer.play(line.t, sound, line.seconds))

    def _start_devices(self, pacer: LivePacer) -> None:
        settings, size = self._production.settings, self._production.rig.camera.size
        self.enter_context(self._eye)

        def offer(t: float, picture: Image) -> None:
            self._eye.offer(t - pacer.zero, picture)

        if self.theatre:
            self._start(SimulatedCamera(self.theatre.camera, settings.camera.fps, pacer.zero, offer))
        elif settings.camera.video:
            self._start(VideoCamera(Footage(settings.camera.video, size), offer))
        else:
            self._start(Camera(settings.camera, size, offer))
        self.board.gauges |= {"tracking": self._eye.tracking_health, "projector": pacer.health}
        self.board.gauges["delay"] = self._eye.delay_health
        self._start(voice_source(settings.voice, lambda t, block, rate: self.engine.hear(t - pacer.zero, block, rate)))
        speakers = self._start(Speakers(settings.voice))
        self._route_lines(lambda line, sound: speakers.play(sound, line.seconds) if sound else speakers.stop())
        for worker in self._controls.workers:
            self._start(worker)
        if self._loader:
            self._start(ShowWatcher(self._loader, self.loop.edits.append))

    def _route_lines(self, play: Callable[[LineChanged, Sound | None], None]) -> None:
        def listen(happening: Happening) -> None:
            if isinstance(happening, LineChanged):
                line = self.engine.programme.lines.get(happening.cue or "")
                play(happening, line.sound if line else None)

        self.loop.listeners.append(listen)

    def _settle(self) -> None:
        for server in (self._controls.osc, self._console):
            if server and server.name in self.board.gauges:
                server.tried.wait(5)
        cv2.setNumThreads(1)
        self.callback(sys.setswitchinterval, sys.getswitchinterval())
        sys.setswitchinterval(SWITCH_INTERVAL_S)
        gc.freeze()  # a full collection over all that was imported takes several frames
        self.callback(gc.unfreeze)
