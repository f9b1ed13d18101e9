"""Normals and resampling for the mesh of a mask.

trimesh subdivides. The rest is our own: trimesh's normals follow the winding, which scans often have wrong, and its
decimation needs a further compiled package.
"""

import numpy as np
from numpy.typing import NDArray

from stage.geometry import Floats, unit

Triangles = NDArray[np.int64]
SAME_PLACE_MM = 0.01
FIRST_CELL_MM = 1.5
CELL_GROWTH = 1.2


def outward_normals(vertices: Floats, triangles: Triangles) -> Floats:
    """For each vertex of a mask that faces +z, whichever way its triangles are wound."""
    corners = vertices[triangles]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    low, high = vertices.min(0), vertices.max(0)
    inside_the_head = np.array([*(low + high)[:2] / 2, low[2] - (high[0] - low[0]) / 4])
    normals *= np.sign((normals * (corners.mean(1) - inside_the_head)).sum(1))[:, None]
    total = np.zeros_like(vertices)
    np.add.at(total, triangles, normals[:, None])
    return unit(total)


def resampled(vertices: Floats, triangles: Triangles, most: int, longest_edge_mm: float) -> tuple[Floats, Triangles]:
    """Thinned to `most` triangles; or subdivided, within that number, until its edges are short enough."""
    from trimesh.remesh import subdivide  # slow to import

    vertices, triangles = _welded(vertices, triangles, SAME_PLACE_MM)
    cell_mm = FIRST_CELL_MM
    while len(triangles) > most:
        vertices, triangles = _welded(vertices, triangles, cell_mm)
        cell_mm *= CELL_GROWTH
    while _long_edge_mm(vertices[triangles]) > longest_edge_mm and 4 * len(triangles) <= most:
        vertices, triangles = subdivide(vertices, triangles)[:2]  # type: ignore[no-untyped-call]
    return vertices, triangles


def _welded(vertices: Floats, triangles: Triangles, cell_mm: float) -> tuple[Floats, Triangles]:
    """One vertex for each cell of a grid, without the triangles that collapse or the vertices that none uses."""
    corners = vertices[triangles].reshape(-1, 3)
    cells = np.round((corners - corners.min(0)) / cell_mm).astype(np.int64)
    _, cell = np.unique(np.ravel_multi_index(cells.T, cells.max(0) + 1), return_inverse=True)
    vertices = np.column_stack([np.bincount(cell, axis) for axis in corners.T]) / np.bincount(cell)[:, None]
    triangles = cell.reshape(-1, 3)
    return vertices, triangles[(triangles != np.roll(triangles, 1, 1)).all(1)]


def _long_edge_mm(corners: Floats) -> float:
    return float(np.percentile(np.linalg.norm(corners - np.roll(corners, 1, 1), axis=-1), 98))
