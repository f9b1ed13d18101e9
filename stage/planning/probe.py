"""Measures the real tracker at one place, on a short piece of simulated footage."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from stage.bench.trial import Trial, rms
from stage.geometry import Floats, Pose
from stage.planning.proposal import Proposal, in_picture
from stage.simulator.motion import Motion
from stage.simulator.scene import kit_camera
from stage.tracking import Track
from stage.tracking.exposure import GOOD_SURROUND

SETTLING_S, MEASURED_S = 0.5, 1.5
SEARCHED_S, STEP_S = 90, 0.05
LEAST_LIT = 0.9  # of the frames, for a place to count as tracked
OFF_THE_FACE_MM = 25.0  # light that misses by more than this is no better than none


@dataclass(frozen=True)
class PlaceReading:
    across_mm: float
    distance_mm: float
    error_mm: float  # RMS; NaN if the face was not on the mask in nearly every frame

    @property
    def tracks(self) -> bool:
        return math.isfinite(self.error_mm)


class Probe:
    """Every reading is of the same piece of acting, so that two readings differ only by their gear and place."""

    def __init__(self, acting: Motion, anchors: Floats, seed: int) -> None:
        self._acting = acting
        self._seed = seed
        self._start, self._centre = _typical_piece(acting, anchors)
        self._readings: dict[object, PlaceReading] = {}

    def read(self, proposal: Proposal, across_mm: float, distance_mm: float) -> PlaceReading:
        # The beam's width does not change the error in millimetres, so a new throw ratio needs no new footage.
        gear = proposal.kit.camera, proposal.kit.latency_ms, proposal.kit.projector.scanout_ms, proposal.surroundings
        key = gear, across_mm, distance_mm
        if key not in self._readings:
            self._readings[key] = PlaceReading(across_mm, distance_mm, self._measure(proposal, across_mm, distance_mm))
        return self._readings[key]

    def _measure(self, proposal: Proposal, across_mm: float, distance_mm: float) -> float:
        mask = proposal.mask
        rig = proposal.rig
        fps = proposal.kit.camera.fps
        shift = Pose(position=proposal.place(across_mm, distance_mm) - self._centre)

        def motion(t: float) -> Pose:
            return shift @ self._acting(t)

        camera = kit_camera(
            proposal.kit,
            mask,
            rig.camera,
            motion,
            distance_mm=distance_mm,
            surroundings=proposal.surroundings,
            seed=self._seed,
        )
        camera.exposure_ms *= GOOD_SURROUND / max(camera.glow_level(), GOOD_SURROUND)  # where the show would settle
        times = self._start + np.arange(-round(SETTLING_S * fps), round(MEASURED_S * fps)) / fps
        # Frames with an LED outside the picture do not count: the survey finds the view's edge by geometry.
        in_view = in_picture(rig.camera, np.array([motion(t).apply(mask.leds) for t in times])).all(1)
        counted = in_view & (times >= self._start)

        def hopeless(tracks: list[Track]) -> bool:  # searching is slow
            lost = sum(track.state == "lost" and counts for track, counts in zip(tracks, counted, strict=False))
            return bool(lost > (1 - LEAST_LIT) * counted.sum())

        misses = Trial(mask, rig, motion).run(camera, times.tolist(), proposal.tracking, until=hopeless).light_mm
        misses = misses[counted[: len(misses)]]
        if len(misses) < counted.sum():
            return math.nan
        on_face = np.sqrt((misses**2).mean(1)) < OFF_THE_FACE_MM
        return rms(misses[on_face]) if on_face.any() and on_face.mean() >= LEAST_LIT else math.nan


def _typical_piece(acting: Motion, anchors: Floats) -> tuple[float, Floats]:
    """The start and mean place of the piece that is most like the whole, in speed, acceleration, jerk and turn."""
    times = np.arange(SETTLING_S, SEARCHED_S, STEP_S)
    poses = [acting(t) for t in times.tolist()]
    paths = np.array([pose.apply(anchors) for pose in poses])
    count = len(times) - 4
    traits = [(np.diff(paths[..., :2], order, axis=0)[:count] ** 2).sum((1, 2)) for order in (1, 2, 3, 4)]
    traits.append(np.array([1 + pose.rotation[2, 2] for pose in poses[:count]]))
    length = round(MEASURED_S / STEP_S)
    pieces = sliding_window_view(np.array(traits) + 1e-9, length, axis=1).mean(-1)
    best = int((np.log(pieces / pieces.mean(1, keepdims=True)) ** 2).sum(0).argmin())
    return float(times[best]), paths[best : best + length].mean((0, 1))
