"""Kernels that take each blob for one light, and say of which that is in doubt."""

import math

import numpy as np
from numpy.typing import NDArray

from stage.geometry import Floats
from stage.kernels import IndexTable, Matrix, Vector, kernel, kernel_part
from stage.tracking.algebra import median, rising_order
from stage.tracking.layout import Indices
from stage.tracking.moments import PEAK, PIXEL_VARIANCE, SIZE, STRETCH_IMAGINARY, STRETCH_REAL

NEAR_PX = 3  # blobs with a smaller gap between them pull each other's centres
# A lone spot's stretch differs from the usual by up to: a share of its variance, a share of the streak, and px^2.
ROUND, STREAK, GRID = 0.15, 0.6, 0.1
CROWDED = 2.2  # times the usual variance across: so large a blob may be several lights, even if it is round
LONGEST = 6  # length over width; beyond it, a light is an edge, unless the others are streaked as well
CUT_DOUBT = 0.5  # of the radius, for a spot at the picture's edge

Flags = NDArray[np.bool_]


@kernel
def without_hot_pixels(boxes: IndexTable) -> Indices:
    """The rows to keep. Among wider spots, one pixel is a sensor's fault."""
    sides = np.empty(len(boxes), np.intp)
    wide = 0
    for blob in range(len(boxes)):
        sides[blob] = max(boxes[blob, 2] - boxes[blob, 0], boxes[blob, 3] - boxes[blob, 1])
        if sides[blob] > 2:
            wide += 1
    rows = np.empty(len(boxes), np.intp)
    count = 0
    for blob in range(len(boxes)):
        if sides[blob] > 1 or 2 * wide < len(boxes):
            rows[count] = blob
            count += 1
    return rows[:count]


@kernel
def as_lone_spots(boxes: IndexTable, shapes: Matrix) -> tuple[Floats, Flags, Flags, float, float, float]:
    """For each blob: a spot's row, whether it may be lights that touch, and whether it is too short for an edge.

    Then the size, and the two parts of the stretch, of a light on its own.
    """
    count = len(boxes)
    across = np.empty(count)
    elongations = np.empty(count)
    for blob in range(count):
        lengthening = _length(shapes[blob, STRETCH_REAL], shapes[blob, STRETCH_IMAGINARY])
        across[blob] = max(shapes[blob, SIZE] - lengthening, PIXEL_VARIANCE)
        elongations[blob] = (shapes[blob, SIZE] + lengthening) / across[blob]
    size, real, imaginary = _usual_shape(shapes, across, elongations)
    streak = _length(real, imaginary)

    table = np.empty((count, 4))
    touching = np.empty(count, np.bool_)
    short = np.empty(count, np.bool_)
    for blob in range(count):
        # Two equal lights that merge, each d from their middle, add d squared to the variance along.
        unusual = _length(shapes[blob, STRETCH_REAL] - real, shapes[blob, STRETCH_IMAGINARY] - imaginary)
        added = max(2 * unusual - ROUND * across[blob] - STREAK * streak - GRID, 0.0)
        table[blob, 0] = shapes[blob, 0]
        table[blob, 1] = shapes[blob, 1]
        table[blob, 2] = 2 * math.sqrt(across[blob])
        table[blob, 3] = math.sqrt(added)
        touching[blob] = added > 0 or across[blob] > CROWDED * (size - streak) or _is_near_another(boxes, blob)
        short[blob] = elongations[blob] < max(LONGEST * LONGEST, 2 * (size + streak) / (size - streak))
    return table, touching, short, size, real, imaginary


@kernel
def in_picture(table: Matrix, height: int, width: int) -> Floats:
    """The spots whose centres are in it. One that its edge cuts is in doubt."""
    kept = np.empty((len(table), 4))
    count = 0
    for spot in range(len(table)):
        x, y, radius, doubt = table[spot, 0], table[spot, 1], table[spot, 2], table[spot, 3]
        margin = min(x + 0.5, y + 0.5, width - 0.5 - x, height - 0.5 - y)
        if margin > 0:
            kept[count, 0], kept[count, 1], kept[count, 2] = x, y, radius
            kept[count, 3] = max(doubt, CUT_DOUBT * radius) if margin < radius + 0.5 else doubt
            count += 1
    return kept[:count]


@kernel_part
def _length(x: float, y: float) -> float:
    return math.sqrt(x * x + y * y)


@kernel_part
def _usual_shape(shapes: Matrix, across: Vector, elongations: Vector) -> tuple[float, float, float]:
    """That of the rounder half of the bright blobs. Movement streaks every LED alike, and merging only adds to that."""
    least_peak = 0.5 * median(shapes[:, PEAK].copy())
    roundest = np.empty(len(shapes), np.intp)
    bright = 0
    for blob in rising_order(elongations):
        if shapes[blob, PEAK] >= least_peak:
            roundest[bright] = blob
            bright += 1
    terms = np.empty((3, (bright + 1) // 2))
    narrowest = math.inf
    for place in range(terms.shape[1]):
        for term in range(3):
            terms[term, place] = shapes[roundest[place], SIZE + term]
        narrowest = min(narrowest, across[roundest[place]])
    size, real, imaginary = median(terms[0]), median(terms[1]), median(terms[2])
    if bright < 3 or size - _length(real, imaginary) < PIXEL_VARIANCE:
        return narrowest, 0.0, 0.0
    return size, real, imaginary


@kernel_part
def _is_near_another(boxes: IndexTable, blob: int) -> bool:
    left, top, right, bottom = boxes[blob, 0], boxes[blob, 1], boxes[blob, 2], boxes[blob, 3]
    for other in range(len(boxes)):
        if other != blob and boxes[other, 0] - right < NEAR_PX and left - boxes[other, 2] < NEAR_PX:
            gap_x = max(boxes[other, 0] - right, left - boxes[other, 2], 0)
            gap_y = max(boxes[other, 1] - bottom, top - boxes[other, 3], 0)
            if gap_x + gap_y < NEAR_PX:
                return True
    return False
