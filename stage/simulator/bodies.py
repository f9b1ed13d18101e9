"""The simulated performers' heads and bodies, as ellipsoids. The cameras and the audience see the same ones."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stage.geometry import Floats, Pose
from stage.production.calibration.mask import Mask
from stage.production.calibration.surface import Surface, load_surface
from stage.simulator.motion import Motion


class Ellipsoid(NamedTuple):
    centre: Floats
    radii: Floats

    def hides(self, eye: Floats, points: Floats) -> NDArray[np.bool_]:
        """Whether the line from `eye` to each of the points passes through it."""
        start = (eye - self.centre) / self.radii
        rays = (points - eye) / self.radii
        nearest = np.clip(-(rays @ start) / (rays * rays).sum(1), 0, 1)
        return np.asarray(((start + nearest[:, None] * rays) ** 2).sum(1) < 1)


# From the neck, in the stage's axes: a body stays upright as its head turns.
NECK = Ellipsoid(np.array([0.0, 50, 25]), np.array([58.0, 130, 58]))
SHOULDERS = Ellipsoid(np.array([0.0, 265, 30]), np.array([235.0, 185, 105]))
ROBE = Ellipsoid(np.array([0.0, 760, 30]), np.array([275.0, 660, 130]))


class HoodedHead:
    """In the mask's frame."""

    def __init__(self, surface: Surface) -> None:
        low, high = surface.vertices.min(0), surface.vertices.max(0)
        half_width, half_height = (high - low)[:2] / 2
        self.middle = np.array([*(low + high)[:2] / 2, low[2]])
        self.face = Ellipsoid(self.middle, np.array([half_width, half_height, max(0.8 * (high - low)[2], 1)]))
        self.hood = Ellipsoid(
            self.middle + np.array([0, 0.04 * half_height, -0.62 * half_width]),
            np.array([1.17 * half_width, 1.17 * half_height, 1.2 * half_width]),
        )
        self._neck = self.middle + np.array([0, -0.7 * half_height, -0.55 * half_width])

    def body_pose(self, mask_to_stage: Pose) -> Pose:
        return Pose(position=mask_to_stage.apply(self._neck))

    def hides(self, mask_to_stage: Pose, eye: Floats, points: Floats) -> NDArray[np.bool_]:
        """With the body under it. `eye` and the points are in the stage's frame."""
        to_mask = mask_to_stage.inverse()
        on_head = to_mask.apply(eye), to_mask.apply(points)
        neck = mask_to_stage.apply(self._neck)
        return self.face.hides(*on_head) | self.hood.hides(*on_head) | SHOULDERS.hides(eye - neck, points - neck)


class Bodies:
    def __init__(self, cast: Sequence[tuple[Mask, Motion]]) -> None:
        self._heads = [(HoodedHead(load_surface(mask)), motion) for mask, motion in cast]

    def hide(self, t: float, eye: Floats, points: Floats, owner: int) -> NDArray[np.bool_]:
        """Which of one performer's points the others hide from a lens at `eye`."""
        hidden = np.zeros(len(points), bool)
        for index, (head, motion) in enumerate(self._heads):
            if index != owner:
                hidden |= head.hides(motion(t), eye, points)
        return hidden
