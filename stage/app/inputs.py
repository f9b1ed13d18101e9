"""Wires a live show's cameras, voices and puppeteers to its performers."""

import math
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from stage.app.workers import WorkerStack
from stage.cues import Command
from stage.devices.audio.microphone import voice_source
from stage.devices.audio.mix import Mix, Playback
from stage.devices.audio.speakers import Speakers
from stage.devices.video.opening import open_camera
from stage.devices.video.source import CameraSource
from stage.devices.worker import Health
from stage.engine import Engine, Performer, Production
from stage.geometry import Image
from stage.production.calibration.voice_feelings import LEAST_ACCURACY
from stage.production.settings.voice import NO_DEVICE
from stage.runtime.health import light_name
from stage.runtime.puppeteers import Puppeteer, puppeteers
from stage.runtime.tracking_health import BLIND_S, NO_PICTURES, TrackingMonitor
from stage.runtime.tracking_worker import CameraView, FrameListener, FrameView, TrackingSetup, TrackingWorker
from stage.runtime.voices import Heard, Voices
from stage.simulator.cameras import SimulatedCamera
from stage.simulator.simulated_stage import SimulatedStage
from stage.takes.play_along import PlayAlong
from stage.takes.take import Take

BEHIND = Health("fault", "the computer cannot keep up with the pictures; close other programs")


class LiveTracking:
    """The cameras, the worker that tracks their pictures, and the monitor that steers their exposures."""

    def __init__(
        self,
        production: Production,
        engine: Engine,
        simulated_stage: SimulatedStage | None = None,
        listeners: Sequence[FrameListener] = (),
    ) -> None:
        self._production = production
        self._stage = simulated_stage
        self._monitor = TrackingMonitor(production)
        if simulated_stage:
            for light, camera in zip(self._monitor.lights, simulated_stage.cameras, strict=True):
                light.camera = camera
        setup = TrackingSetup.of(production, engine, [self._monitor, *listeners])
        self._worker = TrackingWorker(setup)
        self._zero = 0.0
        self._arrivals = [-math.inf] * len(production.rig.cameras)  # of each one's last picture, on `perf_counter`

    def start(self, stack: WorkerStack, zero: float) -> list[CameraSource]:
        """`zero` is the time on `perf_counter` at which the show's clock started."""
        self._zero = zero
        cameras = [self._open(index) for index in range(len(self._production.rig.cameras))]
        stack.enter_context(self._worker)
        for index, camera in enumerate(cameras):
            self._monitor.lights[index].camera = camera.exposure
            stack.start(camera)
            if len(cameras) > 1:
                stack.health.add(camera.name, partial(self._camera_health, camera, index))
        names = self._production.mask_names
        for mask, name in enumerate(names):
            stack.health.add(light_name("tracking", name, len(names)), partial(self.health, mask))
        return cameras

    def film_simulated_frame(self, t: float) -> None:
        """In place of starting it, where time moves by one of the first camera's frames at a time."""
        assert self._stage
        for camera, stamp, picture in self._stage.film_until(t):
            self._worker.track(stamp, picture, camera)

    def view(self) -> CameraView | None:
        """The first camera's last picture, with the first mask's track."""
        return self._worker.view

    def views(self) -> list[FrameView | None]:
        """Each camera's last picture, with every mask's track."""
        return self._worker.views[: len(self._monitor.lights)]

    def health(self, mask: int = 0) -> Health:
        health = self._monitor.health(time.perf_counter() - self._zero, self._worker.health, mask)
        return self._explained(health, max(self._arrivals))

    def _open(self, index: int) -> CameraSource:
        cameras = self._production.rig.cameras
        name = cameras[index].name
        deliver = partial(self._offer, index)
        camera: CameraSource
        if self._stage:
            camera = SimulatedCamera(self._stage.cameras[index], self._zero, deliver)
        else:
            settings = self._production.camera_settings(index).camera
            section = f"cameras.{name}" if len(cameras) > 1 else "camera"
            camera = open_camera(settings, cameras[index].lens.size, deliver, section=section)
        camera.name = light_name("camera", name, len(cameras))
        return camera

    def _camera_health(self, camera: CameraSource, index: int) -> Health:
        """A mask's light tells only of the camera that sees it best, so each camera's tells of its own pictures."""
        if camera.health.level != "good":
            return camera.health
        pictures = self._monitor.camera_health(time.perf_counter() - self._zero, index)
        return camera.health if pictures.level == "good" else self._explained(pictures, self._arrivals[index])

    def _explained(self, health: Health, arrival: float) -> Health:
        """The monitor knows only of the pictures that were tracked. If others arrive, the camera is not at fault."""
        return BEHIND if health is NO_PICTURES and time.perf_counter() - arrival < BLIND_S else health

    def _offer(self, camera: int, t: float, picture: Image) -> None:
        self._arrivals[camera] = time.perf_counter()
        self._worker.offer(t - self._zero, picture, camera)


def start_microphone(
    stack: WorkerStack,
    production: Production,
    performers: Sequence[Performer],
    *,
    zero: float,
    heard: Heard | None = None,
) -> None:
    """Or the file that stands in for it. Of several performers, each has a light for its channel."""
    settings = production.settings.voice
    voices = Voices(production, performers, heard)
    stack.start(voice_source(settings, lambda t, *sound: voices.hear(t - zero, *sound), voices.shared))
    if len(performers) > 1 and (settings.file or settings.microphone.casefold() != NO_DEVICE):
        for performer in performers:
            stack.health.add(f"voice {performer.name}", partial(voices.health, performer.index))


def start_voices(
    stack: WorkerStack,
    production: Production,
    performers: Sequence[Performer],
    *,
    zero: float,
    along: Take | None,
    post: Callable[[str, Command], None],
    heard: Heard,
) -> None:
    """The microphone; or with `along`, that take's voices, cues and puppeteers."""
    settings = production.settings
    if along is None:
        start_microphone(stack, production, performers, zero=zero, heard=heard)
        return
    speakers = stack.enter_context(Speakers(settings.voice))
    voice = Playback(Mix(along.voice()), along.seconds)
    stack.start(
        PlayAlong(
            along,
            performers,
            settings,
            clock=lambda: time.perf_counter() - zero,
            post=post,
            begin=lambda: speakers.play(voice),
        )
    )


def start_puppeteers(
    stack: WorkerStack,
    production: Production,
    performers: Sequence[Performer],
    *,
    clock: Callable[[], float],
    simulated: bool,
    notify: Callable[[str, str], None],
    saved: Callable[[Path], None],
) -> list[Puppeteer]:
    found: list[Puppeteer] = []
    for performer in performers:
        found += puppeteers(
            production.settings, performer, clock=clock, simulated=simulated, notify=notify, saved=saved
        )
        feelings = production.for_mask(performer.index).voice_feelings
        if feelings and feelings.accuracy < LEAST_ACCURACY:
            name = light_name("voice feelings", performer.name, len(performers))
            advice = f"enrolment was right {feelings.accuracy:.0%} of the time; enrol again"
            stack.health.add(name, partial(Health, "warning", advice))
    for puppeteer in found:
        stack.start(puppeteer.worker)
        puppeteer.wait_until_listening()
    return found
