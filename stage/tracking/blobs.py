"""Finds the small bright blobs of a picture, whatever lies behind them, and measures their shapes."""

from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from stage.geometry import Floats, Image
from stage.tracking.moments import CORE, PEAK, STRETCH_IMAGINARY, STRETCH_REAL, TEXTURE, shapes_of

BACKGROUND_PX = 11  # whatever a square of this side fits inside is background
TOO_WIDE_PX = 7  # a blob that holds a square of this side has begun to lift its own background
MOST_BLOBS = 256  # with more than this, only the brightest are measured
RING_PX, RING_SHARE = 3, 0.7  # how far out from a blob its surroundings are read, and at which quantile
MENDED_PX = 7
LARGEST_PX = 64  # of a blob's box; a longer one is an edge

_BACKGROUND = np.ones((BACKGROUND_PX, BACKGROUND_PX), np.uint8)
_NARROW = np.ones((7, 7), np.uint8)
_NEARBY = np.ones((9, 9), np.uint8)
_TOO_WIDE = np.ones((TOO_WIDE_PX, TOO_WIDE_PX), np.uint8)

Pixels = NDArray[Any]
Boxes = NDArray[np.intp]  # a row of left, top, right and bottom; the last two are just outside


@dataclass(frozen=True, eq=False)
class Layers:
    """A picture, taken apart."""

    picture: Image
    background: Image  # the picture without its small lights
    light: Image  # the rest
    cores: Image  # not zero in a blob
    uneven: bool  # whether the background holds anything, such as a lit mask or a wide spot

    @staticmethod
    def of(picture: Image, contrast: float) -> "Layers":
        """Arrays are used again where they can be: fresh memory for a whole frame costs more than the arithmetic."""
        smooth: Pixels = cv2.GaussianBlur(picture, (3, 3), 0)
        background: Pixels = cv2.erode(smooth, _BACKGROUND)
        darkest, brightest = cv2.minMaxLoc(background)[:2]
        uneven = brightest - darkest > contrast / 2
        if uneven:
            cv2.dilate(background, _BACKGROUND, background)
        # The rim of a lit mask stands above its own background, but not above the background beside it.
        surroundings = cv2.dilate(background, _BACKGROUND) if uneven else background
        rise = 0 if uneven else (brightest - darkest) / 2  # about what the two dilations would have added
        # Smoothing leaves a quarter of a light that is one pixel wide.
        limit: Pixels = cv2.convertScaleAbs(surroundings, alpha=1 + TEXTURE, beta=rise + contrast / 4)
        cores: Pixels = cv2.compare(smooth, limit, cv2.CMP_GT, smooth)
        cv2.convertScaleAbs(surroundings, limit, beta=rise + contrast)
        cores &= cv2.compare(picture, limit, cv2.CMP_GT, limit)
        light: Pixels = cv2.subtract(picture, background, surroundings if uneven else None)
        cv2.convertScaleAbs(cv2.dilate(light, _NEARBY, limit), limit, alpha=CORE)
        cores &= cv2.compare(light, limit, cv2.CMP_GT, limit)
        return Layers(picture, background, light, cores, uneven)


@dataclass(frozen=True, eq=False)
class Blobs:
    """Each array has a row for each blob."""

    boxes: Boxes
    shapes: Floats  # with the columns that `moments` names

    def __len__(self) -> int:
        return len(self.boxes)

    def __getitem__(self, rows: NDArray[Any]) -> "Blobs":
        return Blobs(self.boxes[rows], self.shapes[rows])

    @property
    def centres(self) -> Floats:
        return self.shapes[:, :2]

    @property
    def stretches(self) -> NDArray[np.complex128]:
        return np.asarray(self.shapes[:, STRETCH_REAL] + 1j * self.shapes[:, STRETCH_IMAGINARY], np.complex128)

    @property
    def peaks(self) -> Floats:
        return self.shapes[:, PEAK]


def find_boxes(layers: Layers) -> Boxes:
    # Outlines cost a tenth of connected components in a picture that is nearly all black.
    outlines = cv2.findContours(layers.cores, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    found = [
        (x, y, x + width, y + height)
        for x, y, width, height in map(cv2.boundingRect, outlines[: 16 * MOST_BLOBS])
        if width <= LARGEST_PX >= height
    ]
    boxes = np.array(found, np.intp).reshape(-1, 4)
    if len(boxes) > MOST_BLOBS:
        x, y = ((boxes[:, :2] + boxes[:, 2:]) // 2).T
        strengths = layers.light[y, x] * np.minimum((boxes[:, 2:] - boxes[:, :2]).min(1), 3)
        boxes = boxes[np.argsort(-strengths, kind="stable")[:MOST_BLOBS]]
    return boxes


def are_too_wide(layers: Layers, boxes: Boxes) -> NDArray[np.bool_]:
    def holds_the_square(left: int, top: int, right: int, bottom: int) -> bool:
        if min(right - left, bottom - top) < TOO_WIDE_PX:
            return False
        return cv2.hasNonZero(cv2.erode(layers.cores[top:bottom, left:right], _TOO_WIDE, borderValue=0))

    return np.array([holds_the_square(*box) for box in boxes.tolist()], bool)


def ring_levels(picture: Image, boxes: Boxes) -> Floats:
    """The grey level that most of a ring round each box is under."""

    def level(left: int, top: int, right: int, bottom: int) -> int:
        area = picture[max(top - RING_PX, 0) : bottom + RING_PX, max(left - RING_PX, 0) : right + RING_PX]
        ring: list[int] = sorted(area[0].tolist() + area[-1].tolist() + area[:, 0].tolist() + area[:, -1].tolist())
        return ring[int(RING_SHARE * len(ring))]

    return np.array([level(*box) for box in boxes.tolist()], float)


def on_uneven_ground(layers: Layers, boxes: Boxes, contrast: float) -> Boxes:
    """The blobs that are brighter than what is round them. The background beneath them is mended in place.

    Between an eye hole and the rim, a far mask is too narrow to count as background. With each blob cut down to the
    level round it, a smaller square will do.
    """
    picture = layers.picture
    kept = []
    for box, level in zip(boxes.tolist(), ring_levels(picture, boxes).tolist(), strict=True):
        left, top, right, bottom = box
        peak = cv2.minMaxLoc(picture[top:bottom, left:right])[1]
        if peak - level <= contrast + (TEXTURE * level if peak < 255 else 0):
            continue
        kept.append(box)
        area = np.s_[max(top - MENDED_PX, 0) : bottom + MENDED_PX, max(left - MENDED_PX, 0) : right + MENDED_PX]
        background = layers.background[area]
        if level > cv2.minMaxLoc(background)[0] + contrast:
            cut = cv2.GaussianBlur(np.minimum(picture[area], np.uint8(level)), (3, 3), 0)
            np.maximum(background, cv2.morphologyEx(cut, cv2.MORPH_OPEN, _NARROW), out=background)
            layers.light[area] = cv2.subtract(picture[area], background)
    return np.array(kept, np.intp).reshape(-1, 4)


def measure(layers: Layers, boxes: Boxes, noise: float) -> Blobs:
    return Blobs(boxes, shapes_of(layers.light, layers.background, boxes, noise))
