"""Lets an artist's shapes, sampled as motion charts, take the place of our muscles."""

import numpy as np
import scipy

from stage.face.mesh.shaping import SHADE, X, Y
from stage.face.mesh.skin import SkinMesh
from stage.face.shapes import INDEX
from stage.geometry import Floats
from stage.production.faces.charts import Charts

OFF_EDGE_MM = 0.8
NEIGHBOURS = 3


def chart_points(skin: SkinMesh) -> Floats:
    """Where each vertex reads a chart. The lips' edges coincide, so each edge reads from just within its own flesh."""
    points = skin.points.copy()
    for opening in skin.openings:
        points[opening.upper[1:-1], Y] += OFF_EDGE_MM
        points[opening.lower[1:-1], Y] -= OFF_EDGE_MM
    return points


def follow_charts(deltas: Floats, skin: SkinMesh, charts: Charts) -> None:
    """Changes `deltas` in place, except for their creases.

    The charts are interpolated, because the character's proportions may have been edited since they were sampled.
    """
    distances, nearest = scipy.spatial.cKDTree(charts.points).query(chart_points(skin), NEIGHBOURS)
    weights = 1 / (distances + 1e-4) ** 3
    weights /= weights.sum(1, keepdims=True)
    for name, movement in charts.movements.items():
        deltas[INDEX[name]][:, [X, Y, SHADE]] = np.einsum("vn,vnc->vc", weights, movement[nearest])
