"""The gear and the acting area that a plan is for, and all that geometry alone can say of them.

Places are in the camera's frame, in millimetres: x across the stage, and z into it.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import pdist

from stage.geometry import Floats, Lens, Pose
from stage.production.calibration.mask import Mask
from stage.production.calibration.rig import Rig
from stage.production.settings.tracking import TrackingSettings
from stage.simulator.film import WIDEST_TANGENT, Surroundings
from stage.simulator.kits import Kit
from stage.simulator.motion import FACING_CAMERA

NEAREST_MM = 700
GRID = 81  # places along each side of the area


@dataclass(frozen=True)
class Area:
    distance_mm: float  # from the camera to its middle
    width_mm: float
    depth_mm: float

    @property
    def front_mm(self) -> float:
        return self.distance_mm - self.depth_mm / 2

    @property
    def back_mm(self) -> float:
        return self.distance_mm + self.depth_mm / 2


@dataclass(frozen=True)
class Pixels:
    """With the mask facing the camera."""

    across_face: float
    between_leds: float  # the nearest two
    projector_across_face: float


@dataclass(frozen=True, eq=False)
class Proposal:
    kit: Kit
    area: Area
    mask: Mask
    outline: Floats  # (4, 3): the corners of a rectangle round the mask, in its own frame
    tracking: TrackingSettings
    surroundings: Surroundings
    # A calibrated production's own lenses, until a change of optics replaces them with the kit's.
    measured_camera: Lens | None = None
    measured_projector: Lens | None = None

    def with_camera(self, **changes: Any) -> "Proposal":
        measured = None if changes.keys() & {"size", "view_degrees"} else self.measured_camera
        return replace(self, kit=self.kit.with_camera(**changes), measured_camera=measured)

    def with_projector(self, **changes: Any) -> "Proposal":
        measured = None if changes.keys() & {"size", "throw_ratio"} else self.measured_projector
        return replace(self, kit=self.kit.with_projector(**changes), measured_projector=measured)

    def at_distance(self, distance_mm: float) -> "Proposal":
        return replace(self, area=replace(self.area, distance_mm=distance_mm))

    def calibrated(self, rig: Rig, fps: float) -> "Proposal":
        """With that rig's lenses and latency. The kit gives only the faults of the pictures."""
        camera = rig.camera
        projector = rig.projector
        view = 2 * math.degrees(math.atan(camera.size[0] / 2 / camera.matrix[0, 0]))
        # A calibration finds only the sum of the two delays, so it is shared as in the kit.
        kit_ms = self.kit.camera.delay_ms + self.kit.projector.lag_ms
        share = (rig.latency_ms - (self.kit.latency_ms - kit_ms)) / kit_ms
        kit = self.kit.with_camera(
            size=camera.size,
            view_degrees=view,
            fps=fps,
            readout_ms=camera.scan_ms,
            delay_ms=share * self.kit.camera.delay_ms,
        ).with_projector(
            size=projector.size,
            throw_ratio=projector.matrix[0, 0] / projector.size[0],
            lag_ms=share * self.kit.projector.lag_ms,
            scanout_ms=projector.scan_ms,
        )
        return replace(self, kit=kit, measured_camera=camera, measured_projector=projector)

    @cached_property
    def rig(self) -> Rig:
        usual = self.kit.rig(self.area.distance_mm)
        camera = replace(self.measured_camera or usual.camera, scan_ms=usual.camera.scan_ms)
        projector = replace(self.measured_projector or usual.projector, scan_ms=usual.projector.scan_ms)
        return Rig(camera, projector, usual.latency_ms)

    @cached_property
    def middle(self) -> Floats:
        """Where the face is in the middle of the area: in the middle of the beam."""
        projector = self.rig.projector
        to_camera = projector.camera_to_lens.inverse()
        ray = to_camera.rotation @ np.linalg.solve(projector.matrix, [*np.subtract(projector.size, 1) / 2, 1])
        if ray[2] < 0.2 * np.linalg.norm(ray):  # it shines across the camera's view
            return np.array([0, 0, self.area.distance_mm])
        return np.asarray(to_camera.position + ray * (self.area.distance_mm - to_camera.position[2]) / ray[2])

    def place(self, across_mm: Floats | float, distance_mm: Floats | float) -> Floats:
        """Where the face is (..., 3), that far to the side of the area's middle line."""
        return np.stack(np.broadcast_arrays(self.middle[0] + across_mm, self.middle[1], distance_mm), -1)

    def grid(self) -> tuple[Floats, Floats]:
        """The `across_mm` and `distance_mm` of evenly spaced places all over the area."""
        steps = (np.arange(GRID) + 0.5) / GRID - 0.5
        across, distance = np.meshgrid(steps * self.area.width_mm, self.area.distance_mm + steps * self.area.depth_mm)
        return across, distance

    def holds_face(self, lens: Lens, places: Floats) -> NDArray[np.bool_]:
        """Whether the whole mask is in that lens's picture, at each of the places (..., 3)."""
        return np.asarray(in_picture(lens, places[..., None, :] + self._facing.apply(self.outline)).all(-1))

    def shares(self) -> tuple[float, float]:
        """The share of the area that the camera sees, and the share that the beam reaches."""
        places = self.place(*self.grid())
        seen, reached = (float(self.holds_face(lens, places).mean()) for lens in (self.rig.camera, self.rig.projector))
        return seen, reached

    def pixels(self, distance_mm: float) -> Pixels:
        pose = Pose(position=self.place(0, distance_mm)) @ self._facing
        camera, projector = (
            float(np.ptp(lens.pixels(pose.apply(self.outline[:2]))[:, 0]))
            for lens in (self.rig.camera, self.rig.projector)
        )
        return Pixels(camera, float(pdist(self.rig.camera.pixels(pose.apply(self.mask.leds))).min()), projector)

    @cached_property
    def _facing(self) -> Pose:
        return Pose(FACING_CAMERA) @ Pose(position=-self.outline.mean(0))


def outline_of(vertices: Floats) -> Floats:
    (left, bottom, _) = vertices.min(0)
    (right, top, _) = vertices.max(0)
    depth = vertices[:, 2].mean()
    return np.array([[left, top, depth], [right, top, depth], [right, bottom, depth], [left, bottom, depth]])


def in_picture(lens: Lens, points: Floats) -> NDArray[np.bool_]:
    local = lens.camera_to_lens.apply(points)
    widest = WIDEST_TANGENT if lens.distortion.any() else 100
    ahead = local[..., 2] * widest > np.hypot(local[..., 0], local[..., 1])
    pixels = lens.pixels(points[ahead])
    ahead[ahead] = ((pixels >= 0) & (pixels < lens.size)).all(-1)
    return ahead
