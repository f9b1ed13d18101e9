"""What the mask pass needs to know of a surface, from the cache where it has been worked out before."""

import scipy

from stage.formats.cache import Arrays, cached_arrays
from stage.geometry import Floats
from stage.production.calibration.surface import Surface
from stage.projection.wrapping import face_coordinates, rim_distances


def baked_surface(surface: Surface, anchors: Floats) -> Arrays:
    """The points of its convex `hull`, and each vertex's `face_uv` and `rim_mm`."""

    def bake() -> Arrays:
        return {
            "hull": surface.vertices[scipy.spatial.ConvexHull(surface.vertices, qhull_options="QJ").vertices],
            "face_uv": face_coordinates(surface, anchors),
            "rim_mm": rim_distances(surface),
        }

    return cached_arrays("wrapping", (surface.vertices, surface.triangles, anchors, repr(surface.nudge)), bake)
