"""A scene seen square on, in millimetres."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import cKDTree

from stage.face.mesh.skin import Indices
from stage.face.paint.grid import PaintGrid, Plane
from stage.face.space import EYE_Y
from stage.formats.gltf import Scene
from stage.geometry import Floats, unit
from stage.likeness.planes import pixels_of
from stage.likeness.raster import Fragments, rasterise
from stage.production.faces.shape_map import Recipe

FAR_MM = -400.0
BETWEEN_EYES = np.array([0, EYE_Y, 0])
WELD = 1e-5  # of the scene's size


@dataclass(frozen=True, eq=False)
class HeadModel:
    """A scene, and the separate pieces that it falls into."""

    scene: Scene

    @cached_property
    def welded(self) -> Indices:
        """One number for the vertices that a seam of the texture has split."""
        positions = self.scene.positions - self.scene.positions.min(0)
        cells = np.round(positions / max(WELD * float(positions.max()), 1e-30)).astype(np.int64)
        return np.unique(cells @ np.array([1 << 40, 1 << 20, 1]), return_inverse=True)[1]

    @cached_property
    def pieces(self) -> Indices:
        """The piece of each triangle. The white of a cartoon's eye may join the skin, but has a material of its own."""
        return _joined(
            self.welded[self.scene.triangles] * len(self.scene.materials) + self.scene.material_numbers[:, None]
        )

    @cached_property
    def shells(self) -> Indices:
        """The connected surface of each triangle, whatever its material: lips often have their own."""
        return _joined(self.welded[self.scene.triangles])

    @cached_property
    def boxes(self) -> Floats:
        """(pieces, 2, 3): the least and greatest coordinates of each."""
        order = np.argsort(self.pieces)
        starts = np.searchsorted(self.pieces[order], np.arange(self.pieces.max() + 1))
        corners = self.scene.positions[self.scene.triangles[order]]
        return np.stack([np.minimum.reduceat(corners.min(1), starts), np.maximum.reduceat(corners.max(1), starts)], 1)

    def normals(self, positions: NDArray[np.floating], triangles: Indices) -> Floats:
        corners = positions[triangles]
        crossed = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        where = self.welded[triangles].ravel()
        size = len(positions)
        sums = np.column_stack([np.bincount(where, np.repeat(axis, 3), size) for axis in crossed.T])
        return unit(np.asarray(sums[self.welded] + 1e-20, np.float64))


def _joined(triangles: Indices) -> Indices:
    """One number for all the triangles that shared corners connect."""
    corners = np.unique(triangles, return_inverse=True)[1].reshape(-1, 3)
    size = int(corners.max()) + 1
    ends = (corners[:, :2].ravel(), corners[:, 1:].ravel())
    edges = sparse.coo_array((np.ones(len(ends[0])), ends), (size, size))
    return np.asarray(sparse.csgraph.connected_components(edges, directed=False)[1][corners[:, 0]], np.intp)


@dataclass(frozen=True, eq=False)
class Framing:
    """From the scene's axes and units to a view's."""

    matrix: Floats
    offset: Floats

    def apply(self, positions: NDArray[np.floating]) -> Floats:
        return np.asarray(positions @ self.matrix.T + self.offset)

    def moved(self, origin: Floats, scale: float, to: Floats) -> "Framing":
        """Enlarged about a place in the view, which is then put at another."""
        return Framing(scale * self.matrix, scale * (self.offset - origin) + to)


class HeadView:
    def __init__(self, model: HeadModel, framing: Framing, grid: PaintGrid) -> None:
        self.model = model
        self.framing = framing
        self.grid = grid
        self.positions = framing.apply(model.scene.positions)
        triangles = model.scene.triangles
        self.fragments = rasterise(pixels_of(grid, self.positions[:, :2]), triangles, grid.shape)
        self.depths = self.fragments.blend(self.positions[:, 2:], triangles)[:, 0]
        order = np.lexsort((-self.depths, self.fragments.pixels))
        self.fragments = self.fragments[order]  # by pixel, and within a pixel from the front
        self.depths = self.depths[order]
        self.pieces = model.pieces[self.fragments.triangles]

    def movement(self, recipe: Recipe) -> Floats:
        """The movement of every vertex, in the view's axes."""
        moved = np.nan_to_num(self.model.scene.movement(recipe).astype(np.float64)) @ self.framing.matrix.T
        return np.asarray(moved.clip(FAR_MM, -FAR_MM))

    def foremost(self, among: NDArray[np.bool_] | None = None) -> Indices:
        """The number of the nearest fragment in each pixel that has one."""
        chosen = np.arange(len(self.depths)) if among is None else np.flatnonzero(among)
        return chosen[np.diff(self.fragments.pixels[chosen], prepend=-1) > 0]

    def plane(self, chosen: Indices, values: NDArray[np.generic], empty: float = 0) -> Plane:
        plane = np.full((self.grid.shape[0] * self.grid.shape[1], *values.shape[1:]), empty, np.float32)
        plane[self.fragments.pixels[chosen]] = values
        return plane.reshape(*self.grid.shape, *values.shape[1:])

    def relief(self, among: NDArray[np.bool_] | None = None) -> Plane:
        chosen = self.foremost(among)
        return np.maximum(self.plane(chosen, self.depths[chosen], FAR_MM), FAR_MM)

    def under(self, places: Floats, among: NDArray[np.bool_]) -> Fragments:
        """The nearest of these fragments to each place."""
        chosen = self.foremost(among)
        rows, columns = np.divmod(self.fragments.pixels[chosen], self.grid.shape[1])
        nearest = cKDTree(np.column_stack([columns, rows]), balanced_tree=False).query(pixels_of(self.grid, places))[1]
        return self.fragments[chosen[nearest]]
