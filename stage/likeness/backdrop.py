"""Keeps the face and the hair above it. The wall, the ears and the collar give way to shadow."""

import cv2
import numpy as np
from scipy import ndimage

from stage.face.paint.sheet import Plane, Sheet, smoothstep
from stage.geometry import Floats
from stage.likeness import planes
from stage.likeness.points import outline

COARSE_PIXELS = 168
SURE_MM = 6.0  # the outline may be this far out
EARS_TOP_Y = 34.0
SKULL = (80.0, 30.0, 88.0)  # half width, the y of its middle, and half height
TRIM_MM, FEATHER_MM = 1.6, 1.6
SHADOW, SHADOW_MM = 0.13, 7.0


def without_backdrop(colour: Plane, shown: Plane, sheet: Sheet, places: Floats, cut_out: bool) -> Plane:
    """A picture that is `cut_out` says by its alpha where the head ends."""
    coarse = Sheet.of_face(COARSE_PIXELS)
    head = _head(planes.resized(colour, coarse), planes.resized(shown, coarse) > 0.9, coarse, places, cut_out)
    depth = planes.resized(coarse.blur(planes.depth_within(coarse, head), 2.2), sheet) - TRIM_MM
    kept = smoothstep(-FEATHER_MM, FEATHER_MM, depth) * smoothstep(0.9, 1, shown)
    beyond = planes.filled(colour, smoothstep(0, 2, depth) * smoothstep(7, 4, depth) * kept + 1e-9)
    turning = 1 - (1 - SHADOW) * (0.72 * smoothstep(2.5, -SHADOW_MM, depth) + 0.28 * smoothstep(16, -2, depth))
    return np.asarray(planes.mixed(beyond, colour, kept) * turning[..., None], np.float32)


def _head(colour: Plane, shown: planes.Region, sheet: Sheet, places: Floats, cut_out: bool) -> planes.Region:
    face = planes.depth_within(sheet, sheet.stencil([outline(places)]) > 0.5)
    skull = np.hypot(sheet.x / SKULL[0], (sheet.y - SKULL[1]) / SKULL[2])
    high = sheet.y + 0 * sheet.x > EARS_TOP_Y
    labels = np.full(sheet.shape, cv2.GC_PR_BGD, np.uint8)
    labels[(face > 0) | (high & (skull < 0.9))] = cv2.GC_PR_FGD
    labels[(high & (skull > 1.12)) | ~shown] = cv2.GC_BGD
    labels[(face > SURE_MM) | (high & (skull < 0.74))] = cv2.GC_FGD
    if cut_out:
        labels[:] = cv2.GC_FGD
    else:
        cv2.setRNGSeed(0)  # its mixtures start from k-means
        cv2.grabCut(
            planes.encoded(colour), labels, (0, 0, 0, 0), np.zeros((1, 65)), np.zeros((1, 65)), 3, cv2.GC_INIT_WITH_MASK
        )
    allowed = face > -60 * smoothstep(EARS_TOP_Y - 12, EARS_TOP_Y + 40, sheet.y) ** 2
    head = np.isin(labels, (cv2.GC_FGD, cv2.GC_PR_FGD)) & allowed & shown
    head = ndimage.binary_fill_holes(sheet.blur(head.astype(np.float32), 2.5) > 0.5)
    parts = ndimage.label(head)[0]
    return np.asarray(parts == max(np.bincount(parts[face > 0], minlength=2)[1:].argmax() + 1, 1))
