"""Fewer triangles for the same surface and the same values on it.

Edges are collapsed by Garland and Heckbert's quadric error, in as many dimensions as a vertex has values. A collapse
keeps one end where it is, so the result uses the caller's own vertices. The libraries that do this are compiled, and
most look at the positions only.
"""

from collections.abc import Sequence

import numpy as np
import scipy
from numpy.typing import NDArray

from stage.geometry import Floats, unit
from stage.meshes.triangles import Triangles

LEAST_TURN_COSINE = 0.5  # a collapse may tilt a triangle no further than this, which also keeps it from folding over
EDGE_WEIGHT_MM = 10.0  # an open edge counts as much as a strip of this width
LEAST_GAIN = 0.01  # it stops when a round removes less than this share of the triangles


def simplified(
    values: Floats, triangles: Triangles, errors_mm: Sequence[Floats], longest_edge_mm: float
) -> list[Triangles]:
    """`values` has a row for each vertex: x, y and z, and then any others, scaled so that 1 matters as 1 mm does.

    It gives a mesh for each of `errors_mm`, which rise and have a limit for each vertex. An error is the RMS distance
    of a vertex that is left from the planes of the triangles that it stands in for.
    """
    values = values - values.mean(0)
    homogeneous = np.column_stack([values, np.ones(len(values))])
    products = (homogeneous[:, :, None] * homogeneous[:, None]).reshape(len(values), -1)
    quadrics, weights = _quadrics(values, triangles)
    order = np.random.default_rng(0).permutation(len(values))
    meshes: list[Triangles] = []
    while len(meshes) < len(errors_mm):
        edges = np.stack([triangles, np.roll(triangles, 1, 1)], -1).reshape(-1, 2)
        sources, targets = np.divmod(np.unique(np.vstack([edges, edges[:, ::-1]]) @ (len(values), 1)), len(values))
        squares = np.einsum("eq,eq->e", quadrics[sources], products[targets]) / weights[sources]
        allowed = np.flatnonzero(squares < errors_mm[len(meshes)][sources] ** 2)
        harmless = _harmless(values[:, :3], triangles, sources[allowed], targets[allowed], longest_edge_mm)
        allowed = allowed[harmless]
        allowed = allowed[np.argsort(-squares[allowed])]  # where a vertex is listed twice, the last is the one kept
        best = np.arange(len(values))
        best[sources[allowed]] = targets[allowed]
        moving = _apart(best != np.arange(len(values)), order, sources, targets)
        np.add.at(quadrics, best[moving], quadrics[moving])
        np.add.at(weights, best[moving], weights[moving])
        before = len(triangles)
        triangles = np.where(moving[triangles], best[triangles], triangles)
        triangles = triangles[(triangles != np.roll(triangles, 1, 1)).all(1)]
        if len(triangles) >= (1 - LEAST_GAIN) * before:
            meshes.append(triangles)
    return meshes


def _quadrics(values: Floats, triangles: Triangles) -> tuple[Floats, Floats]:
    """For each vertex, the weighted sum of squared distances from its triangles and open edges; and the weight."""
    edges = np.sort(np.stack([triangles, np.roll(triangles, 1, 1)], -1).reshape(-1, 2))
    keys, uses = np.unique(edges @ (len(values), 1), return_counts=True)
    open_edges = np.column_stack(np.divmod(keys[uses == 1], len(values)))
    areas = np.linalg.norm(_normals(values[:, :3][triangles]), axis=1) / 2
    lengths = np.linalg.norm(values[open_edges[:, 0], :3] - values[open_edges[:, 1], :3], axis=1)
    size = values.shape[1]
    quadrics = np.zeros((len(values), (size + 1) ** 2))
    weights = np.full(len(values), 1e-9)
    for corners, weight in ((triangles, areas), (open_edges, EDGE_WEIGHT_MM * lengths)):
        origins = values[corners[:, 0]]
        across = np.tile(np.eye(size), (len(corners), 1, 1))  # removes from a vector all that lies along the piece
        for corner in corners.T[1:]:
            along = unit(np.einsum("pij,pj->pi", across, values[corner] - origins))
            across -= along[:, :, None] * along[:, None]
        offset = np.concatenate([across, -across @ origins[..., None]], axis=2)
        squared = (offset.transpose(0, 2, 1) @ offset).reshape(len(corners), quadrics.shape[1])
        touching = _touching(corners, len(values))
        quadrics += touching @ (weight[:, None] * squared)
        weights += touching @ weight
    return quadrics, weights


def _harmless(
    points: Floats, triangles: Triangles, sources: Triangles, targets: Triangles, longest_edge_mm: float
) -> NDArray[np.bool_]:
    """Which collapses leave every triangle round their source facing the same way, and not too long."""
    collapse, triangle = _touching(triangles, len(points))[sources].nonzero()
    staying = (triangles[triangle] != targets[collapse, None]).all(1)
    collapse, triangle = collapse[staying], triangle[staying]
    corners = triangles[triangle]
    moved = points[np.where(corners == sources[collapse, None], targets[collapse, None], corners)]
    turn = np.einsum("ti,ti->t", unit(_normals(moved)), unit(_normals(points[triangles]))[triangle])
    sides = moved - points[targets[collapse], None]
    too_long = np.einsum("tci,tci->tc", sides, sides).max(1, initial=0) > longest_edge_mm**2
    harmless = np.bincount(collapse, minlength=len(sources)) > 0  # or a corner, or a lone triangle, would vanish
    harmless[collapse[(turn < LEAST_TURN_COSINE) | too_long]] = False
    return harmless


def _apart(wanted: NDArray[np.bool_], order: Triangles, sources: Triangles, targets: Triangles) -> NDArray[np.bool_]:
    """As many of the wanted vertices as can be had with no two on one edge, so that all may move at once."""
    chosen = np.zeros_like(wanted)
    while wanted.any():
        first = wanted.copy()
        first[sources[wanted[targets] & (order[targets] < order[sources])]] = False
        chosen |= first
        wanted = wanted & ~first
        wanted[sources[first[targets]]] = False
    return chosen


def _touching(pieces: Triangles, vertices: int) -> "scipy.sparse.csr_array":
    """A row for each vertex, with a 1 for each of the pieces that it is a corner of."""
    columns = np.repeat(np.arange(len(pieces)), pieces.shape[1])
    return scipy.sparse.csr_array((np.ones(pieces.size), (pieces.ravel(), columns)), (vertices, len(pieces)))


def _normals(corners: Floats) -> Floats:
    return np.asarray(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))
