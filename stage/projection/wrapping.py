"""How the flat picture of the face is laid on the mask's surface. Worked out once, and needs no OpenGL."""

import cv2
import numpy as np
import scipy

from stage.face import FACE_ANCHORS, FACE_BOUNDS
from stage.geometry import Floats
from stage.production.calibration.surface import Surface

_OUTLINE_PIXELS = 600
_OUTLINE_PINS = 24


def face_coordinates(surface: Surface, anchors: Floats) -> Floats:
    """Each vertex's place in the face's picture, 0 to 1. The features land on the anchors, plus the nudge.

    Where the mask is fuller than the face, the face's margins stretch to cover it.
    """
    nudge = surface.nudge
    middle = anchors.mean(0)
    anchors = middle + nudge.size * (anchors - middle) + (nudge.x, nudge.y, 0)
    low, high = np.reshape(FACE_BOUNDS, (2, 2))
    affine = np.linalg.lstsq(_homogeneous(anchors[[0, 1, 3], :2]), FACE_ANCHORS[[0, 1, 3]])[0]
    flat = _homogeneous(surface.vertices[:, :2]) @ affine
    pins = np.unique(flat[(flat @ directions(_OUTLINE_PINS).T).argmax(0)], axis=0)
    overhang = np.linalg.norm((2 * pins - low - high) / (high - low), axis=1, keepdims=True)
    sources = np.vstack([_homogeneous(anchors[:, :2]) @ affine, pins])
    targets = np.vstack([FACE_ANCHORS, pins / np.maximum(overhang, 1)])
    slack = np.array([0] * len(anchors) + [100.0] * len(pins))
    return np.asarray((scipy.interpolate.RBFInterpolator(sources, targets, smoothing=slack)(flat) - low) / (high - low))


def rim_distances(surface: Surface) -> Floats:
    """Each vertex's distance in millimetres from the mask's outer edge."""
    xy = surface.vertices[:, :2]
    scale = (_OUTLINE_PIXELS - 5) / np.ptp(xy, axis=0).max()
    at = np.round((xy - xy.min(0)) * scale + 2).astype(np.int32)
    shadow = np.zeros((_OUTLINE_PIXELS, _OUTLINE_PIXELS), np.uint8)
    for corners in at[surface.triangles]:
        cv2.fillConvexPoly(shadow, corners, 1)
    cv2.drawContours(shadow, cv2.findContours(shadow, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0], -1, 1, cv2.FILLED)
    inside_mm = (cv2.distanceTransform(shadow, cv2.DIST_L2, 3)[at[:, 1], at[:, 0]] - 1) / scale

    edges = np.sort(np.stack([surface.triangles, np.roll(surface.triangles, 1, 1)], -1).reshape(-1, 2))
    unique, uses = np.unique(edges, axis=0, return_counts=True)
    open_edge = np.unique(unique[uses == 1])
    rim = open_edge[inside_mm[open_edge] < 4]  # not the edge of an eye hole
    if len(rim) < 8:  # a closed shell, such as one made for printing
        rim = np.flatnonzero(inside_mm < 0.5)
    return np.asarray(scipy.spatial.KDTree(surface.vertices[rim]).query(surface.vertices)[0])


def directions(count: int) -> Floats:
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _homogeneous(xy: Floats) -> Floats:
    return np.column_stack([xy, np.ones(len(xy))])
