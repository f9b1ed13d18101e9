"""The mask as the tracker sees it, and the camera that it is seen through."""

import cv2
import numpy as np
from numpy.typing import NDArray

from stage.geometry import Floats, Lens, Pose, unit
from stage.production.calibration.mask import Mask
from stage.tracking.imaging import can_be_projected, facing_cosines, projected

Indices = NDArray[np.intp]

# From the middle of the anchors, in distances between the eyes. Poses inside tracking are of this point.
PIVOT = np.array([0.0, 0.5, -0.8])
HEAD_CENTRE = np.array([0.0, 0.0, -1.4])
TURNED_AWAY = -0.2  # cosine; an LED's direction is only a guess, so it is looked for until well past edge-on
FLAT = 0.06  # the RMS distance of the LEDs from their plane, over the radius
_PRECISE = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 20, 1e-3)


class Layout:
    def __init__(self, mask: Mask, lens: Lens) -> None:
        middle = mask.anchors.mean(0)
        eyes_mm = float(np.linalg.norm(mask.anchors[0] - mask.anchors[1]))
        self.pivot = middle + eyes_mm * PIVOT
        self.origin = -self.pivot  # of the mask's own frame
        self.face = middle - self.pivot
        self.leds = mask.leds - self.pivot
        self.radius_mm = float(np.sqrt(mask.leds.var(0).sum()))
        self.facing = unit(unit(mask.leds - middle - eyes_mm * HEAD_CENTRE) + np.array([0, 0, 1]))
        self.anchors = mask.anchors - self.pivot
        self.is_flat = bool(
            np.linalg.svd(mask.leds - mask.leds.mean(0))[1][2] < FLAT * self.radius_mm * len(mask.leds) ** 0.5
        )
        self.lens = lens
        self.size = lens.size
        self.focal_px = float(lens.matrix[0, 0])
        self.skew = float(lens.matrix[0, 1] / lens.matrix[1, 1])
        self._matrix = lens.matrix * [[1, 0, 1], [1, 1, 1], [1, 1, 1]]
        self._distortion = np.asarray(lens.distortion, float)
        # OpenCV's lens model has no skew: `observe` takes it out of the spots, and every method here leaves it out.
        self.optics = np.array([*lens.matrix.diagonal()[:2], *lens.matrix[:2, 2], *self._distortion], float)

    def project(self, pose: Pose) -> tuple[Floats, Floats]:
        """Each LED's pixel (n, 2), and its derivatives (n, 2, 6) by a turn and a shift in the camera's frame."""
        return projected(self.leds, self.optics, pose.rotation, pose.position)

    def rays(self, pixels: Floats) -> Floats:
        """Unit vectors towards the pixels."""
        flat = cv2.undistortPoints(pixels[:, None], self._matrix, self._distortion, criteria=_PRECISE)
        return unit(np.column_stack([flat.reshape(-1, 2), np.ones(len(pixels))]))

    def cosines(self, pose: Pose) -> Floats:
        """How squarely each LED faces the camera."""
        return facing_cosines(self.facing, pose.rotation, pose.position)

    def apart_mm(self, first: Pose, second: Pose) -> float:
        """How far apart two poses put the face's features at most, across the view."""
        here = first.apply(self.anchors)
        there = second.apply(self.anchors)
        return float(np.linalg.norm(np.cross(there - here, unit(here)), axis=1).max())

    def pixels_per_mm(self, pose: Pose) -> float:
        return self.focal_px / float(pose.position[2])

    def is_ahead(self, pose: Pose) -> bool:
        """Whether the pose is one that the lens model can project. False for NaN."""
        x, y, z = pose.position.tolist()
        return can_be_projected(x, y, z, self.radius_mm)
