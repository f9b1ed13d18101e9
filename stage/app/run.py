"""A live show: its devices, wired to the frame loop."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from stage.app.audience import VIDEO_FPS, watch_stage
from stage.app.controls import Controls
from stage.app.inputs import LiveTracking, start_puppeteers, start_voices
from stage.app.loading import ShowLoader, ShowWatcher
from stage.app.logs import log_command
from stage.app.mask_positions import MaskPositions
from stage.app.panels import confusable_pairs, show_panels
from stage.app.records import ShowRecords
from stage.app.resuming import ResumeWriter
from stage.app.run_options import RunOptions
from stage.app.screens import add_rate_health, open_outputs
from stage.app.shared_devices import refuse_shared_devices
from stage.app.workers import WorkerStack
from stage.console.operator import OperatorPage
from stage.console.panels import Panel
from stage.cues import Command, Place, Verb
from stage.devices.audio.speakers import Speakers
from stage.engine import Engine, Production, Programme
from stage.kernels.loading import loading_if_compiled
from stage.production.calibration.surface import load_surface
from stage.runtime.command_queue import CommandQueue
from stage.runtime.delay_health import DelayMonitor
from stage.runtime.display import Display
from stage.runtime.frame_loop import FrameLoop, repeat
from stage.runtime.further_projectors import LiveTracks
from stage.runtime.load_shedding import LoadShedder
from stage.runtime.notices import Notices
from stage.runtime.observers import EachFrame, EachHappening, EachLine, LatestStatus, ShowObserver
from stage.runtime.pacing import LivePacer, Pacer, SteppedPacer
from stage.runtime.puppeteers import Puppeteer
from stage.runtime.repertoire_changes import RepertoireChanges
from stage.runtime.status_report import StatusReport
from stage.runtime.tasks import TaskQueue
from stage.runtime.tuning import steady_frames
from stage.simulator.simulated_stage import SimulatedStage
from stage.takes.player import take_up
from stage.takes.recording import Recording

__all__ = ["LiveShow", "RunOptions"]

log = logging.getLogger(__name__)


class LiveShow(WorkerStack):
    """Enter it, `open`, and `run`."""

    def __init__(self, production: Production, loader: ShowLoader | None, options: RunOptions) -> None:
        super().__init__()
        if not options.video:  # after a crash, cameras may have other numbers, and that must not stop the show
            refuse_shared_devices(production.settings, simulated=options.simulate, look=not options.resuming)
        self.simulated_stage = SimulatedStage(production, options.blocking) if options.simulate else None
        self._production = production
        self._loader = loader
        self._options = options
        self._engine = engine = Engine(production)
        self._pacer: Pacer
        self._shedder: LoadShedder | None = None  # a film takes as long as it needs, and gives up nothing
        self._commands = CommandQueue(self._now)
        self._tasks = TaskQueue()
        self._notices = Notices()
        self._status = LatestStatus()
        report = StatusReport(self._status.get, self._commands, self.health)
        self._controls = Controls(
            production.settings, production.names, self._commands.post, self._notices.notify, report
        )
        faces = options.faces or production.folder
        self._recording = Recording(
            production=lambda: replace(engine.production, programme=engine.programme, folder=faces),
            now=lambda: engine.now,
            place=self._place,
            simulated=options.simulate,
            tasks=self._tasks,
            health=self.health,
            complain=partial(self._notices.notify, "recording"),
        )
        self._records = ShowRecords(
            self, self._recording, production.rig.latency_ms, options.resuming, production.mask_names
        )
        self._tracking = LiveTracking(production, engine, self.simulated_stage, [self._records.saw])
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
        observers += self._records.start(options.record, options.poses, options.cues)
        if isinstance(self._pacer, LivePacer):
            observers += self._start_devices(self._pacer)
        if self._production.settings.console.enabled:
            observers += self._start_console()
        if options.last_good:
            show = self._loader.path if self._loader else None
            positions = MaskPositions(self._production, options.positions or {}, self._commands.post)
            writer = ResumeWriter(
                self._production.folder, show, self._place, lambda: self._engine.programme.show.cues, positions
            )
            observers += [EachFrame(self.start(writer).watch), options.last_good]
        self._loop = FrameLoop(
            self._engine,
            self._pacer,
            self._display,
            observers=observers,
            commands=self._commands,
            tasks=self._tasks,
            notices=self._notices,
            shedder=self._shedder,
        )
        self.enter_context(steady_frames())
        if self.simulated_stage and options.blocking:
            self.simulated_stage.start_moves(self._now())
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

    def _reload(self, loader: ShowLoader, edited: Programme) -> None:
        """On the watcher's thread. The edit is copied first, so that whatever runs can be resumed."""
        if self._options.last_good:
            self._options.last_good.keep_show(loader.path, edited)
        self._tasks.add(lambda: self._loop.reload(edited))

    def _open_display(self) -> list[ShowObserver]:
        production = self._production
        stage = self.simulated_stage
        settings = production.settings
        rig = production.rig
        surfaces = [load_surface(mask) for mask in production.masks]
        with loading_if_compiled():
            outputs, self._window = open_outputs(
                self,
                production,
                headless=self._options.headless,
                audience_view=bool(stage),
                press=partial(self._controls.press, "keyboard"),
                complain=partial(self._notices.notify, "projector"),
            )
            self._display = Display(production, surfaces, outputs)
        output = outputs[0]
        observers: list[ShowObserver] = []
        if stage:
            observers = watch_stage(
                self,
                stage,
                surfaces,
                outputs,
                window=self._window,
                video=self._options.video,
                camera_views=self._tracking.views,
                programme=lambda: self._engine.programme,
                now=self._now,
            )
        if self._options.video:
            stride = max(int(settings.camera.fps // VIDEO_FPS), 1)  # a frame that is not filmed need not be drawn
            self._pacer = SteppedPacer(settings.camera.fps, rig.latency_ms, self._tracking.film_simulated_frame, stride)
            self._display.save_time_in_software(take_turns=False)
        else:
            self._pacer = LivePacer(settings.projector.fps, rig.latency_ms, output)
            self._display.save_time_in_software()
            # One frame before the devices start, because shaders are compiled when they are first used.
            FrameLoop(self._engine, self._pacer, self._display, observers=[self._status, *observers]).step()
        return observers

    def _start_devices(self, pacer: LivePacer) -> list[ShowObserver]:
        production = self._production
        performers = self._engine.performers
        self._tracking.start(self, pacer.zero)
        self._shedder = shedder = LoadShedder(pacer)
        self.callback(lambda: log.debug("projector: %s", shedder.summary()))
        delay = DelayMonitor(lambda: pacer.hardware_s)
        add_rate_health(self.health, production, self._display, shedder.health)
        self._display.aim_live(LiveTracks(lambda: [performer.track for performer in performers], pacer.zero))
        self.health.add("delay", delay.health)
        start_voices(
            self,
            production,
            performers,
            zero=pacer.zero,
            along=self._options.along,
            post=self._commands.post,
            heard=self._recording.heard,
        )
        speakers = self.start(Speakers(production.settings.voice))
        self._controls.start(self)
        if self._loader:
            self.start(ShowWatcher(self._loader, partial(self._reload, self._loader)))
        self._puppeteers = start_puppeteers(
            self,
            production,
            performers,
            clock=pacer.now,
            simulated=self._options.simulate,
            notify=self._notices.notify,
            saved=self._recording.keep_profile,
        )
        lines = EachLine(lambda: self._engine.programme, lambda _, *line: speakers.play(*line))
        return [delay, lines]

    def _start_console(self) -> list[ShowObserver]:
        production = self._production
        changes = RepertoireChanges(
            production.repertoire,
            production.folder,
            prepare=self._display.prepare,
            adopt=lambda repertoire, files: self._loop.adopt(repertoire, files),
            tasks=self._tasks,
        )
        panels: list[Panel] = []
        if not self._options.video:
            panels = show_panels(
                self,
                self._engine,
                display=self._display,
                changes=changes,
                recording=self._recording,
                puppeteers=self._puppeteers,
                tasks=self._tasks,
                post=self._commands.post,
                status=self._status.get,
            )
        page = OperatorPage(
            production=production,
            post=self._commands.post,
            status=self._status.get,
            health=self.health.read,
            notices=self._notices,
            clock=self._now,
            camera_view=lambda camera: self._tracking.views()[camera],
            face_views=self._display.face_views,
            previews_slowed=lambda: bool(self._shedder and self._shedder.previews_slowed),
            panels=panels,
            swaps=confusable_pairs(production),
        )
        self._controls.start_console(self, page)
        return [changes]
