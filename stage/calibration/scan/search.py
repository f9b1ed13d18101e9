"""Rough placings of a scan, from every attitude and at several scales.

From the front, the nearest part of a mask is its nose. So each start puts the scan's farthest point in some direction
on the nose's anchor. All starts then take the steps of point-to-plane ICP together. trimesh's ICP takes one start at a
time, and moves the mesh's points to a target's, where we have only a dozen measured ones.
"""

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from stage.calibration.scan.points import Placing, Scan, flattest
from stage.geometry import Floats

DIRECTIONS = 48
ROLLS = 10
RADII_MM = (62, 80, 110)  # the median distance of a scan's points from their middle: a mask, or a whole head
USUAL_RADII_MM = (55, 105)
RADIUS_ERROR = 0.07  # beyond those
MOST_SIZE_COST = 45  # a scan may have shoulders, or a table
POINTS = 2500
SURVIVORS = (1000, 600, 400, 400, 300, 300, 300, 300)  # after each step
GAP_MM = 5.0
NOSE_WEIGHT = 0.6
DISTINCT_MM = 14
DAMPING = np.diag([300.0, 300, 300, 0.05, 0.05, 0.05, 600])


def slopes(points: Floats, normals: Floats) -> Floats:
    """How far points move along normals, for a small turn, shift and growth about the origin."""
    return np.concatenate([np.cross(points, normals), normals, np.vecdot(points, normals)[..., None]], -1)


def stepped(steps: Floats) -> Floats:
    """The linear part of each of these turns, shifts and growths."""
    growth = np.exp(np.clip(steps[..., 6, None, None], -0.3, 0.3))
    return np.asarray(growth * Rotation.from_rotvec(steps[..., :3]).as_matrix())


def size_cost(radius_mm: Floats) -> Floats:
    """Without this, a nose that is three times too large fits as well as the face does."""
    beyond = np.log(radius_mm / np.clip(radius_mm, *USUAL_RADII_MM))
    return np.asarray(np.minimum((beyond / RADIUS_ERROR) ** 2, MOST_SIZE_COST))


def rough_placings(scan: Scan, places: Floats, mirrored: bool, count: int) -> list[Placing]:
    """The best that differ from each other. `places` are the anchors and LEDs in the standard frame."""
    shrinking = np.diag([-1 if mirrored else 1, 1, 1]) / scan.radius
    to_unit = Placing(shrinking, -shrinking @ scan.middle)
    points = to_unit.apply(scan.points[:POINTS])
    tree = KDTree(points)
    normals = flattest(points[tree.query(points, 14)[1]])
    linear, tips = _starts(points)
    shifts = -np.einsum("sij,sj->si", linear, tips)
    for survivors in SURVIVORS:
        scales = np.linalg.norm(linear[:, 0], axis=1)[:, None, None]
        in_scan = (places - shifts[:, None]) @ linear / scales**2
        nearest = tree.query(in_scan, eps=0.5)[1]
        found = points[nearest] @ linear.mT + shifts[:, None]
        across = normals[nearest] @ linear.mT / scales
        nose = tips[:, None] @ linear.mT + shifts[:, None]
        gaps = np.linalg.norm(places - found, axis=-1)
        misses = np.maximum(np.abs(np.vecdot(places - found, across)), gaps - GAP_MM)
        costs = np.log1p((misses / GAP_MM) ** 2).sum(1) + np.log1p((nose**2).sum((1, 2)) / (2 * GAP_MM) ** 2)
        costs += size_cost(scales.ravel()) / 6

        axes = np.broadcast_to(np.eye(3), (len(nose), 3, 3))
        weights = 1 / np.hypot(1, gaps / (3 * GAP_MM))
        rows = np.hstack([slopes(found, across) * weights[..., None], NOSE_WEIGHT * slopes(nose, axes)])
        wanted = np.hstack([np.vecdot(places - found, across) * weights, -NOSE_WEIGHT * nose[:, 0]])
        kept = np.argsort(costs)[:survivors]
        steps = np.linalg.solve(rows.mT @ rows + DAMPING, rows.mT @ wanted[..., None])[kept, :, 0]
        moves = stepped(steps)
        linear = moves @ linear[kept]
        shifts = np.einsum("sij,sj->si", moves, shifts[kept]) + steps[:, 3:6]
        tips = tips[kept]
    distinct: list[Placing] = []
    for each in map(Placing, linear, shifts):
        if len(distinct) < count and all(apart_mm(each, other, places) > DISTINCT_MM for other in distinct):
            distinct.append(each)
    return [to_unit.then(each) for each in distinct]


def apart_mm(one: Placing, other: Placing, places: Floats) -> float:
    """How far the scan moves at these places between two placings, as a root mean square."""
    return float(np.sqrt(((other.apply(one.undo(places)) - places) ** 2).sum(1).mean()))


def _starts(points: Floats) -> tuple[Floats, Floats]:
    """Each start's turn with its scale, and the point that it takes for the nose."""
    numbers = np.arange(DIRECTIONS)
    tilts = np.arccos(1 - (2 * numbers + 1) / DIRECTIONS)
    bearings = numbers * np.pi * (3 - np.sqrt(5))  # a Fibonacci spiral covers the sphere evenly
    angles = [
        (bearing, tilt, 2 * np.pi * roll / ROLLS)
        for bearing, tilt in zip(bearings, tilts, strict=True)
        for roll in range(ROLLS)
    ]
    turns = Rotation.from_euler("zyz", angles).as_matrix()
    tips = points[(turns[:, 2] @ points.T).argmax(1)]
    return np.vstack([radius * turns for radius in RADII_MM]), np.tile(tips, (len(RADII_MM), 1))
