"""A live show: its devices, round the event loop."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from stage.app.casting import Casting
from stage.app.loading import ShowLoader, ShowWatcher
from stage.app.recording import Recording
from stage.app.venue import Venue
from stage.console.operator import Panel
from stage.cues import Command, Place, Verb
from stage.devices.audio.microphone import voice_source
from stage.devices.audio.mix import Mix, Playback
from stage.devices.audio.speakers import Speakers
from stage.devices.video.camera import Camera
from stage.devices.video.footage import Footage
from stage.devices.video.video_camera import VideoCamera
from stage.devices.video.writer import VideoWriter
from stage.engine import Engine, Production
from stage.geometry import Image
from stage.production.calibration.surface import Surface, load_surface
from stage.projection.outputs import Offscreen
from stage.runtime.frame_loop import FrameLoop
from stage.runtime.pacing import LivePacer, Pacer, SteppedPacer
from stage.runtime.switchboard import Status
from stage.runtime.tracking_worker import TrackingWorker
from stage.simulator import monitor
from stage.simulator.simulated_stage import SimulatedCamera, SimulatedStage
from stage.takes.play_along import PlayAlong
from stage.takes.player import take_up
from stage.takes.tables import CueTable, PoseTable
from stage.takes.take import Take
from stage.tracking import Track

VIDEO_FPS = 30


@dataclass(frozen=True)
class RunOptions:
    simulate: bool = False
    headless: bool = False
    go: bool = False  # give the first GO at once
    poses: Path | None = None
    cues: Path | None = None
    record: Path | None = None
    along: Take | None = None  # its voice and cues play, in place of the microphone
    place: Place | None = None  # where the show is taken up
    video: Path | None = None  # film the simulated stage, frame by frame, in place of real time


class LiveShow(Venue):
    """Enter it, `open`, and `run`."""

    def __init__(self, production: Production, loader: ShowLoader | None, plan: RunOptions) -> None:
        super().__init__(Engine(production), lambda: self._pacer.now())
        self.theatre = SimulatedStage(production) if plan.simulate else None
        self._loader, self._plan = loader, plan
        self._pacer: Pacer
        self._eye = TrackingWorker(self.engine, self.board)
        if self.theatre:
            self._eye.light.camera = self.theatre.exposure

    def open(self) -> None:
        settings, rig, plan = self.production.settings, self.production.rig, self._plan
        surface = load_surface(self.production.mask)
        output = self.open_output(plan.headless, house_view=plan.simulate)
        if plan.video and (theatre := self.theatre):
            self._pacer = SteppedPacer(
                settings.camera.fps,
                rig.latency_ms,
                lambda t: self._eye.look(theatre.camera.stamp(t), theatre.camera.expose(t)),
            )
        else:
            self._pacer = LivePacer(settings.projector.fps, rig.latency_ms, vsync=output is self.window)
        self.loop = FrameLoop(self.engine, surface, output, self._pacer, self.board)
        self.loop.listeners.append(self.controls.send)
        if self.theatre and isinstance(output, Offscreen):
            self._watch_theatre(self.theatre, surface, output)
        live = self._pacer if isinstance(self._pacer, LivePacer) else None
        if live:
            self.loop.face_pass.save_time_in_software()
            self.loop.step()  # shaders are compiled when they are first used
        if plan.place:
            taken_up = take_up(self.engine, self._pacer.now(), plan.place, partial(self.board.notify, "show"))
            self.loop.chores.append(lambda: self.loop.announce(taken_up))
        recording = self._keep_records()
        if live:
            self._start_camera(live)
            self._start_sound(live)
            for worker in self.controls.workers:
                self.start(worker)
            if self._loader:
                self.start(ShowWatcher(self._loader, self.loop.edit))
        self.open_doors(
            [recording, self.enter_context(closing(Casting(self, self.loop))), *self._puppetry()] if live else []
        )
        if plan.go:
            self.board.post("script", Command(Verb.GO))

    def run(self, seconds: float | None, stop: Callable[[], bool]) -> tuple[int, float]:
        return self.repeat(
            self.loop.step if self._plan.video else self.loop.step_safely, self._pacer.now, seconds, stop
        )

    def _puppetry(self) -> list[Panel]:
        settings = self.production.settings.puppet
        if not (settings.has_phone or settings.has_webcam or settings.voice):
            return []
        from stage.app.puppetry import Puppetry

        return [Puppetry(self, self.loop, self._plan.simulate)]

    def _keep_records(self) -> Recording:
        """Before the devices start, and so closed after they stop: the tables and the take hold the same frames."""
        plan, recording = self._plan, Recording(self, self.loop, self._plan.simulate)
        self.callback(recording.close)
        if plan.record:
            recording.start(plan.record, at_once=True)
        poses = self.start(PoseTable(plan.poses, self.production.rig.latency_ms)) if plan.poses else None
        if plan.cues:
            self.loop.listeners.append(self.start(CueTable(plan.cues)).add)

        def saw(track: Track, picture: Image) -> None:
            if poses:
                poses.add(track)
            for recorder in self.loop.recorders:
                recorder.saw(track, picture)

        self._eye.listeners.append(saw)
        return recording

    def _watch_theatre(self, theatre: SimulatedStage, surface: Surface, output: Offscreen) -> None:
        video = self._plan.video
        writer = self.enter_context(VideoWriter(video, monitor.SIZE, VIDEO_FPS)) if video else None
        view = monitor.Monitor(surface, theatre.rig.projector, magnify=True) if writer or self.window else None

        def watch(status: Status, t_light: float) -> None:
            truth = theatre.receive(status.picture, t_light)
            if view and self.window:
                self.window.show(view.draw(output.canvas, truth, self.board.camera_view, status))
            while view and writer and writer.seconds < self._pacer.now() - 1e-6:
                writer.write(view.draw(output.canvas, truth, self.board.camera_view, status))

        self.loop.watchers.append(watch)
        if writer:
            self.loop.listeners.append(self.line_listener(lambda at, sound: writer.mix.play(at.t, sound, at.seconds)))

    def _start_camera(self, pacer: LivePacer) -> None:
        settings, size = self.production.settings.camera, self.production.rig.camera.size
        self.enter_context(self._eye)

        def offer(t: float, picture: Image) -> None:
            self._eye.offer(t - pacer.zero, picture)

        if self.theatre:
            self.start(SimulatedCamera(self.theatre.camera, settings.fps, pacer.zero, offer))
        elif settings.video:
            self.start(VideoCamera(Footage(settings.video, size), offer))
        else:
            self._eye.light.camera = self.start(Camera(settings, size, offer))
        self.board.gauges |= {"tracking": self._eye.tracking_health, "projector": pacer.health}
        self.board.gauges["delay"] = self._eye.delay_health

    def _start_sound(self, pacer: LivePacer) -> None:
        settings, take = self.production.settings.voice, self._plan.along

        def hear(t: float, samples: NDArray[np.float32], rate: int) -> None:
            lips = self.engine.hear(t - pacer.zero, samples, rate)
            for recorder in self.loop.recorders:
                recorder.heard(t - pacer.zero, samples, rate, lips)

        if take:
            prompter, voice = self.enter_context(Speakers(settings)), Playback(Mix(take.voice()), take.seconds)
            self.start(PlayAlong(take, self.board, self.engine, lambda: prompter.play(voice)))
        else:
            self.start(voice_source(settings, hear))
        speakers = self.start(Speakers(settings))
        self.loop.listeners.append(
            self.line_listener(lambda at, sound: speakers.play(sound, at.seconds) if sound else speakers.stop())
        )
