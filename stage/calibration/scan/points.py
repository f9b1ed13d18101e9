"""A scan as points spread evenly over it, so that neither its fineness nor its winding matters."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from stage.errors import UserError
from stage.geometry import Floats, unit
from stage.meshes.triangles import Triangles

FINE_POINTS = 400_000  # enough to show an LED's hole
POINTS = 24_000
NEIGHBOURS = 56  # a patch 10 to 14 mm across: wider than a wall is thick
OUTER_SHARE = 0.8  # of a patch's points lie under its outside, whether the scan has one side or two
CELLS_A_RADIUS = 14  # pieces that are about 5 mm apart are separate
MOST_STRAY_RADII = 1e4


@dataclass(frozen=True, eq=False)
class Placing:
    """From one frame to another, with a change of scale and perhaps a reflection."""

    linear: Floats
    shift: Floats

    @property
    def scale(self) -> float:
        return float(abs(np.linalg.det(self.linear)) ** (1 / 3))

    @property
    def mirrored(self) -> bool:
        return bool(np.linalg.det(self.linear) < 0)

    def apply(self, points: Floats) -> Floats:
        return np.asarray(points @ self.linear.T + self.shift)

    def undo(self, points: Floats) -> Floats:
        return np.asarray((points - self.shift) @ np.linalg.inv(self.linear).T)

    def then(self, other: "Placing") -> "Placing":
        return Placing(other.linear @ self.linear, other.apply(self.shift))

    def inverse(self) -> "Placing":
        return Placing(np.asarray(np.linalg.inv(self.linear), float), self.undo(np.zeros(3)))


class Scan:
    """The largest piece of a mesh, in the file's own frame and units."""

    def __init__(self, vertices: Floats, triangles: Triangles) -> None:
        self.vertices = vertices
        self.triangles = _largest_piece(vertices, triangles)
        self.strays = len(triangles) - len(self.triangles)
        self.fine = _spread(vertices[self.triangles], FINE_POINTS)
        self.points = self.fine[:POINTS]
        self.middle, self.radius = middle_and_radius(self.points)
        self._tree = KDTree(self.points)

    def outside(self, placing: Placing, places: Floats, inside: Floats) -> tuple[Floats, Floats]:
        """The nearest point of the placed scan's outer face to each place, and its normal, away from `inside`."""
        patches = placing.apply(self.points[self._tree.query(placing.undo(places), NEIGHBOURS)[1]])
        middles = patches.mean(1)
        normals = flattest(patches)
        normals *= np.sign(np.vecdot(normals, middles - inside))[:, None]
        heights = np.vecdot(patches - middles[:, None], normals[:, None])
        lift = np.maximum(np.quantile(heights, OUTER_SHARE, axis=1) - heights[:, 0], 0)
        return patches[:, 0] + lift[:, None] * normals, normals


def flattest(patches: Floats) -> Floats:
    """The normal, either way round, of each patch of points."""
    centred = patches - patches.mean(-2, keepdims=True)
    return unit(np.linalg.eigh(centred.mT @ centred)[1][..., 0])


def middle_and_radius(points: Floats) -> tuple[Floats, float]:
    middle = np.median(points, axis=0)
    return middle, float(np.median(np.linalg.norm(points - middle, axis=1)))


def _spread(corners: Floats, count: int) -> Floats:
    """In random order, and the same each time."""
    random = np.random.default_rng(0)
    sides = corners[:, 1:] - corners[:, :1]
    areas = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1)
    if not 0 < areas.sum() < np.inf:
        raise UserError("the scan has no area; export it again as a mesh")
    chosen = random.choice(len(corners), count, p=areas / areas.sum())
    shares = random.random((count, 2))
    shares = np.where(shares.sum(1, keepdims=True) > 1, 1 - shares, shares)
    return np.asarray(corners[chosen, 0] + np.einsum("ns,nsx->nx", shares, sides[chosen]))


def _largest_piece(vertices: Floats, triangles: Triangles) -> Triangles:
    """By nearness and not by shared corners, since a scanner leaves cracks, and an STL shares none."""
    corners = vertices[triangles]
    points = _spread(corners, POINTS)
    middle, radius = middle_and_radius(points)

    def cells_of(places: Floats) -> NDArray[np.int64]:
        radii = np.clip((places - middle) / radius, -MOST_STRAY_RADII, MOST_STRAY_RADII)
        return np.asarray(np.round(radii * CELLS_A_RADIUS), np.int64)

    cells, counts = np.unique(cells_of(points), axis=0, return_counts=True)
    pairs = KDTree(cells).query_pairs(1.8, output_type="ndarray")
    touching = coo_array((np.ones(len(pairs)), pairs.T), shape=(len(cells), len(cells)))
    pieces = connected_components(touching, directed=False)[1]
    largest = KDTree(cells[pieces == np.bincount(pieces, counts).argmax()])
    return np.asarray(triangles[largest.query(cells_of(corners.mean(1)), distance_upper_bound=1.8)[0] < np.inf])
