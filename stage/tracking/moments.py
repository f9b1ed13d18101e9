"""Kernels that measure a blob: its centre, its shape and its peak."""

import math

import numpy as np

from stage.geometry import Floats
from stage.kernels import IndexTable, IndexVector, Matrix, Picture, Vector, kernel, kernel_part

CORE = 0.5  # of the brightest light nearby: a blob is the pixels above this, which leaves out halos
TEXTURE = 0.12  # of the background's level: noise and the grain of a lit surface both grow with it
SKIRT_PX = 2  # round a blob, which is measured with it
SKIRT, FAINT_SKIRT = 0.1, 0.04  # of a blob's peak: its shape is taken from what is above one, and its centre the other
WINDOW = 2.5  # times a blob's variance
PIXEL_VARIANCE = 1 / 12  # of its own width

# The columns of a blob's row, after its x and y. Its size is half the sum of its variances along and across. Its
# stretch is half their difference, as a complex number at twice its angle. Both add up when one blur follows another.
# Its peak is above the background.
SIZE, STRETCH_REAL, STRETCH_IMAGINARY, PEAK = 2, 3, 4, 5
SHAPE_COLUMNS = 6


@kernel
def shapes_of(light: Picture, background: Picture, boxes: IndexTable, noise: float) -> Floats:
    shapes = np.empty((len(boxes), SHAPE_COLUMNS))
    for blob in range(len(boxes)):
        left, top, right, bottom = widened(boxes[blob], SKIRT_PX, light)
        highest = brightest(background, left, top, right, bottom)
        measure_blob(shapes[blob], light, 0.0, highest, boxes[blob], noise)
    return shapes


@kernel_part
def widened(box: IndexVector, margin: int, picture: Picture) -> tuple[int, int, int, int]:
    height, width = picture.shape
    return max(box[0] - margin, 0), max(box[1] - margin, 0), min(box[2] + margin, width), min(box[3] + margin, height)


@kernel_part
def brightest(picture: Picture, left: int, top: int, right: int, bottom: int) -> float:
    most = picture[top, left]
    for y in range(top, bottom):
        for x in range(left, right):
            if picture[y, x] > most:
                most = picture[y, x]
    return float(most)


@kernel_part
def measure_blob(shape: Floats, picture: Picture, zero: float, highest: float, box: IndexVector, noise: float) -> None:
    """Fills `shape`. The light is what `picture` has above `zero`, and the background reaches `highest`."""
    left, top, right, bottom = widened(box, SKIRT_PX, picture)
    # A saturated spot on uneven ground would seem brighter on the darker side.
    peak = min(brightest(picture, left, top, right, bottom) - zero, 255 - highest)
    light = np.empty((bottom - top, right - left))
    for row in range(bottom - top):
        for column in range(right - left):
            light[row, column] = min(float(picture[top + row, left + column]) - zero, peak)
    least_floor = 4 * noise + 2 * TEXTURE * highest

    across = _close_window(right - left, box[0] - left, box[2] - left)
    down = _close_window(bottom - top, box[1] - top, box[3] - top)
    x, y, xx, yy, xy = _moments(light, min(max(SKIRT * peak, least_floor), CORE * peak), across, down)
    xx += PIXEL_VARIANCE
    yy += PIXEL_VARIANCE

    # The faint skirt tells a little more, if a Gaussian window keeps out the noise beyond it. The window holds the
    # centre back towards its own middle, by the share that the blob's variance has of the window's.
    across = _gaussian_window(right - left, x, WINDOW * xx)
    down = _gaussian_window(bottom - top, y, WINDOW * yy)
    faint_floor = min(max(FAINT_SKIRT * peak, least_floor), CORE * peak)
    faint_x, faint_y, faint_xx, faint_yy, _ = _moments(light, faint_floor, across, down)
    shape[0] = left + x + (faint_x - x) / (1 - min(faint_xx / (WINDOW * xx), 0.5))
    shape[1] = top + y + (faint_y - y) / (1 - min(faint_yy / (WINDOW * yy), 0.5))
    shape[SIZE] = (xx + yy) / 2
    shape[STRETCH_REAL] = (xx - yy) / 2
    shape[STRETCH_IMAGINARY] = xy
    shape[PEAK] = peak


@kernel_part
def _close_window(length: int, start: int, end: int) -> Floats:
    """It reaches one pixel beyond the blob, as a neighbour may be further out."""
    window = np.zeros(length)
    for place in range(max(start - 1, 0), min(end + 1, length)):
        window[place] = 1.0
    return window


@kernel_part
def _gaussian_window(length: int, middle: float, variance: float) -> Floats:
    window = np.empty(length)
    for place in range(length):
        window[place] = math.exp((place - middle) * (place - middle) / (-2 * variance))
    return window


@kernel_part
def _moments(light: Matrix, floor: float, across: Vector, down: Vector) -> tuple[float, float, float, float, float]:
    """Of what is above the floor, weighed along each axis: its centre, and its xx, yy and xy about that."""
    root_floor = math.sqrt(2 * floor)
    total = 1e-9
    x = y = xx = yy = xy = 0.0
    for row in range(len(down)):
        for column in range(len(across)):
            if light[row, column] > floor:
                # A pixel's noise grows with its light; the root evens that out, and softens saturation.
                weight = float((math.sqrt(light[row, column] + floor) - root_floor) * across[column] * down[row])
                total += weight
                x += weight * column
                y += weight * row
                xx += weight * column * column
                yy += weight * row * row
                xy += weight * column * row
    x /= total
    y /= total
    return x, y, xx / total - x * x, yy / total - y * y, xy / total - x * y
