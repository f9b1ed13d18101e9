"""The last drawing of a face's skin, so that only the triangles that have moved need be drawn again.

Software OpenGL pays for every triangle, and even in speech half of the skin stays where it is.
"""

import numpy as np
from numpy.typing import NDArray

from stage.face.mesh import FaceMesh
from stage.face.mesh.shaping import Singles
from stage.face.mesh.skin import Indices
from stage.projection.gpu import Canvas

# A vertex is left as it was drawn until it is wrong by one of these.
LEAST_MOVE_PIXELS = 0.3
LEAST_EDGE_MOVE_PIXELS = 0.05  # of the lids and the lips, whose contrast is the highest
LEAST_SHADE = 0.006
LEAST_CREASE = 0.02  # a deep crease takes about a third of the light
REFRESH_FRAMES = 240  # every vertex is drawn at least this often, in case a fold of skin has left a mark


class KeptSkin:
    """One canvas, which any face may take over."""

    def __init__(self, size: tuple[int, int]) -> None:
        self.canvas = Canvas(size, with_depth=False)
        self._mesh: FaceMesh | None = None
        self._frames = 0

    def changes(self, mesh: FaceMesh, corners: Indices, vertices: Singles, pixel_mm: float) -> NDArray[np.bool_] | None:
        """Which triangles the caller must now draw; None for all. It puts back those `vertices` that are to stay.

        `corners` is (3, triangles). Neighbours share their vertices, drawn or not, so no crack can open between them.
        """
        if mesh is not self._mesh:
            self._mesh = mesh
            self._drawn = vertices
            self._least = _least_changes(mesh, pixel_mm)
            return None
        moved = (np.abs(vertices - self._drawn) > self._least).view(np.uint64)[:, 0] != 0  # a row's 8 flags at once
        share = -(-len(moved) // REFRESH_FRAMES)
        first = share * (self._frames % REFRESH_FRAMES)
        moved[first : first + share] = True
        self._frames += 1
        one, two, three = moved.take(corners)
        chosen: NDArray[np.bool_] = one | two | three
        # A vertex whose triangles are all drawn anyway is brought up to date too.
        kept = np.zeros(len(vertices), bool)
        kept[corners.compress(~chosen, axis=1)] = True
        rows = np.flatnonzero(kept)
        vertices[rows] = self._drawn.take(rows, axis=0)
        self._drawn = vertices
        return chosen


def _least_changes(mesh: FaceMesh, pixel_mm: float) -> Singles:
    row = [*2 * [LEAST_MOVE_PIXELS * pixel_mm], np.inf, LEAST_SHADE, *4 * [LEAST_CREASE]]
    least = np.tile(np.array(row, np.float32), (len(mesh.rest), 1))
    for opening in mesh.openings:
        least[[*opening.upper, *opening.lower], :2] = LEAST_EDGE_MOVE_PIXELS * pixel_mm
    return least
