"""The simulated stage's truth: its rig, how the performer moves, and how far the light misses."""

import math
import time
from dataclasses import dataclass

import numpy as np

from stage.devices.camera import Deliver
from stage.devices.worker import Health, Worker
from stage.engine import Picture, Production
from stage.geometry import Lens, Pose, unit
from stage.production.rig import Rig
from stage.simulator.film import LedCamera
from stage.simulator.motion import DISTANCE_MM, lifelike, recorded


def looking_at(eye: tuple[float, float, float], target: np.typing.ArrayLike) -> Pose:
    """From the camera's frame to that of an upright lens at `eye`."""
    forward = unit(np.asarray(target, float) - eye)
    right = unit(np.cross([0.0, 1, 0], forward))
    return Pose(np.column_stack([right, np.cross(forward, right), forward]), np.array(eye)).inverse()


def practice_rig() -> Rig:
    """A webcam, and below it a 720p projector that throws upwards by lens shift."""
    camera = Lens((640, 480), np.array([[800, 0, 319.5], [0, 800, 239.5], [0, 0, 1]]), np.array([-0.1, 0, 0, 0, 0]))
    focal, shift = 1900.0, 230.0
    place = looking_at((110, 190, 0), (0, shift / focal * DISTANCE_MM, DISTANCE_MM))
    matrix = np.array([[focal, 0, 639.5], [0, focal, 359.5 + shift], [0, 0, 1]])
    return Rig(camera, Lens((1280, 720), matrix, camera_to_lens=place), latency_ms=40)


@dataclass
class Miss:
    """The root mean square of distances in millimetres."""

    squares: float = 0.0
    count: int = 0

    @property
    def rms_mm(self) -> float:
        return math.sqrt(self.squares / self.count) if self.count else math.nan


class Theatre:
    def __init__(self, production: Production) -> None:
        settings, self.rig, self.mask = production.settings, production.rig, production.mask
        chosen = settings.simulator
        self.motion = recorded(chosen.motion) if chosen.motion else lifelike(settings.seed, chosen.liveliness)
        self.camera = LedCamera(
            self.mask, self.rig.camera, self.motion, settings.seed, exposure_ms=settings.camera.first_exposure_ms
        )
        self.predicted, self.unpredicted = Miss(), Miss()
        # What the calibration does not know: the true latency may differ from the rig's.
        self._unknown_delay_s = 0 if chosen.latency_ms is None else (chosen.latency_ms - self.rig.latency_ms) / 1000

    def receive(self, picture: Picture, t_light: float) -> Pose:
        """Where the mask truly is when a frame's light arrives. The miss at the anchors is added up."""
        truth = self.motion(max(t_light + self._unknown_delay_s, 0))
        if picture.aim and picture.track and picture.track.pose:
            poses = (truth, picture.aim.pose, picture.track.pose)
            anchors = np.array([pose.apply(self.mask.anchors) for pose in poses])
            pixels, scale = self.rig.projector.pixels(anchors), self.rig.projector.millimetres_per_pixel(anchors[0])
            squares = (((pixels[1:] - pixels[0]) * scale[:, None]) ** 2).sum((1, 2))
            for miss, total in zip((self.predicted, self.unpredicted), squares.tolist(), strict=True):
                miss.squares += total
                miss.count += len(scale)
        return truth


class SimulatedCamera(Worker):
    """Films in real time. Like a real one, it keeps its own rate, and drops the frames that it is too late for."""

    def __init__(self, camera: LedCamera, fps: float, zero: float, deliver: Deliver) -> None:
        super().__init__("camera")
        self._camera, self._fps, self._zero, self._deliver = camera, fps, zero, deliver

    def serve(self) -> None:
        self.report(Health("good", "simulated"))
        frame = -1
        while True:
            frame = max(frame + 1, math.floor((time.perf_counter() - self._zero) * self._fps))
            t = frame / self._fps
            if self.stopping.wait(max(self._zero + t - time.perf_counter(), 0)):
                return
            self._deliver(self._zero + t, self._camera.expose(t))
