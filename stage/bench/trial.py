"""Runs the tracker over simulated footage, and compares it with the simulator's truth."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stage.geometry import Floats, Lens, Pose
from stage.production.calibration.mask import Mask
from stage.production.calibration.rig import Rig
from stage.production.settings.tracking import TrackingSettings
from stage.runtime.latency import light_after_exposure
from stage.simulator.film import LedCamera, StrayLight
from stage.simulator.motion import DISTANCE_MM, Motion
from stage.simulator.scene import SimulatedScene, when_lit
from stage.tracking import SpotFinder, Track, Tracker

ANCHORS_MM = np.array([[32.0, 25, -8], [-32, 25, -8], [0, -12, 19], [0, -48, -5]])
DOME_MM = np.array([78.0, 110.0, 70.0])
FOCAL_PER_WIDTH = 1.2


def domed_mask(count: int, seed: int) -> Mask:
    """LEDs at uneven places round the rim of a face-sized dome, and from six up, one on the brow."""
    random = np.random.default_rng(seed)
    rim = count - (count > 5)
    angles = 2 * np.pi * (np.arange(rim) + random.uniform(-0.3, 0.3, rim)) / rim
    flat = np.column_stack([np.sin(angles), np.cos(angles)]) * random.uniform(0.74, 0.92, (rim, 1))
    flat = np.vstack([flat, [[0.1, 0.5]]])[:count]
    return Mask(np.column_stack([flat, np.sqrt(1 - (flat**2).sum(1)) - 1]) * DOME_MM, ANCHORS_MM)


def plain_rig(
    size: tuple[int, int] = (640, 480),
    latency_ms: float = 40,
    projector_at_mm: tuple[float, float, float] = (120, 200, 0),
) -> Rig:
    """A camera with some barrel distortion, and a projector a little below and beside it."""
    focal = FOCAL_PER_WIDTH * size[0]
    matrix = np.array([[focal, 0, (size[0] - 1) / 2], [0, focal, (size[1] - 1) / 2], [0, 0, 1]])
    x, y, _ = np.divide(projector_at_mm, DISTANCE_MM)
    aimed = Pose.from_vectors([-y, x, 0], [0, 0, 0]) @ Pose(position=-np.array(projector_at_mm, float))
    beam = np.array([[1750, 0, 639.5], [0, 1750, 359.5], [0, 0, 1]])
    return Rig(
        Lens(size, matrix, np.array([-0.12, 0, 0, 0, 0])), Lens((1280, 720), beam, np.zeros(5), aimed), latency_ms
    )


def scattered_lights(count: int, size: tuple[int, int], seed: int, swinging: int = 0) -> list[StrayLight]:
    """Lights that look just like LEDs, over the middle of the picture. The first few move."""
    random = np.random.default_rng(seed)
    places = random.uniform(0.12, 0.88, (count, 2)) * size
    swing = 0.2 * size[0], 0.2 * size[1]
    return [StrayLight(x, y, swing_px=swing if n < swinging else (0, 0)) for n, (x, y) in enumerate(places.tolist())]


def miss_mm(projector: Lens, aimed_pixels: Floats, truth: Floats) -> Floats:
    """How far across the beam each projector pixel lands from the point that it was meant for."""
    pixels = np.linalg.norm(aimed_pixels - projector.pixels(truth), axis=-1)
    return np.asarray(pixels * projector.millimetres_per_pixel(truth))


def rms(values: Floats) -> float:
    """Of those that are numbers."""
    return float(np.sqrt(np.nanmean(np.square(values))))


@dataclass(frozen=True)
class TrialResult:
    """Arrays have a row for each frame. Errors have a column for each anchor, and are NaN while the mask is lost."""

    tracks: list[Track]
    visible: NDArray[np.bool_]  # a column for each LED
    now_mm: Floats  # of the pose, when the frame's middle row was exposed
    light_mm: Floats  # of the predicted pose, when the projector's row reaches each anchor

    @property
    def states(self) -> NDArray[np.str_]:
        return np.array([track.state for track in self.tracks])


@dataclass(frozen=True)
class Trial:
    """The true mask, rig and motion."""

    mask: Mask
    rig: Rig
    motion: Motion

    @staticmethod
    def of(scene: SimulatedScene) -> "Trial":
        return Trial(scene.mask, scene.rig, scene.motion)

    def run(
        self,
        camera: LedCamera,
        times: Iterable[float],
        settings: TrackingSettings | None = None,
        told_mask: Mask | None = None,
        told_rig: Rig | None = None,
        until: Callable[[list[Track]], bool] | None = None,
    ) -> TrialResult:
        """The tracker is told the true mask and rig, unless others are given. `until` ends the run early."""
        settings = settings or TrackingSettings()
        mask = told_mask or self.mask
        rig = told_rig or self.rig
        finder = SpotFinder(settings)
        tracker = Tracker(mask, rig, settings)

        def error(pose: Pose | None, truth: Floats) -> Floats:
            if pose is None:
                return np.full(len(mask.anchors), np.nan)
            return miss_mm(self.rig.projector, rig.projector.pixels(pose.apply(mask.anchors)), truth)

        tracks = []
        visible = []
        now_mm = []
        light_mm = []
        for t in times:
            stamp = camera.stamp(t)
            t_light = light_after_exposure(t, self.rig.latency_ms)
            track = tracker.update(stamp, finder.find(camera.expose(t), tracker.window(stamp)))
            aim = track.aim(t_light)
            lit = when_lit(self.rig.projector, self.motion, self.mask.anchors, t_light)
            tracks.append(track)
            visible.append(camera.levels(t) > 0)
            now_mm.append(error(track.pose, self.motion(t).apply(self.mask.anchors)))
            light_mm.append(error(aim.pose if aim else None, lit))
            if until and until(tracks):
                break
        return TrialResult(tracks, np.array(visible), np.array(now_mm), np.array(light_mm))
