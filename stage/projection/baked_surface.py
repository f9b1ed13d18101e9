"""What the mask pass needs to know of a surface, from the cache where it has been worked out before."""

import numpy as np
import scipy

from stage.face import FACE_BOUNDS
from stage.face.mesh.skin import areas
from stage.formats.cache import Arrays, cached_arrays
from stage.geometry import Floats
from stage.meshes.simplify import simplified
from stage.production.calibration.surface import Surface
from stage.projection.wrapping import face_coordinates, rim_distances

ERRORS_MM = (0.3, 0.6, 1.2)  # of each simpler mesh, as `simplified` counts it; the surface moves about half as far
LONGEST_EDGE_MM = 30  # distortion and feathering are worked out at the vertices
FEATURE_REACH_MM, MOST_LEEWAY = (20, 45), 2.0  # plain skin, away from the anchors, is allowed more error
NORMAL_WEIGHT_MM = 3.0
ONE_SHEET = 0.99  # allows for the underside of a nose
RIM_WEIGHT, WIDEST_RIM_MM = 0.3, 35.0


def baked_surface(surface: Surface, anchors: Floats) -> Arrays:
    """The points of its convex `hull`, and each vertex's `face_uv` and `rim_mm`.

    `triangles0`, `triangles1` and so on are its simpler meshes, one for each of ERRORS_MM, each from back to front.
    `winding` is 1 if from the front it is one sheet of anticlockwise triangles, -1 if of clockwise ones, and else 0.
    """

    def bake() -> Arrays:
        baked = {
            "hull": surface.vertices[scipy.spatial.ConvexHull(surface.vertices, qhull_options="QJ").vertices],
            "face_uv": face_coordinates(surface, anchors),
            "rim_mm": rim_distances(surface),
        }
        face_mm = baked["face_uv"] * np.subtract(FACE_BOUNDS[2:], FACE_BOUNDS[:2])
        rim = RIM_WEIGHT * np.minimum(baked["rim_mm"], WIDEST_RIM_MM)
        values = np.column_stack([surface.vertices, face_mm, NORMAL_WEIGHT_MM * surface.normals, rim])
        from_features = np.linalg.norm(surface.vertices[:, None] - anchors, axis=-1).min(1)
        leeway = np.interp(from_features, FEATURE_REACH_MM, (1, MOST_LEEWAY))
        meshes = simplified(values, surface.triangles, [error * leeway for error in ERRORS_MM], LONGEST_EDGE_MM)
        for level, triangles in enumerate(meshes):
            baked[f"triangles{level}"] = triangles[np.argsort(surface.vertices[triangles, 2].sum(1), kind="stable")]
        return baked | {"winding": np.array(_winding(surface))}

    return cached_arrays("wrapping", (surface.vertices, surface.triangles, anchors, repr(surface.nudge)), bake)


def _winding(surface: Surface) -> int:
    seen = areas(surface.vertices, surface.triangles)
    return int(np.sign(seen.sum())) if abs(seen.sum()) > ONE_SHEET * np.abs(seen).sum() else 0
