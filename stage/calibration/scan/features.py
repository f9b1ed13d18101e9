"""What shows which way up a scan is: its nose, its holes and its symmetry.

All is in the standard frame: the mask's, moved to the nose's anchor and scaled until the eyes are 64 mm apart.
"""

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from stage.calibration.scan.points import flattest
from stage.geometry import Floats, unit

EYE_DISTANCE_MM = 64.0
NOSE_REACH_MM = 28
NOSE_DEPTH_MM = 55  # deeper is the back of a head, or a table
TIP_DEPTH_MM = 0.5  # the points this near the top are the tip
RIDGE_ROWS_MM = np.array([17.0, 21, 25, 29])  # above and below the tip
RIDGE_FLANK_MM = 15
HOLE_CELL_MM = 0.8
HOLE_REACH_MM = 130
MOST_HOLES = 60  # more than this is a scan too sparse to show small holes
LEAST_SURE_CELLS = 50
SYMMETRY_POINTS = 250
LOPSIDED_MM = 1.6


def nose_tip(points: Floats) -> tuple[Floats, float] | None:
    """The highest place near the anchor, and how broad it is. None where the surface only rises out of reach."""
    near = points[np.hypot(*points[:, :2].T) < NOSE_REACH_MM]
    if len(near) < 20:
        return None
    weights = np.exp(np.minimum(near[:, 2] - np.quantile(near[:, 2], 0.995), 0) / TIP_DEPTH_MM)
    tip = np.average(near, 0, weights)
    breadth = np.sqrt(np.average(((near - tip)[:, :2] ** 2).sum(1), weights=weights))
    return (tip, float(breadth)) if np.hypot(*tip[:2]) < 0.75 * NOSE_REACH_MM else None


def bridge_mm(points: Floats, tip: Floats) -> float:
    """How much more the midline stands out above the tip than below it. A nose has a bridge only above."""
    near = points[np.abs(points[:, :2] - tip[:2]).max(1) < 40]
    near = near[near[:, 2] > tip[2] - NOSE_DEPTH_MM]
    if len(near) < 20:
        return 0.0
    rows = np.concatenate([RIDGE_ROWS_MM, -RIDGE_ROWS_MM])
    places = np.stack(np.meshgrid([-RIDGE_FLANK_MM, 0, RIDGE_FLANK_MM], rows), -1) + tip[:2]
    heights = np.quantile(near[KDTree(near[:, :2]).query(places, 12)[1], 2], 0.85, axis=-1)
    above, below = (heights @ (-0.5, 1, -0.5)).reshape(2, -1).mean(1)
    return float(above - below)


def holes(points: Floats, deepest: float) -> tuple[Floats, Floats]:
    """The middles, in x and y, and the widths of the holes that can be seen through from the front."""
    side = round(2 * HOLE_REACH_MM / HOLE_CELL_MM)
    seen = points[(np.abs(points[:, 0]) < HOLE_REACH_MM) & (np.abs(points[:, 1]) < HOLE_REACH_MM)]
    cells = ((seen[seen[:, 2] > deepest, :2] + HOLE_REACH_MM) / HOLE_CELL_MM).astype(int)
    empty = np.ones((side + 2, side + 2), bool)
    empty[cells[:, 0] + 1, cells[:, 1] + 1] = False
    labels = ndimage.label(empty)[0].ravel()
    areas = np.bincount(labels)
    sums = [np.bincount(labels, axis.ravel()) for axis in np.indices(empty.shape)]
    middles = (np.column_stack(sums) / np.maximum(areas, 1)[:, None] - 0.5) * HOLE_CELL_MM - HOLE_REACH_MM
    found = np.flatnonzero(areas > (LEAST_SURE_CELLS if len(areas) > MOST_HOLES else 1))
    found = found[found > 1]  # 0 is the scan, and 1 is all round it
    return middles[found], 2 * HOLE_CELL_MM * np.sqrt(areas[found] / np.pi)


def mirror_plane(points: Floats, normal: Floats) -> tuple[Floats, float] | None:
    """The normal and the offset of the face's plane of symmetry, near this one. None if it is lopsided."""
    face = points[np.linalg.norm(points, axis=1) < 105]
    if len(face) < SYMMETRY_POINTS:
        return None
    tree = KDTree(face)
    some = face[:SYMMETRY_POINTS]
    offset = 0.0
    for _ in range(6):
        apart = some @ normal - offset
        reflected = some - 2 * apart[:, None] * normal
        patches = face[tree.query(reflected, 24)[1]]
        normals = flattest(patches)
        gaps = np.vecdot(reflected - patches[:, 0], normals)
        facing = normals @ normal
        slopes = -2 * np.column_stack([facing[:, None] * some[:, 1:] + apart[:, None] * normals[:, 1:], -facing])
        weights = 1 / np.hypot(1, gaps / LOPSIDED_MM)
        step = np.linalg.lstsq(slopes * weights[:, None], -gaps * weights)[0]
        normal = unit(normal + np.array([0, *step[:2]]))
        offset += step[2]
    return (normal, offset) if np.quantile(np.abs(gaps), 0.7) < LOPSIDED_MM else None
