"""A take on the screen or the projector, with a transport; or into a video."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np

from stage.app.controls import Controls
from stage.app.replayed_spots import ReplayedSpots
from stage.app.screens import add_rate_health, open_outputs
from stage.app.workers import WorkerStack
from stage.console.operator import OperatorPage
from stage.console.panels.transport import TransportPanel
from stage.devices.audio.mix import Mix, Playback
from stage.devices.audio.speakers import Speakers
from stage.devices.video.writer import VideoWriter
from stage.geometry import Image
from stage.production.calibration.surface import load_surface
from stage.projection.outputs import Offscreen
from stage.runtime.camera_view import spots_picture
from stage.runtime.command_queue import CommandQueue
from stage.runtime.display import Display
from stage.runtime.frame_loop import FrameLoop, repeat
from stage.runtime.notices import Notices
from stage.runtime.observers import EachFrame, EachLine, LatestStatus, ShowObserver
from stage.runtime.pacing import LivePacer
from stage.runtime.status import Status
from stage.runtime.status_report import StatusReport
from stage.runtime.tasks import TaskQueue
from stage.runtime.tuning import steady_frames
from stage.simulator import monitor
from stage.takes import timeline
from stage.takes.player import Player
from stage.takes.transport import Transport

VIDEO_FPS = 30


class _TakePacer:
    """The times are the take's; the waiting, where there is any, is the screen's."""

    def __init__(self, player: Player, screen: LivePacer | None) -> None:
        self._player = player
        self._screen = screen

    def now(self) -> float:
        return self._player.t

    def wait(self) -> float:
        if self._screen:
            self._screen.wait()
        return self._player.t_light

    def swapped(self) -> float:
        if self._screen:
            self._screen.swapped()
        return self._player.t_light


class Replay(WorkerStack):
    """Enter it, and then `export`; or `open` and `run`. It sends nothing to the desks."""

    def __init__(self, player: Player, projector: bool, headless: bool) -> None:
        super().__init__()
        self._player = player
        self._take = player.take
        self._production = production = player.engine.production
        self._summary = timeline.summarise_cues(self._take, player.engine, player.read_through())
        self._commands = CommandQueue(lambda: player.t)
        self._tasks = TaskQueue()
        self._notices = Notices()
        self._status = LatestStatus()
        self._console_spots = ReplayedSpots(player.pose_history, production.rig)
        report = StatusReport(self._status.get, self._commands, self.health)
        self._controls = Controls(
            production.settings, production.names, self._commands.post, self._notices.notify, report
        )
        surfaces = [load_surface(mask) for mask in production.masks]
        outputs, self._window = open_outputs(
            self,
            production,
            headless=headless,
            audience_view=not projector,
            press=partial(self._controls.press, "keyboard"),
            complain=partial(self._notices.notify, "projector"),
        )
        self._outputs = outputs
        self._display = Display(production, surfaces, outputs)
        self._monitor = None if projector else monitor.Monitor(surfaces, production.rig)

    @property
    def addresses(self) -> list[str]:
        return self._controls.addresses()

    def export(self, paths: Mapping[int, Path], seconds: float, progress: Callable[[float], None]) -> None:
        """`paths` is by the projector's place in the rig. The audience's view has one, in the first's place."""
        fps = VIDEO_FPS if self._monitor else self._production.settings.projector.fps
        with ExitStack() as stack:
            writers = {}
            for index, path in paths.items():
                size = monitor.SIZE if self._monitor else self._outputs[index].size
                mix = self._summary.mix.over(self._take.voice())  # each writer reads it on a thread of its own
                writers[index] = stack.enter_context(VideoWriter(path, size, fps, mix))

            def write(status: Status, _: float) -> None:
                for index, writer in writers.items():
                    writer.write(self._view(status, index))

            loop = self._frame_loop(None, [EachFrame(write)])
            for frame in range(max(round(seconds * fps), 1)):
                self._player.play_to(self._take.start + frame / fps)
                loop.step()
                progress(frame / fps)

    def open(self) -> None:
        settings = self._production.settings
        window = self._window
        self._screen = LivePacer(settings.projector.fps, self._production.rig.latency_ms, self._outputs[0])
        self._speakers = self.start(Speakers(settings.voice))
        lines = self.enter_context(Speakers(settings.voice))  # for the cues that are fired by hand
        observers = [
            self._status,
            EachLine(lambda: self._player.engine.programme, lambda _, *line: lines.play(*line)),
        ]
        if self._monitor and window:
            observers.append(EachFrame(lambda status, _: window.show(self._view(status))))
        self._loop = self._frame_loop(self._screen, observers)
        self._loop.step()
        self._voice_alone = Mix(self._take.voice())
        self._transport = Transport(self._player, settings.projector.fps, self._summary.cues, self._restart_sound)
        self._controls.start(self)
        add_rate_health(self.health, self._production, self._display, self._screen.health)
        if settings.console.enabled:
            self._start_console()
        self.enter_context(steady_frames())

    def run(self, seconds: float | None, stop: Callable[[], bool]) -> None:
        window = self._window
        before = self._screen.now()
        self._restart_sound()

        def step() -> None:
            nonlocal before
            now = self._screen.now()
            happenings = self._player.play_to(self._transport.tick(now - before))
            if self._player.muted:  # then they follow from the operator's own cues
                self._loop.announce(happenings)
            self._console_spots.update(self._player.t)
            before = now
            self._loop.step_safely()

        repeat(step, self._screen.now, seconds, lambda: stop() or bool(window and window.closed))

    def _frame_loop(self, screen: LivePacer | None, observers: list[ShowObserver]) -> FrameLoop:
        return FrameLoop(
            self._player.engine,
            _TakePacer(self._player, screen),
            self._display,
            observers=observers,
            commands=self._commands,
            tasks=self._tasks,
            notices=self._notices,
        )

    def _start_console(self) -> None:
        losses = np.array([timeline.losses(self._take, mask) for mask in range(self._take.masks)])
        columns = {"waveform": timeline.waveform(self._take, self._summary.mix), "losses": losses}
        page = OperatorPage(
            production=self._production,
            post=self._commands.post,
            status=self._status.get,
            health=self.health.read,
            notices=self._notices,
            clock=lambda: self._player.t,
            camera_view=self._console_spots.view,
            face_views=self._display.face_views,
            panels=[TransportPanel(self._transport, self._tasks, columns, self._summary.cues)],
        )
        self._controls.start_console(self, page)

    def _restart_sound(self) -> None:
        transport = self._transport
        if transport.playing:
            mix = self._voice_alone if self._player.muted else self._summary.mix
            self._speakers.play(Playback(mix, self._take.seconds, transport.speed), transport.at / transport.speed)
        else:
            self._speakers.stop()

    def _view(self, status: Status, projector: int = 0) -> Image:
        """The masks are drawn where they were later measured to be, when that frame's light arrived on the night."""
        frames = [output.canvas for output in self._outputs if isinstance(output, Offscreen)]
        if self._monitor is None:
            return frames[projector].read()
        rig = self._production.rig
        history = self._player.pose_history
        t_light = self._player.t_light + (self._take.manifest.latency_ms - rig.latency_ms) / 1000
        times = [t_light + (each.latency_ms - rig.latency_ms) / 1000 for each in rig.projectors]
        truths = [[history.pose(t, mask) for mask in range(self._take.masks)] for t in times]
        seen = [history.newest_frame(self._player.t, camera) for camera in range(len(rig.cameras))]
        cameras = [
            (spots_picture(frame.tracks[0], camera.lens.size), frame) if frame else None
            for frame, camera in zip(seen, rig.cameras, strict=True)
        ]
        return self._monitor.draw(frames, truths, cameras, status)
