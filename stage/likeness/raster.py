"""Triangles to pixels, in numpy.

A fit runs where there is no OpenGL. It needs every layer under a pixel, each with its corners' weights, which OpenCV's
polygon filling does not give.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stage.errors import UserError
from stage.face.mesh.skin import Indices, areas
from stage.geometry import Floats

MOST_FRAGMENTS = 25_000_000  # about thirty layers over a whole portrait


@dataclass(frozen=True, eq=False)
class Fragments:
    """One for each pixel of each triangle."""

    pixels: Indices  # counted along the rows
    triangles: Indices
    weights: NDArray[np.float32]  # (fragments, 3): of the triangle's corners

    def blend(self, values: NDArray[np.floating], triangles: Indices) -> NDArray[np.float32]:
        """Interpolates values at the vertices to each fragment."""
        corners = triangles[self.triangles]
        values = np.asarray(values, np.float32)
        return np.asarray(sum(self.weights[:, n, None] * values[corners[:, n]] for n in range(3)), np.float32)

    def __getitem__(self, chosen: Indices) -> "Fragments":
        return Fragments(self.pixels[chosen], self.triangles[chosen], self.weights[chosen])


def rasterise(points: NDArray[np.floating], triangles: Indices, shape: tuple[int, int]) -> Fragments:
    """`points` are in pixels, whose centres are whole numbers."""
    corners = np.asarray(points, np.float64)[triangles][..., :2]
    doubled = 2 * areas(points, triangles)
    tops = np.ceil(corners[..., 1].min(1)).clip(0, None)
    bottoms = np.floor(corners[..., 1].max(1)).clip(None, shape[0] - 1)
    on_grid = (corners[..., 0].max(1) >= 0) & (corners[..., 0].min(1) < shape[1]) & (np.abs(doubled) > 1e-9)
    owner, y = _spread(tops, np.where(on_grid, bottoms, -1))
    # Along a row each corner's weight is a straight line, and the triangle is where all three are positive.
    after, before = (np.roll(corners, step, axis=1)[owner] for step in (-1, 1))
    slopes = (after[..., 1] - before[..., 1]) / doubled[owner, None]
    crossed = after[..., 0] * (before[..., 1] - y[:, None]) - before[..., 0] * (after[..., 1] - y[:, None])
    starts = crossed / doubled[owner, None]
    zeros = -starts / np.where(slopes == 0, 1, slopes)
    lefts = np.where(slopes > 0, zeros, 0).max(1)
    rights = np.where(slopes < 0, zeros, shape[1] - 1).min(1)
    row, x = _spread(np.ceil(lefts - 1e-6).clip(0, None), np.floor(rights + 1e-6).clip(None, shape[1] - 1))
    weights = starts[row] + slopes[row] * x[:, None]
    return Fragments(y[row] * shape[1] + x, owner[row], weights.astype(np.float32))


def _spread(firsts: Floats, lasts: Floats) -> tuple[Indices, Indices]:
    """Every whole number in each range, with the number of its range."""
    counts = np.maximum(lasts - firsts + 1, 0).astype(np.intp)
    if counts.sum() > MOST_FRAGMENTS:
        raise UserError("too many surfaces lie over one another in front of the face; remove some of the hair")
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, firsts[owner].astype(np.intp) + np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
