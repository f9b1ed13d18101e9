"""The shape that stands for a mask whose surface has not been scanned."""

import numpy as np

from stage.geometry import Floats, unit
from stage.meshes.triangles import Triangles, outward_normals

HALF_WIDTH_MM = 78.0
HALF_HEIGHT_MM = 110.0
DEPTH_MM = 70.0
_ANCHORS_XY = np.array([[32.0, 25], [-32, 25], [0, -12], [0, -48]])
_RINGS = 24
_SPOKES = 56
_LED_REACH_MM = 12  # an LED farther than this from the built-in shape is on a stalk, and says nothing about it


def oval_mask(mask_anchors: Floats, leds: Floats, fineness: int = 1) -> tuple[Floats, Triangles]:
    """A plain oval with a nose, stretched to the anchors and bent to pass through them and the LEDs.

    The anchors are the left eye, the right eye, the nose and the mouth.
    """
    rings, spokes = fineness * _RINGS, fineness * _SPOKES
    triangles = _disc_triangles(rings, spokes)
    radii = np.sin(np.linspace(0, np.pi / 2, rings + 1)[1:, None, None])
    angles = np.linspace(0, 2 * np.pi, spokes, endpoint=False)
    rim = np.column_stack([HALF_WIDTH_MM * np.cos(angles), HALF_HEIGHT_MM * np.sin(angles)])
    vertices = _on_the_oval(np.vstack([[0, 0], (radii * rim).reshape(-1, 2)]))
    anchors = _on_the_oval(_ANCHORS_XY)

    left, right, _, mouth = mask_anchors
    down = mouth - (left + right) / 2
    across = unit(left - right)
    up = -unit(down - across * (down @ across))
    width = np.linalg.norm(left - right) / 64
    height = -(down @ up) / np.linalg.norm(anchors[3, 1:] - anchors[0, 1:])
    own_up = unit(anchors[:2].mean(0) - anchors[3])
    own_axes = np.array([[1, 0, 0], own_up, np.cross([1, 0, 0], own_up)])
    stretch = own_axes.T @ np.array([across * width, up * height, np.cross(across, up) * (width + height) / 2])
    vertices, anchors = (
        (points - anchors[:2].mean(0)) @ stretch + (left + right) / 2 for points in (vertices, anchors)
    )

    nearest = np.linalg.norm(leds[:, None] - vertices, axis=-1).argmin(1)
    outward = outward_normals(vertices, triangles)[nearest]
    lift = ((leds - vertices[nearest]) * outward).sum(1, keepdims=True) * outward
    on_it = np.linalg.norm(leds - vertices[nearest], axis=1) < _LED_REACH_MM * width
    sources = np.vstack([anchors, vertices[nearest][on_it]])
    shifts = np.vstack([mask_anchors - anchors, lift[on_it]])
    reach = np.array([30, 30, 16, 25, *[35] * on_it.sum()]) * width
    slack = np.diag([0.0] * len(anchors) + [0.1] * on_it.sum())  # a ruler is less sure of an LED's depth

    def influence(points: Floats) -> Floats:
        return np.asarray(np.exp(-0.5 * (np.linalg.norm(points[:, None] - sources, axis=-1) / reach) ** 2))

    return vertices + influence(vertices) @ np.linalg.solve(influence(sources) + slack, shifts), triangles


def _on_the_oval(xy: Floats) -> Floats:
    x, y = xy.T
    dome = DEPTH_MM * (np.sqrt(np.clip(1 - (x / HALF_WIDTH_MM) ** 2 - (y / HALF_HEIGHT_MM) ** 2, 0, 1)) - 1)
    nose = 19.5 * np.exp(-((x / 14) ** 2) - ((y + 12) / np.where(y > -12, 27, 15)) ** 2)
    lips = 2 * np.exp(-((x / 24) ** 2) - ((y + 48) / 12) ** 2)
    return np.column_stack([x, y, dome + nose + lips])


def _disc_triangles(rings: int, spokes: int) -> Triangles:
    ring = 1 + np.arange(rings * spokes).reshape(rings, spokes)
    beside = np.roll(ring, -1, 1)
    fan = np.stack([np.zeros(spokes, int), ring[0], beside[0]], -1)
    outer = np.stack([ring[:-1], ring[1:], beside[1:]], -1).reshape(-1, 3)
    inner = np.stack([ring[:-1], beside[1:], beside[:-1]], -1).reshape(-1, 3)
    return np.vstack([fan, outer, inner])
