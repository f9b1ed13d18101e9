"""From a found layout to a mask: its size from one measured distance, and its frame from the features on two stills."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import pdist, squareform

from stage.calibration.solvers.layout_spares import meeting_point
from stage.calibration.solvers.layout_stills import MaskStill
from stage.calibration.solvers.result import MASK_DIGITS
from stage.errors import UserError
from stage.geometry import Floats, unit
from stage.production.calibration.mask import CLOSEST_LEDS_MM, Mask

# As on the built-in mask: the point between the eyes, and how the line from the lips to it leans from the vertical.
BETWEEN_EYES = np.array([0.0, 25, -8])
LEAN = np.arctan2(3, 73)
FEATURES = ("an eye", "an eye", "the nose", "the lips")
WORST_GAP = 0.1  # between a feature's two rays, in distances between the eyes
EYES_TO_LIPS = (0.4, 2.5)  # likewise
DEEPEST_NOSE = 0.15  # likewise: behind the eyes and the lips
SHORTEST_SHARE = 0.4  # of the longest distance between LEDs
EYES_MM = (30.0, 300.0)  # a puppet's, and a carnival head's


def farthest_pair(leds: Floats) -> tuple[int, int]:
    first, second = np.unravel_index(squareform(pdist(leds)).argmax(), (len(leds), len(leds)))
    return int(first), int(second)


def shown_anchors(stills: Sequence[MaskStill], taps: Floats) -> Floats:
    """In the layout's frame. `taps` (2, 4, 2) are places on each still: either eye, the other, the nose, the lips."""
    eyes = np.array([still.eye for still in stills])
    ways = np.stack([still.ways(_left_eye_first(each)) for still, each in zip(stills, taps, strict=True)], axis=1)
    anchors = np.array([meeting_point(eyes, pair) for pair in ways])
    gaps = np.abs(unit(np.cross(ways[:, 0], ways[:, 1])) @ (eyes[0] - eyes[1]))
    left, right, nose, mouth = anchors
    apart = float(np.linalg.norm(left - right))
    if gaps.max() > WORST_GAP * apart:
        raise UserError(f"the two pictures disagree about {FEATURES[gaps.argmax()]}; move its ring in one of them")
    _, up, out = _face_axes(anchors)
    if (
        not EYES_TO_LIPS[0] * apart < (left - mouth) @ up < EYES_TO_LIPS[1] * apart
        or not left @ up > nose @ up > mouth @ up
    ):
        raise UserError("the rings do not make a face; put them on the two eyes, then the nose, then the lips")
    if (nose - (left + right + 2 * mouth) / 4) @ out < -DEEPEST_NOSE * apart:
        raise UserError("the nose comes out behind the face; check its rings, and if they are right, wave again nearer")
    return anchors


def finished_mask(leds: Floats, anchors: Floats, pair: Sequence[int], distance_mm: float) -> Mask:
    """`distance_mm` was measured between the two LEDs of `pair`."""
    between = float(np.linalg.norm(leds[pair[0]] - leds[pair[1]]))
    if between < SHORTEST_SHARE * pdist(leds).max():
        raise UserError("those two LEDs are too close together to give the size; choose two that are far apart")
    scale = distance_mm / between
    eyes_mm = scale * float(np.linalg.norm(anchors[0] - anchors[1]))
    if not EYES_MM[0] <= eyes_mm <= EYES_MM[1]:
        raise UserError(f"that distance puts the eyes {eyes_mm:.0f} mm apart; measure it again, in millimetres")
    if scale * pdist(leds).min() < CLOSEST_LEDS_MM:
        raise UserError(f"two of the lights are under {CLOSEST_LEDS_MM} mm apart; cover one, and wave again")
    if scale * np.linalg.svd(leds - leds.mean(0), compute_uv=False)[1] < CLOSEST_LEDS_MM:
        raise UserError("the LEDs lie on one line, so a turn about it cannot be seen; spread them out")
    axes = _face_axes(anchors)
    middle = anchors[:2].mean(0)
    placed = (scale * (points - middle) @ axes.T + BETWEEN_EYES for points in (leds, anchors))
    return Mask(*(points.round(MASK_DIGITS) for points in placed))


def _left_eye_first(taps: Floats) -> Floats:
    """The performer's left is on the right of an upright picture, so nobody has to think about it."""
    across = taps[0] - taps[1]
    down = taps[3] - taps[:2].mean(0)
    return taps if across[0] * down[1] - across[1] * down[0] > 0 else taps[[1, 0, 2, 3]]


def _face_axes(anchors: Floats) -> Floats:
    left = unit(anchors[0] - anchors[1])
    out = unit(np.cross(left, anchors[:2].mean(0) - anchors[3]))
    up = np.cos(LEAN) * np.cross(out, left) + np.sin(LEAN) * out
    return np.array([left, up, np.cross(left, up)])
