"""The skin's mesh: edge loops round the eyes and the mouth, and triangles between them out to the bounds."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from stage.face.anatomy import CREASE_MM, UPPER_LID_SHARE, Anatomy
from stage.face.space import FACE_BOUNDS
from stage.geometry import Floats, unit

Indices = NDArray[np.intp]
EYE_COLUMNS, MOUTH_COLUMNS = 15, 21
# Each loop's distance from the opening in millimetres, and how far it follows the edge when the opening is closed.
EYE_LOOPS = ((0, 1), (1.7, 0.55), (CREASE_MM, 0.05), (7.5, 0))
MOUTH_LOOPS = ((0, 1), (2.6, 0.9), (6.2, 0.7), (10.5, 0.45), (15.5, 0.18))
UPPER_LIP_SHARE = 0.3
CORNER_FAN = 2.0  # spreads the loops at a corner, where they would otherwise run almost along the edge
FINE_MM, COARSE_MM = 7.0, 16.0  # a software renderer pays for each triangle as if it were four pixels wider


@dataclass(frozen=True, eq=False)
class Opening:
    """Its edges, as vertices from corner to corner. Both begin and end on the same two."""

    upper: Indices
    lower: Indices
    outward: Floats  # (columns, 2): the direction in which the loops leave the upper edge

    def triangles(self) -> Indices:
        return strip(self.upper, self.lower)[1:-1]


@dataclass(frozen=True, eq=False)
class SkinMesh:
    points: Floats  # (vertices, 2)
    triangles: Indices  # anticlockwise
    openings: tuple[Opening, Opening, Opening]  # left eye, right eye, mouth
    columns: Indices  # for each vertex, which column of the openings, counted through all three, it closes with
    closing: Floats  # the share of that column's gap that it travels: down if positive, up if negative

    def closed(self) -> Floats:
        """The points with the eyes and mouth shut, as the skin is painted."""
        gaps = np.concatenate([self.points[each.upper] - self.points[each.lower] for each in self.openings])
        return np.asarray(self.points - self.closing[:, None] * gaps[self.columns])


def strip(top: Indices, bottom: Indices) -> Indices:
    """Triangles between two rows, anticlockwise when the rows run in +x."""
    return np.column_stack([top[:-1], bottom[:-1], bottom[1:], top[:-1], bottom[1:], top[1:]]).reshape(-1, 3)


def build_skin(anatomy: Anatomy) -> SkinMesh:
    x, upper, lower = anatomy.lids(-np.cos(np.linspace(0, np.pi, EYE_COLUMNS)))
    mouth_x = -anatomy.mouth_corner * np.cos(np.linspace(0, np.pi, MOUTH_COLUMNS))
    seam = anatomy.lips(mouth_x)[1]
    holes = (
        (x, upper, lower, EYE_LOOPS, UPPER_LID_SHARE),
        (-x, upper, lower, EYE_LOOPS, UPPER_LID_SHARE),
        (mouth_x, seam, seam, MOUTH_LOOPS, UPPER_LIP_SHARE),
    )
    points = []
    triangles = []
    columns = []
    closing = []
    rims = []
    openings = []
    first_vertex = first_column = 0
    for x, upper, lower, loops, share in holes:
        count = len(x)
        (distances, follows) = np.array(loops).T
        column = np.r_[np.arange(count), np.arange(count - 2, 0, -1)]  # along the top and back along the bottom
        angles = np.pi * np.arange(len(column)) / (count - 1)
        on_top = np.arange(len(column)) < count
        outward = np.column_stack([np.sign(x[0] - x[-1]) * np.cos(angles), np.sin(angles)])
        outward = unit(outward * (1, CORNER_FAN))
        edge = np.column_stack([x[column], np.where(on_top, upper[column], lower[column])])
        rings = first_vertex + np.arange(len(loops) * len(column)).reshape(len(loops), -1)
        closed = np.column_stack([rings, rings[:, 0]])
        points.append((edge + distances[:, None, None] * outward).reshape(-1, 2))
        triangles.append(_between_loops(closed if x[0] < x[-1] else closed[:, ::-1], np.concatenate(points)))
        columns.append(np.tile(first_column + column, len(loops)))
        closing.append(np.outer(follows, np.where(on_top, share, share - 1)).ravel())
        rims.append(rings[-1])
        openings.append(Opening(rings[0, :count], closed[0, : count - 2 : -1], outward[:count]))
        first_vertex = first_vertex + rings.size
        first_column = first_column + count
    looped = np.concatenate(points)
    free = _scatter(looped, rims)
    everything = np.vstack([looped, free])
    used = np.concatenate([*rims, len(looped) + np.arange(len(free))])
    filling = used[scipy.spatial.Delaunay(everything[used]).simplices]
    filling = filling[~_within(everything[filling].mean(1), looped, rims)]
    return SkinMesh(
        everything,
        np.concatenate([filling, *triangles]),
        (openings[0], openings[1], openings[2]),
        np.concatenate([*columns, np.zeros(len(free), np.intp)]),
        np.concatenate([*closing, np.zeros(len(free))]),
    )


def areas(points: NDArray[np.floating], triangles: Indices) -> Floats:
    """Negative where a triangle is turned over."""
    first, second = (points[triangles[..., n], :2] - points[triangles[..., 0], :2] for n in (1, 2))
    return np.asarray(first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0], np.float64) / 2


def _between_loops(loops: Indices, points: Floats) -> Indices:
    """Each quad is cut along whichever diagonal leaves the better triangles, which matters at the corners."""
    quads = np.stack([loops[1:, :-1], loops[:-1, :-1], loops[:-1, 1:], loops[1:, 1:]], -1).reshape(-1, 4)
    one, other = quads[:, [[0, 1, 2], [0, 2, 3]]], quads[:, [[0, 1, 3], [1, 2, 3]]]
    better = areas(points, one).min(1) > areas(points, other).min(1)
    return np.where(better[:, None, None], one, other).reshape(-1, 3)


def _within(points: Floats, looped: Floats, rims: list[Indices]) -> NDArray[np.bool_]:
    """Whether each point is inside an outermost loop, by the count of edges to its right."""
    starts = looped[np.concatenate(rims)]
    ends = looped[np.concatenate([np.roll(rim, 1) for rim in rims])]
    x, y = points[:, :1], points[:, 1:]
    spans = (starts[:, 1] > y) != (ends[:, 1] > y)
    share = (y - starts[:, 1]) / np.where(spans, ends[:, 1] - starts[:, 1], 1)
    return np.asarray((spans & (x < starts[:, 0] + share * (ends[:, 0] - starts[:, 0]))).sum(1) % 2 == 1)


def _scatter(looped: Floats, rims: list[Indices]) -> Floats:
    """Vertices outside the loops: close together where the face moves, and far apart at its edge."""
    left, bottom, right, top = FACE_BOUNDS

    def lattice(spacing: float) -> tuple[Floats, NDArray[np.bool_]]:
        column, row = np.mgrid[-20:21, -26:27].reshape(2, -1)
        points = spacing * np.column_stack([column + 0.5 * (row % 2), 0.866 * row])
        points = points[(np.abs(points) < (right - 5, top - 5)).all(1)]
        out = np.linalg.norm((points - (0, -6)) / (62, 86), 3, axis=1)
        return points, out < (1 if spacing == FINE_MM else 1.07)

    (fine, fine_inside) = lattice(FINE_MM)
    (coarse, coarse_inside) = lattice(COARSE_MM)
    points = np.vstack([fine[fine_inside], coarse[~coarse_inside]])
    points = points[~_within(points, looped, rims) & (scipy.spatial.cKDTree(looped).query(points)[0] > 0.62 * FINE_MM)]
    across = np.linspace(left, right, 9)
    up = np.linspace(bottom, top, 13)[1:-1]
    border = [(x, y) for x in across for y in (bottom, top)] + [(x, y) for y in up for x in (left, right)]
    return np.vstack([points, border])
