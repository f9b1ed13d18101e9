"""Keeps the face and the hair above it. The wall, the ears and the collar are replaced by shadow."""

import cv2
import numpy as np
from scipy import ndimage

from stage.face.paint.grid import PaintGrid, Plane, ramp, smoothstep
from stage.geometry import Floats, Image
from stage.likeness import planes
from stage.likeness.planes import LUMA, Region
from stage.likeness.points import outline
from stage.likeness.warp import Warp

SURROUNDINGS = PaintGrid.over((-126.0, -126.0, 126.0, 150.0), 1.4)  # wide enough to learn what the wall looks like
CUT_OUT_SHARE = 0.02  # if this share of a drawing is transparent, its alpha gives the outline of the head
SURE_MM = 5.0  # the outline may be this far out
HAIR_MM, BEYOND_HAIR_MM = 13.0, 36.0  # outside the outline
EARS_TOP_Y = 34.0
TRIM_MM = 2.4
FEATHER_MM = 1.6
SHADOW = 0.16
TURNING_MM = 16.0
SHADOW_REACH = (40, 80), (7, 30)  # by height: a jaw has an edge, and a brow that the photo cut off should not


def head_depth(photo: Image, warp: Warp, places: Floats, grid: PaintGrid, natural: bool) -> Plane:
    """Millimetres inside the edge of what is kept. A photo's alpha may be only a round frame, with wall inside it."""
    wide = SURROUNDINGS
    face = planes.depth_within(wide, wide.stencil([outline(places)]) > 0.5)
    colour, shown = warp.read(photo, wide)
    if not natural and np.mean(photo[..., 3] < 128) > CUT_OUT_SHARE:
        head = shown > 0.9
    else:
        head = _cut(planes.encoded(colour), shown > 0.9, face)
    head = (head | (face > SURE_MM)) & (face > -60 * smoothstep(EARS_TOP_Y - 12, EARS_TOP_Y + 40, wide.y) ** 2)
    parts = ndimage.label(ndimage.binary_fill_holes(wide.blur(head.astype(np.float32), 2.5) > 0.5))[0]
    depth = planes.depth_within(wide, parts == np.bincount(parts[face > 0], minlength=2)[1:].argmax() + 1)
    return planes.sampled(wide.blur(depth, 2.4), planes.pixels_of(wide, planes.places_of(grid))) - TRIM_MM


def _cut(picture: Image, shown: Region, face: Plane) -> Region:
    high = SURROUNDINGS.y > EARS_TOP_Y
    labels = np.full(face.shape, cv2.GC_PR_BGD, np.uint8)
    labels[face > -HAIR_MM * high] = cv2.GC_PR_FGD
    labels[(face < -BEYOND_HAIR_MM) | ~shown] = cv2.GC_BGD
    labels[face > SURE_MM] = cv2.GC_FGD
    picture[~shown] = (0, 255, 0)  # beyond the photo its edge is smeared out, which is no sign of what the wall is
    cv2.setRNGSeed(0)  # its mixtures start from k-means
    cv2.grabCut(picture, labels, (0, 0, 0, 0), np.zeros((1, 65)), np.zeros((1, 65)), 3, cv2.GC_INIT_WITH_MASK)
    return np.isin(labels, (cv2.GC_FGD, cv2.GC_PR_FGD))


def without_backdrop(colour: Plane, shown: Plane, grid: PaintGrid, depth: Plane) -> Plane:
    kept = smoothstep(-FEATHER_MM, FEATHER_MM, depth) * smoothstep(0.9, 1, shown)
    beyond = planes.filled(colour, smoothstep(0, 2, depth) * smoothstep(7, 4, depth) * kept + 1e-9)
    turned = 0.72 * smoothstep(2.5, -ramp(grid.y, *SHADOW_REACH), depth) + 0.28 * smoothstep(TURNING_MM, -2, depth)
    light = (1 - (1 - SHADOW) * turned) * (1 - 0.6 * smoothstep(0, -TURNING_MM, depth))
    result = planes.mixed(beyond, colour, kept) * light[..., None]
    # Dark hair cannot be told from a dark wall, and need not be: the shadow is made as dark as either.
    there = grid.blur(colour @ LUMA * shown + (1 - shown), 1.2) / (grid.blur(result @ LUMA, 1.2) + 1e-4)
    darker = grid.blur(np.sqrt(np.clip(there, 0, 1)) - 1, 2) * smoothstep(3, -1, depth) * smoothstep(-70, -45, grid.y)
    return np.asarray(result * (1 + darker[..., None]) ** 2, np.float32)
