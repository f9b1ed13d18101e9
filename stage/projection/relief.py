"""What decides a vertex's share of each projector: the way it broadly faces, and what of the mask can shade it."""

import numpy as np
import scipy

from stage.formats.cache import Arrays, cached_arrays
from stage.geometry import Floats, unit
from stage.production.calibration.surface import Surface

# Two projectors' pictures never meet exactly, so shares that changed within a few millimetres would show as lines.
NORMAL_BLUR_MM, HORIZON_BLUR_MM = 15.0, 4.0
BEARINGS = 8  # as in share_vertex.glsl
SECTOR = np.radians(34)  # to each side of a bearing. Sectors overlap, so that the nose is not lost between two
NEAREST_MM = 6.0  # a scan's roughness casts no shadow that matters
MOST_SAMPLES = 1500
ROWS_AT_ONCE = 256


def baked_relief(surface: Surface) -> Arrays:
    """Each vertex's `broad_normal`, and its `horizon`: the elevation of the mask's own skyline at each bearing."""

    def bake() -> Arrays:
        vertices = surface.vertices
        chosen = np.random.default_rng(0).permutation(len(vertices))[:MOST_SAMPLES]
        samples = vertices[chosen]
        normals = surface.normals
        parts = [slice(first, first + ROWS_AT_ONCE) for first in range(0, len(vertices), ROWS_AT_ONCE)]
        horizons = np.vstack([_horizons(samples[part], samples) for part in parts if len(samples[part])])
        broad_normal = np.empty_like(normals)
        horizon = np.empty((len(vertices), BEARINGS))
        for part in parts:
            gaps = scipy.spatial.distance.cdist(vertices[part], samples, "sqeuclidean")
            gaps += 1e4 * (normals[part] @ normals[chosen].T < -0.5)  # the inside of a mask that has thickness
            broad_normal[part] = unit(_blurred(normals[chosen], gaps, NORMAL_BLUR_MM))
            horizon[part] = _blurred(horizons, gaps, HORIZON_BLUR_MM)
        return {"broad_normal": broad_normal, "horizon": horizon}

    return cached_arrays("relief", (surface.vertices, surface.triangles), bake)


def _blurred(values: Floats, squared_gaps: Floats, blur_mm: float) -> Floats:
    weights = np.exp((squared_gaps.min(1, keepdims=True) - squared_gaps) / (2 * blur_mm**2))
    return np.asarray(weights @ values / weights.sum(1, keepdims=True))


def _horizons(points: Floats, samples: Floats) -> Floats:
    x, y, z = np.moveaxis(samples - points[:, None], -1, 0).astype(np.float32)
    across = np.hypot(x, y)
    elevations = np.where(across > NEAREST_MM, np.arctan2(z, across), -np.pi / 2)
    bearings = np.linspace(-np.pi, np.pi, BEARINGS, endpoint=False)
    sectors = (x * np.cos(bearing) + y * np.sin(bearing) > across * np.cos(SECTOR) for bearing in bearings)
    return np.column_stack([elevations.max(1, where=sector, initial=-np.pi / 2) for sector in sectors])
