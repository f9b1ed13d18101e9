"""Finds a head's lips by its geometry."""

import numpy as np
from scipy import ndimage

from stage.face.paint.grid import PaintGrid, Plane, bell
from stage.geometry import Floats
from stage.likeness.planes import LUMA
from stage.likeness.points import AT, LOWER_LIP, MOUTH_CORNERS, template

BELOW_NOSE_MM, USUAL_BELOW_NOSE_MM = (8, 60), 34
NARROWEST_MM, WIDEST_MM, USUAL_MM = 8, 36, 25  # from the middle to a corner
NARROWEST_GROOVE_MM = 18  # a groove that ends sooner has only grown faint
GROOVE_MM, CAVITY_MM = 3, 7  # how wide a seam is; and how deep the mouth is behind parted lips
LIP_TO_FURROW = 0.85  # the lower lip's share of the way from the seam to the furrow over the chin


def find_seam(grid: PaintGrid, relief: Plane, colour: Plane, lift: Plane | None, nose_y: float) -> Floats:
    """From corner to corner: where `lift` tears the skin apart, or else along the deepest and darkest groove.

    `lift` is how far up each pixel is moved by a shape that opens the mouth.
    """
    window = grid.window(-WIDEST_MM, nose_y - BELOW_NOSE_MM[1], WIDEST_MM, nose_y - BELOW_NOSE_MM[0])
    at = window.at[1:]
    groove = np.minimum(_sunk(window, relief[at]), 4) + _sunk(window, np.log(colour[at][..., :3] @ LUMA + 0.01))
    tear = None if lift is None else _tear(lift[at])
    strength = window.blur(groove if tear is None else tear + 0.15 * groove, 0.3)
    middle = grid.shape[1] // 2 - int(window.at[2].start)
    half = min(middle, strength.shape[1] - middle)
    strength = strength[:, middle : middle + half] + strength[:, middle - 1 :: -1][:, :half]
    x = (np.arange(half) + 0.5) * grid.pixel_mm
    likely = bell(window.y[:, 0] - nose_y + USUAL_BELOW_NOSE_MM, 16) if tear is None else 1
    rows = _ridge(strength, int(np.argmax(strength[:, x < NARROWEST_MM].mean(1) * likely)))
    along = ndimage.uniform_filter1d(strength[rows, np.arange(half)], round(1.5 / grid.pixel_mm))
    faded = x[(along < (0.3 if tear is None else 0.12) * np.median(along[x < NARROWEST_MM])) & (x > NARROWEST_MM)]
    corner = faded[0] if len(faded) and (tear is not None or faded[0] > NARROWEST_GROOVE_MM) else USUAL_MM
    y = ndimage.gaussian_filter1d(window.y[rows, 0], 1 / grid.pixel_mm, mode="nearest")
    side = np.column_stack([x, y])[x <= corner]
    return np.vstack([side[::-1] * (-1, 1), side])


def _sunk(window: PaintGrid, plane: Plane, reach_mm: float = GROOVE_MM) -> Plane:
    return np.asarray(ndimage.black_tophat(plane, (2 * round(reach_mm / window.row_mm) + 1, 1)), np.float32)


def _tear(lift: Plane) -> Plane | None:
    tear = np.pad(np.maximum(lift[:-2] - lift[2:], 0), ((1, 1), (0, 0)))
    return tear if tear.max() > 0.25 * np.ptp(lift) + 0.5 else None


def _ridge(strength: Plane, first_row: int) -> list[int]:
    rows = [first_row]
    for column in strength.T[1:]:
        near = np.clip(rows[-1] + np.array([0, -1, 1]), 0, len(column) - 1)
        rows.append(int(near[np.argmax(column[near])]))
    return rows


def place_lips(points: Floats, grid: PaintGrid, relief: Plane, profile: Plane, seam: Floats, nose_y: float) -> None:
    """Our own lips, laid along the seam and made as thick as the head's."""
    ours = template()
    mouth_y = float(seam[len(seam) // 2, 1])
    y = grid.y[:, 0]
    lips = np.r_[AT["lips"], AT["upper_gap"], AT["lower_gap"]]
    our_seam = ours[np.r_[MOUTH_CORNERS[0], AT["upper_gap"], MOUTH_CORNERS[1]]]
    width = seam[-1, 0] / our_seam[-1, 0]
    rise = (ours[:, 1] - np.interp(ours[:, 0], *our_seam.T)) * min(width, (nose_y - mouth_y) / USUAL_BELOW_NOSE_MM, 1)
    below = (y < mouth_y - 5) & (y > mouth_y - 22)
    furrow = y[below][np.argmax(ndimage.gaussian_filter1d(profile, 1.5 / grid.row_mm, order=2)[below])]
    rise[LOWER_LIP] *= np.clip(LIP_TO_FURROW * (furrow - mouth_y) / rise[LOWER_LIP[1]], 0.8, 1.3)
    points[lips, 0] = width * ours[lips, 0]
    points[lips, 1] = np.interp(points[lips, 0], *seam.T) + rise[lips]
    for upper, lower in zip(AT["upper_gap"], AT["lower_gap"], strict=True):  # they may be parted at rest
        column = int(np.abs(grid.x - points[upper, 0]).argmin())
        cavity = (_sunk(grid, relief[:, [column]], 5)[:, 0] > CAVITY_MM) & (np.abs(y - points[upper, 1]) < 6)
        if cavity.any():
            points[[upper, lower], 1] = y[cavity].max(), y[cavity].min()
