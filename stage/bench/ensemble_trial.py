"""Runs the tracker over the simulated spots of several masks and cameras, with no pictures."""

import heapq
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from stage.geometry import Floats, Lens, Pose, unit
from stage.production.calibration.mask import Mask
from stage.production.calibration.rig import Rig, RigCamera
from stage.simulator.motion import Motion
from stage.tracking import EnsembleTracker, Spots, TrackedFrame
from stage.tracking.windows import Windows

HEAD_CENTRE_MM, HEAD_RADIUS_MM = np.array([0.0, 0.0, -90.0]), 105.0
LED_CONE = 0.35  # the cosine beyond which an LED is not seen
SPOT_RADIUS_PX, MERGING_PX = 2.0, 3.0


def with_camera(rig: Rig, name: str, at: Sequence[float], towards: Sequence[float], delay_ms: float = 0) -> Rig:
    """The rig and one more camera, upright and with the first one's lens."""
    forward = unit(np.subtract(towards, at, dtype=float))
    right = unit(np.cross([0.0, 1.0, 0.0], forward))
    turn = np.array([right, np.cross(forward, right), forward])
    lens = replace(rig.camera, camera_to_lens=Pose(turn, -turn @ np.array(at, float)))
    return replace(rig, other_cameras=(*rig.other_cameras, RigCamera(name, lens, delay_ms)))


@dataclass(frozen=True)
class FrameTiming:
    fps: float = 60
    phase_s: float = 0
    works: Callable[[float], bool] = lambda t: True


@dataclass(frozen=True)
class EnsembleTrial:
    """The true masks, motions and rig. Each head hides what is behind it, and spots that touch become one."""

    masks: Sequence[Mask]
    motions: Sequence[Motion]
    rig: Rig
    timings: Sequence[FrameTiming] = ()  # of each camera; by default 60 fps, in step
    hidden: Callable[[int, float], bool] = lambda mask, t: False
    lamps: Floats = field(default_factory=lambda: np.zeros((0, 2)))  # pixels, in every camera
    noise_px: float = 0.04
    seed: int = 1

    def frames(self, seconds: float) -> Iterator[tuple[int, float, Spots]]:
        """The camera, stamp and spots of each, as they arrive: in the order of their stamps."""
        random = np.random.default_rng(self.seed)
        timings = self.timings or [FrameTiming()] * len(self.rig.cameras)
        schedules = [
            [
                (t + camera.delay_ms / 1000, index, t)
                for t in np.arange(timing.phase_s, seconds, 1 / timing.fps).tolist()
            ]
            for index, (camera, timing) in enumerate(zip(self.rig.cameras, timings, strict=True))
        ]
        for stamp, camera, t in heapq.merge(*schedules):
            if timings[camera].works(t):
                yield camera, stamp, self._spots(self.rig.cameras[camera].lens, t, random)

    def run(self, tracker: EnsembleTracker, seconds: float) -> Iterator[TrackedFrame]:
        for camera, stamp, spots in self.frames(seconds):
            yield tracker.update(camera, stamp, inside(spots, tracker.windows(camera, stamp)))

    def leds_in_view(self, lens: Lens, mask: int, t: float) -> Floats:
        """Their pixels, each at the moment of its own row."""
        leds = self.masks[mask].leds
        pose = self.motions[mask](t)
        points = pose.apply(leds)
        to_lens = unit(lens.camera_to_lens.inverse().position - points)
        outward = unit(unit(leds - HEAD_CENTRE_MM) + np.array([0, 0, 1])) @ pose.rotation.T
        seen = (np.vecdot(outward, to_lens) > LED_CONE) & (lens.camera_to_lens.apply(points)[:, 2] > HEAD_RADIUS_MM)
        for other, motion in enumerate(self.motions):
            if other != mask:
                gaps = motion(t).apply(HEAD_CENTRE_MM) - points
                along = np.vecdot(gaps, to_lens)
                seen &= (along < 0) | (np.vecdot(gaps, gaps) - along**2 > HEAD_RADIUS_MM**2)
        pixels = lens.pixels(points)
        if lens.scan_ms:
            speeds = (lens.pixels(self.motions[mask](t + 0.001).apply(leds)) - pixels) / 0.001
            pixels = pixels + speeds * lens.row_delay_s(pixels)[:, None]
        seen &= ((pixels > SPOT_RADIUS_PX) & (pixels < np.subtract(lens.size, SPOT_RADIUS_PX))).all(1)
        return np.asarray(pixels[seen & (not self.hidden(mask, t))])

    def _spots(self, lens: Lens, t: float, random: np.random.Generator) -> Spots:
        pixels = np.vstack([self.lamps, *(self.leds_in_view(lens, mask, t) for mask in range(len(self.masks)))])
        pixels = random.permutation(pixels + random.normal(0, self.noise_px, pixels.shape))
        touching = np.linalg.norm(pixels[:, None] - pixels, axis=2) < MERGING_PX
        middles = touching @ pixels / touching.sum(1, keepdims=True)
        doubts = np.linalg.norm(middles - pixels, axis=1)
        table = np.column_stack([middles, np.full(len(pixels), SPOT_RADIUS_PX), doubts])
        return Spots(table[~np.tril(touching, -1).any(1)])


def inside(spots: Spots, windows: Windows) -> Spots:
    if windows is None:
        return spots
    x, y = spots.xy.T
    kept = np.zeros(len(spots), bool)
    for window in windows:
        kept |= (window.left <= x) & (x < window.right) & (window.top <= y) & (y < window.bottom)
    return Spots(spots.array[kept])
