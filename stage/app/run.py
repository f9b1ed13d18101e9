"""A live show: its devices, wired to the frame loop."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from stage.app.controls import Controls
from stage.app.inputs import LiveTracking, start_puppeteers, start_voice
from stage.app.loading import ShowLoader, ShowWatcher
from stage.app.logs import log_command
from stage.app.resuming import ResumeWriter
from stage.app.screens import open_output
from stage.app.workers import WorkerStack
from stage.console.operator import OperatorPage
from stage.console.panels import SOURCE, Panel
from stage.console.panels.casting import CastingPanel
from stage.console.panels.puppetry import PuppetPanel
from stage.console.panels.recording import RecordPanel
from stage.cues import Command, Place, Verb
from stage.devices.audio.speakers import Speakers
from stage.devices.video.writer import VideoWriter
from stage.engine import Engine, Production
from stage.geometry import Image
from stage.production.calibration.surface import Surface, load_surface
from stage.projection.outputs import Offscreen
from stage.runtime.command_queue import CommandQueue
from stage.runtime.display import Display
from stage.runtime.frame_loop import FrameLoop, repeat
from stage.runtime.notices import Notices
from stage.runtime.observers import EachFrame, EachHappening, EachLine, LatestStatus, ShowObserver
from stage.runtime.pacing import LivePacer, Pacer, SteppedPacer
from stage.runtime.puppeteers import Puppeteer
from stage.runtime.repertoire_changes import RepertoireChanges
from stage.runtime.status import Status
from stage.runtime.status_report import StatusReport
from stage.runtime.tasks import TaskQueue
from stage.runtime.tracking_health import delay_health
from stage.runtime.tuning import steady_frames
from stage.simulator import monitor
from stage.simulator.simulated_stage import SimulatedStage
from stage.takes.player import take_up
from stage.takes.recording import Recording
from stage.takes.tables import CueTable, PoseTable
from stage.takes.take import Take
from stage.tracking import Track

VIDEO_FPS = 30


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    simulate: bool = False
    headless: bool = False
    go: bool = False  # give the first GO at once
    poses: Path | None = None
    cues: Path | None = None
    record: Path | None = None
    along: Take | None = None  # its voice and cues play, in place of the microphone
    place: Place | None = None  # where the show starts from
    keep_place: bool = False  # in the production's logs, for `--resume`
    video: Path | None = None  # film the simulated stage, frame by frame, in place of real time


class LiveShow(WorkerStack):
    """Enter it, `open`, and `run`."""

    def __init__(self, production: Production, loader: ShowLoader | None, options: RunOptions) -> None:
        super().__init__()
        self.simulated_stage = SimulatedStage(production) if options.simulate else None
        self._production = production
        self._loader = loader
        self._options = options
        self._engine = engine = Engine(production)
        self._pacer: Pacer
        self._commands = CommandQueue(self._now)
        self._tasks = TaskQueue()
        self._notices = Notices()
        self._status = LatestStatus()
        report = StatusReport(self._status.get, self._commands, self.health)
        self._controls = Controls(
            production.settings, production.names, self._commands.post, self._notices.notify, report
        )
        self._recording = Recording(
            production=lambda: replace(engine.production, programme=engine.programme),
            now=lambda: engine.now,
            place=self._place,
            simulated=options.simulate,
            tasks=self._tasks,
            show_health=self.health.add_worker,
            complain=partial(self._notices.notify, "recording"),
        )
        self._tracking = LiveTracking(production, engine.performers[0], self.simulated_stage, [self._saw])
        self._poses: PoseTable | None = None
        self._puppeteers: list[Puppeteer] = []

    @property
    def addresses(self) -> list[str]:
        return self._controls.addresses([address for each in self._puppeteers for address in each.addresses])

    def open(self, observers: Sequence[ShowObserver] = ()) -> None:
        options = self._options
        observers = [self._status, self._recording, *self._open_display(), *observers]
        observers += [EachHappening(self._controls.send), EachHappening(log_command)]
        if options.place:
            taken_up = take_up(self._engine, self._now(), options.place, partial(self._notices.notify, "show"))
            self._tasks.add(lambda: self._loop.announce(taken_up))
        observers += self._start_records()
        if isinstance(self._pacer, LivePacer):
            observers += self._start_devices(self._pacer)
        if self._production.settings.console.enabled:
            observers += self._start_console()
        if options.keep_place:
            show = self._loader.path if self._loader else None
            observers.append(EachFrame(self.start(ResumeWriter(self._production.folder, show, self._place)).watch))
        self._loop = FrameLoop(
            self._engine,
            self._pacer,
            self._display,
            observers=observers,
            commands=self._commands,
            tasks=self._tasks,
            notices=self._notices,
        )
        self.enter_context(steady_frames())
        if options.go:
            self._commands.post("script", Command(Verb.GO))

    def run(self, seconds: float | None, stop: Callable[[], bool]) -> tuple[int, float]:
        """Returns the number of frames, and the seconds that they took."""
        step = self._loop.step if self._options.video else self._loop.step_safely
        window = self._window
        return repeat(step, self._now, seconds, lambda: stop() or bool(window and window.closed))

    def _now(self) -> float:
        return self._pacer.now()

    def _place(self) -> Place:
        return self._engine.director.place(self._engine.now)

    def _saw(self, track: Track, picture: Image) -> None:
        if self._poses:
            self._poses.add(track)
        self._recording.saw(track, picture)

    def _open_display(self) -> list[ShowObserver]:
        production = self._production
        stage = self.simulated_stage
        settings = production.settings
        rig = production.rig
        surface = load_surface(production.mask)
        output, self._window = open_output(
            self,
            settings.projector,
            rig.projector.size,
            headless=self._options.headless,
            audience_view=bool(stage),
            press=partial(self._controls.press, "keyboard"),
            complain=partial(self._notices.notify, "projector"),
        )
        self._display = Display(production, surface, output)
        observers = self._watch_stage(stage, surface, output) if stage and isinstance(output, Offscreen) else []
        if self._options.video:
            self._pacer = SteppedPacer(settings.camera.fps, rig.latency_ms, self._tracking.film_simulated_frame)
        else:
            self._pacer = LivePacer(settings.projector.fps, rig.latency_ms, vsync=output is self._window)
            self._display.save_time_in_software()
            # One frame before the devices start, because shaders are compiled when they are first used.
            FrameLoop(self._engine, self._pacer, self._display, observers=[self._status, *observers]).step()
        return observers

    def _watch_stage(self, stage: SimulatedStage, surface: Surface, output: Offscreen) -> list[ShowObserver]:
        """The light falls on the simulated mask, and the audience's view goes to the window or the video."""
        video = self._options.video
        window = self._window
        writer = self.enter_context(VideoWriter(video, monitor.SIZE, VIDEO_FPS)) if video else None
        view = monitor.Monitor(surface, stage.rig.projector, magnify=True) if writer or window else None

        def watch(status: Status, t_light: float) -> None:
            truth = stage.receive(status.picture, t_light)
            if view and window:
                window.show(view.draw(output.canvas, truth, self._tracking.view(), status))
            while view and writer and writer.seconds < self._now() - 1e-6:
                writer.write(view.draw(output.canvas, truth, self._tracking.view(), status))

        if writer:
            return [EachFrame(watch), EachLine(lambda: self._engine.programme, writer.mix.play)]
        return [EachFrame(watch)]

    def _start_records(self) -> list[ShowObserver]:
        """These start before the devices, and so stop after them: the tables and the take hold the same frames."""
        options = self._options
        self.callback(self._recording.close)
        if options.record:
            self._recording.start(options.record)
        if options.poses:
            self._poses = self.start(PoseTable(options.poses, self._production.rig.latency_ms))
        return [EachHappening(self.start(CueTable(options.cues)).add)] if options.cues else []

    def _start_devices(self, pacer: LivePacer) -> list[ShowObserver]:
        production = self._production
        performer = self._engine.performers[0]
        self._tracking.start(self, pacer.zero)
        self.health.add("projector", pacer.health)
        self.health.add("delay", lambda: delay_health(self._status.get()))
        start_voice(
            self,
            production.settings,
            performer,
            zero=pacer.zero,
            along=self._options.along,
            post=self._commands.post,
            heard=self._recording.heard,
        )
        speakers = self.start(Speakers(production.settings.voice))
        self._controls.start(self)
        if self._loader:
            self.start(ShowWatcher(self._loader, lambda edited: self._tasks.add(lambda: self._loop.reload(edited))))
        self._puppeteers = start_puppeteers(
            self,
            production,
            performer,
            clock=pacer.now,
            simulated=self._options.simulate,
            notify=self._notices.notify,
            saved=self._recording.keep_profile,
        )
        return [EachLine(lambda: self._engine.programme, lambda _, sound, seconds: speakers.play(sound, seconds))]

    def _start_console(self) -> list[ShowObserver]:
        production = self._production
        changes = RepertoireChanges(
            production.repertoire,
            production.folder,
            prepare=self._display.prepare,
            adopt=lambda repertoire, files: self._loop.adopt(repertoire, files),
            tasks=self._tasks,
        )
        page = OperatorPage(
            names=production.names,
            post=self._commands.post,
            press=partial(self._controls.press, SOURCE),
            status=self._status.get,
            health=self.health.read,
            notices=self._notices,
            clock=self._now,
            camera_view=self._tracking.view,
            face_view=self._display.face_view,
            panels=() if self._options.video else self._panels(changes),
        )
        self._controls.start_console(self, page)
        return [changes]

    def _panels(self, changes: RepertoireChanges) -> list[Panel]:
        production = self._production
        casting = CastingPanel(
            production.folder,
            production.settings.face,
            names=production.names,
            paint_width=self._display.paint_width,
            changes=changes,
            post=self._commands.post,
        )
        panels: list[Panel] = [RecordPanel(self._recording), self.enter_context(closing(casting))]
        if self._puppeteers or production.settings.puppet.voice:
            puppets = PuppetPanel(
                self._puppeteers,
                production.voice_feelings,
                post=self._commands.post,
                status=self._status.get,
                pulls=lambda: self._engine.pulls,
                repertoire=lambda: self._engine.production.repertoire,
                portrait=lambda shapes: self._tasks.ask(partial(self._display.portrait, shapes)),
            )
            panels.append(puppets)
        return panels
