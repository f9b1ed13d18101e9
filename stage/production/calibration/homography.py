"""The quick method's map from the camera's pixels to the projector's, and the checks on the marks that give it."""

from itertools import combinations

import cv2
import numpy as np

from stage.errors import UserError
from stage.geometry import Floats

SLIMMEST_TRIANGLE = 0.03  # height over base: marks nearer to a line than this do not fix a homography
WORST_MARK_FRACTION = 0.02  # of the projector's width


def marks_homography(camera_pixels: Floats, projector_pixels: Floats, projector_width: int) -> Floats:
    if len(camera_pixels) < 4:
        raise UserError(f"the homography needs four marks, and there are {len(camera_pixels)}")
    found = None
    if _spread_out(camera_pixels) and _spread_out(projector_pixels):
        found = cv2.findHomography(camera_pixels, projector_pixels)[0]
    if found is None:
        raise UserError("the marks lie nearly on a line; put one towards each corner of the acting area")
    mapped = np.column_stack([camera_pixels, np.ones(len(camera_pixels))]) @ found.T
    homography = np.asarray(found * np.sign(mapped[0, 2]), np.float64)
    if (mapped[:, 2] * mapped[0, 2] <= 0).any() or np.linalg.det(homography) <= 0:
        raise UserError("the marks are crossed or mirrored; check their pairing, and turn off rear projection")
    misses = np.linalg.norm(mapped[:, :2] / mapped[:, 2:] - projector_pixels, axis=1)
    if misses.max() > WORST_MARK_FRACTION * projector_width:
        raise UserError(f"the marks disagree by {misses.max():.0f} pixels; take them all at one distance")
    return homography


def _spread_out(pixels: Floats) -> bool:
    """Whether some four of the points have no three on a line."""

    def wide_enough(corners: tuple[complex, ...]) -> bool:
        a, b, c = corners
        base = max(abs(a - b), abs(b - c), abs(c - a))
        return abs(((b - a).conjugate() * (c - a)).imag) > SLIMMEST_TRIANGLE * base**2

    points = [complex(x, y) for x, y in pixels]
    return any(all(map(wide_enough, combinations(four, 3))) for four in combinations(points, 4))
