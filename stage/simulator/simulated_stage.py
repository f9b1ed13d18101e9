"""The simulated stage's truth: its rig, how the performer moves, and how far the light misses."""

import math
import time
from dataclasses import dataclass

import numpy as np

from stage.devices.video.source import AdjustableExposure, CameraSource, Deliver
from stage.devices.worker import Health
from stage.engine import Picture, Production
from stage.formats.cache import cached_arrays
from stage.geometry import Pose
from stage.production.calibration.rig import Rig
from stage.production.settings import Settings
from stage.production.settings.equipment import SimulatorSettings
from stage.simulator.film import LedCamera, Surroundings
from stage.simulator.kits import IDEAL, Kit, find_kit, looking_at
from stage.simulator.motion import DISTANCE_MM, LoopedMotion, Motion, recorded
from stage.simulator.scene import made_up_acting, set_scene, when_lit

__all__ = ["SimulatedCamera", "SimulatedStage", "chosen_acting", "chosen_kit", "lend_rig", "looking_at", "practice_rig"]


def practice_rig() -> Rig:
    return find_kit(IDEAL).rig(DISTANCE_MM)


def chosen_kit(settings: SimulatorSettings) -> Kit:
    kit = find_kit(settings.kit or IDEAL)
    return kit if settings.scanout_ms is None else kit.with_projector(scanout_ms=settings.scanout_ms)


def chosen_acting(settings: Settings, kit: Kit) -> Motion:
    chosen = settings.simulator
    if chosen.motion:
        return recorded(chosen.motion)
    recipe = kit, settings.seed, chosen.liveliness
    return LoopedMotion(**cached_arrays("acting", [repr(recipe)], lambda: vars(made_up_acting(*recipe))))


def lend_rig(settings: Settings) -> tuple[Rig, Settings]:
    """The kit's rig, and the settings with no higher a frame rate than its camera gives."""
    kit = chosen_kit(settings.simulator)
    if kit.name != IDEAL:
        camera = settings.camera.model_copy(update={"fps": min(settings.camera.fps, kit.camera.fps)})
        settings = settings.model_copy(update={"camera": camera})
    return kit.rig(settings.simulator.distance_mm or DISTANCE_MM), settings


@dataclass
class Miss:
    """The root mean square of distances in millimetres."""

    squares: float = 0.0
    count: int = 0

    @property
    def rms_mm(self) -> float:
        return math.sqrt(self.squares / self.count) if self.count else math.nan


class ExposureDial:
    """Lets the show steer the simulated camera's exposure, as it does a real one's."""

    def __init__(self, camera: LedCamera) -> None:
        self._camera = camera
        self.exposure_ms: float | None = camera.exposure_ms

    def ask_exposure(self, ms: float) -> None:
        self.exposure_ms = self._camera.exposure_ms = ms


class SimulatedStage:
    def __init__(self, production: Production) -> None:
        settings = production.settings
        self.rig = production.rig
        self.mask = production.mask
        chosen = settings.simulator
        kit = chosen_kit(chosen)
        scene = set_scene(
            kit,
            self.mask,
            distance_mm=chosen.distance_mm or DISTANCE_MM,
            travel_mm=chosen.travel_mm,
            surroundings=Surroundings(
                chosen.lamps, chosen.lamps_up_s, chosen.sequins, chosen.mirror_mm, chosen.dimmer_hz
            ),
            exposure_ms=settings.camera.first_exposure_ms,
            seed=settings.seed,
            acting=chosen_acting(settings, kit),
            rig=self.rig,
        )
        self.motion = scene.motion
        self.camera = scene.camera
        self.exposure = ExposureDial(self.camera)
        self.predicted = Miss()
        self.unpredicted = Miss()
        # What the calibration does not know: the true latency may differ from the rig's.
        self._unknown_delay_s = 0 if chosen.latency_ms is None else (chosen.latency_ms - self.rig.latency_ms) / 1000

    def receive(self, picture: Picture, t_light: float) -> Pose:
        """Where the mask truly is when a frame's light reaches it. The miss at the anchors is added up."""
        projector = self.rig.projector
        t_light = max(t_light + self._unknown_delay_s, 0)
        if picture.aim and picture.track and picture.track.pose:
            aimed = [pose.apply(self.mask.anchors) for pose in (picture.aim.pose, picture.track.pose)]
            anchors = np.array([when_lit(projector, self.motion, self.mask.anchors, t_light), *aimed])
            pixels = projector.pixels(anchors)
            scale = projector.millimetres_per_pixel(anchors[0])
            squares = (((pixels[1:] - pixels[0]) * scale[:, None]) ** 2).sum((1, 2))
            for miss, total in zip((self.predicted, self.unpredicted), squares.tolist(), strict=True):
                miss.squares += total
                miss.count += len(scale)
        truth = self.motion(t_light)
        if projector.scan_ms:
            delay_s = projector.row_delay_s(projector.pixels(truth.apply(self.mask.anchors))).mean()
            return self.motion(t_light + float(delay_s))
        return truth


class SimulatedCamera(CameraSource):
    """Films in real time. Like a real one, it keeps its own rate, and drops the frames that it is too late for."""

    def __init__(self, stage: SimulatedStage, fps: float, zero: float, deliver: Deliver) -> None:
        """`zero` is the time on `perf_counter` at which the simulated performer starts."""
        super().__init__(deliver)
        self._camera = stage.camera
        self._exposure = stage.exposure
        self._fps = fps
        self._zero = zero

    @property
    def exposure(self) -> AdjustableExposure:
        return self._exposure

    def serve(self) -> None:
        self.report(Health("good", "simulated"))
        frame = -1
        while True:
            frame = max(frame + 1, math.floor((time.perf_counter() - self._zero) * self._fps))
            t = frame / self._fps
            if self.stopping.wait(max(self._zero + t - time.perf_counter(), 0)):
                return
            self._deliver(self._zero + self._camera.stamp(t), self._camera.expose(t))
