"""The actors' heads, as far as their shadows need them."""

import math
from dataclasses import dataclass

import numpy as np

from stage.geometry import Floats, Pose, unit

# A head with short hair, in units of the distance between the mask's eyes, and from the point between them.
HEAD_MIDDLE = np.array([0, 0, -1.2])
HEAD_RADII = np.array([1.3, 1.9, 1.65])
FITTING_STEPS = 40


@dataclass(frozen=True)
class HeadShape:
    """An ellipsoid round a mask and the head that wears it, along the axes of the mask's frame."""

    middle: Floats
    radii: Floats

    @staticmethod
    def around(hull: Floats, anchors: Floats) -> "HeadShape":
        """Nearly the smallest that holds both, by Titterington's multiplicative weights."""
        eyes_mm = np.linalg.norm(anchors[0] - anchors[1])
        sphere = unit(np.mgrid[-2:3, -2:3, -2:3].reshape(3, -1).T.astype(float))
        points = np.vstack([hull, anchors[:2].mean(0) + eyes_mm * (HEAD_MIDDLE + HEAD_RADII * sphere)])
        middle = (points.min(0) + points.max(0)) / 2
        squares = (points - middle) ** 2
        weights = np.full(len(points), 1 / len(points))
        for _ in range(FITTING_STEPS):
            weights *= (squares / (3 * weights @ squares)).sum(1)
        spread = weights @ squares
        return HeadShape(middle, np.sqrt(spread * (squares / spread).sum(1).max()))

    def at(self, mask_to_stage: Pose, margin_mm: float) -> "Head":
        return Head(Pose(mask_to_stage.rotation, mask_to_stage.apply(self.middle)), self.radii, margin_mm)


@dataclass(frozen=True)
class Head:
    pose: Pose  # from the ellipsoid's middle and axes to the stage
    radii: Floats
    margin_mm: float  # its shadow is this much larger all round

    def miss_mm(self, start: Floats, end: Floats) -> float:
        """The distance from its middle to the line between two points of the stage."""
        return math.hypot(*self._aside(start, end))

    def gap_mm(self, lens: Floats, other: "Head") -> float:
        """It is at least this far from every ray that goes from a lens's place to the other head."""
        aside = self._aside(lens, other.pose.position)
        apart_mm = math.hypot(*aside) + 1e-9
        extents_mm = sum(math.hypot(*(aside @ head.pose.rotation * head.radii).tolist()) for head in (self, other))
        return apart_mm - extents_mm / apart_mm - self.margin_mm

    def _aside(self, start: Floats, end: Floats) -> Floats:
        along = end - start
        offset = self.pose.position - start
        return offset - along * min(max(float(offset @ along / (along @ along + 1e-9)), 0.0), 1.0)
