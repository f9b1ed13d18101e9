"""Wires a live show's camera, voice and puppeteers to a performer."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path

from stage.app.workers import WorkerStack
from stage.cues import Command
from stage.devices.audio.microphone import Samples, voice_source
from stage.devices.audio.mix import Mix, Playback
from stage.devices.audio.speakers import Speakers
from stage.devices.video.opening import open_camera
from stage.devices.video.source import CameraSource
from stage.devices.worker import Health
from stage.engine import Engine, Performer, Production
from stage.geometry import Image
from stage.production.calibration.voice_feelings import LEAST_ACCURACY
from stage.production.settings import Settings
from stage.runtime.puppeteers import Puppeteer, puppeteers
from stage.runtime.tracking_health import TrackingMonitor
from stage.runtime.tracking_worker import CameraView, FrameListener, TrackingSetup, TrackingWorker
from stage.simulator.simulated_stage import SimulatedCamera, SimulatedStage
from stage.takes.play_along import PlayAlong
from stage.takes.take import Take
from stage.vocabulary import Lips


class LiveTracking:
    """One camera, the worker that tracks its pictures, and the monitor that steers its exposure."""

    def __init__(
        self,
        production: Production,
        engine: Engine,
        simulated_stage: SimulatedStage | None = None,
        listeners: Sequence[FrameListener] = (),
    ) -> None:
        self._settings = production.settings.camera
        self._size = production.rig.camera.size
        self._stage = simulated_stage
        self._monitor = TrackingMonitor(production)
        self._monitor.lights[0].camera = simulated_stage.exposure if simulated_stage else None
        setup = TrackingSetup.of(production, engine, [self._monitor, *listeners])
        self._worker = TrackingWorker(setup)
        self._zero = 0.0

    def start(self, stack: WorkerStack, zero: float) -> CameraSource:
        """`zero` is the time on `perf_counter` at which the show's clock started."""
        self._zero = zero
        camera: CameraSource
        if self._stage:
            camera = SimulatedCamera(self._stage, self._settings.fps, zero, self._offer)
        else:
            camera = open_camera(self._settings, self._size, self._offer)
        self._monitor.lights[0].camera = camera.exposure
        stack.enter_context(self._worker)
        stack.start(camera)
        stack.health.add("tracking", self.health)
        return camera

    def film_simulated_frame(self, t: float) -> None:
        """In place of starting it, where time moves a frame at a time."""
        assert self._stage
        self._worker.track(self._stage.camera.stamp(t), self._stage.camera.expose(t))

    def view(self) -> CameraView | None:
        return self._worker.view

    def health(self) -> Health:
        return self._monitor.health(time.perf_counter() - self._zero, self._worker.health)

    def _offer(self, t: float, picture: Image) -> None:
        self._worker.offer(t - self._zero, picture)


def start_voice(
    stack: WorkerStack,
    settings: Settings,
    performer: Performer,
    *,
    zero: float,
    along: Take | None,
    post: Callable[[str, Command], None],
    heard: Callable[[float, Samples, int, Lips | None], None],
) -> None:
    """The microphone; or with `along`, that take's voice, cues and puppeteers."""

    def hear(t: float, samples: Samples, rate: int) -> None:
        heard(t - zero, samples, rate, performer.hear(t - zero, samples, rate))

    if along is None:
        stack.start(voice_source(settings.voice, hear))
        return
    speakers = stack.enter_context(Speakers(settings.voice))
    voice = Playback(Mix(along.voice()), along.seconds)
    stack.start(
        PlayAlong(
            along,
            [performer],
            settings,
            clock=lambda: time.perf_counter() - zero,
            post=post,
            begin=lambda: speakers.play(voice),
        )
    )


def start_puppeteers(
    stack: WorkerStack,
    production: Production,
    performer: Performer,
    *,
    clock: Callable[[], float],
    simulated: bool,
    notify: Callable[[str, str], None],
    saved: Callable[[Path], None],
) -> list[Puppeteer]:
    found = puppeteers(production.settings, performer, clock=clock, simulated=simulated, notify=notify, saved=saved)
    for puppeteer in found:
        stack.start(puppeteer.worker)
        puppeteer.wait_until_listening()
    feelings = production.voice_feelings
    if feelings and feelings.accuracy < LEAST_ACCURACY:
        poor = Health("warning", f"enrolment was right {feelings.accuracy:.0%} of the time; enrol again")
        stack.health.add("voice feelings", lambda: poor)
    return found
