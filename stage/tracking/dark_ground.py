"""The quick way to find spots, where all that is bright is a small round light with darkness round it.

One threshold then finds the lights, and each one's background is the level of a ring round it, so no other pixel need
be looked at. They are measured as any blob is. Whatever does not fit this is left to the full search for blobs.
"""

import math

import numpy as np

from stage.geometry import Floats
from stage.kernels import IndexVector, Matrix, Picture, kernel, kernel_part
from stage.tracking.blobs import MOST_BLOBS, RING_PX, TOO_WIDE_PX, Boxes
from stage.tracking.lone_spots import as_lone_spots, in_picture, without_hot_pixels
from stage.tracking.moments import CORE, SHAPE_COLUMNS, brightest, measure_blob, widened

SAMPLES = 1200
STAGGER = 0.618  # of the step between samples, from one row to the next; the golden ratio spreads them most evenly
NEARLY_ALL = 0.95  # of the samples must be dark
DARKEST_DEVIATIONS = 2  # the darkest sample is at least so far under its ground
STRIP_PX = 64  # of a row, which is looked at pixel by pixel if any of it is bright
LONGEST_PX = 18  # of a light with its halo
HALO_PX = 3  # beyond the core; a wider halo may hide a fainter light


@kernel
def sample_ground(view: Picture) -> tuple[float, float, float]:
    """The deviation of a pixel, the darkest level, and the level that nearly all are under.

    The deviation comes from the differences between pixels that are three rows apart. Every row is sampled, which
    also fetches the view from memory sooner than the search for bright pixels would.
    """
    height, width = view.shape
    step = max(height * width // SAMPLES, 1)
    levels = np.zeros(256, np.intp)
    differences = np.zeros(256, np.intp)
    count = 0
    for y in range(height - 3):
        for x in range(int(y * STAGGER * step) % step, width, step):
            upper, lower = view[y, x], view[y + 3, x]
            levels[upper] += 1
            differences[upper - lower if upper > lower else lower - upper] += 1
            count += 1
    deviation = _ranked(differences, 0.68 * count) / math.sqrt(2)  # so much of Gaussian noise lies within one
    return max(deviation, 1.0), _ranked(levels, 0.0), _ranked(levels, NEARLY_ALL * count)


@kernel
def spots_on_dark_ground(
    view: Picture, excluded: Matrix, contrast: float, noise: float, darkest: float, nearly_brightest: float
) -> tuple[Floats, bool]:
    """A row of x, y, radius and doubt for each spot; and whether the view was so plain that these can be trusted."""
    nothing = np.empty((0, 4))
    limit = darkest + DARKEST_DEVIATIONS * noise + contrast
    if nearly_brightest > limit - contrast / 2 or limit >= 255:
        return nothing, False
    halos, plain = _clusters(view, limit)
    if not plain:
        return nothing, False
    cores = np.empty((len(halos), 4), np.intp)
    grounds = np.empty(len(halos))
    count = 0
    for index in range(len(halos) - 1, -1, -1):  # from the bottom up, as outlines are found
        halo = halos[index]
        ground, highest = _ring(view, halo)
        if highest > limit or ground > limit - contrast / 2:
            return nothing, False
        peak = brightest(view, halo[0], halo[1], halo[2], halo[3]) - ground
        if peak <= contrast or _is_within(halo, excluded, 0.0):
            continue
        _find_core(cores[count], view, halo, ground + max(CORE * peak, contrast))
        if not _is_small_and_sharp(cores[count], halo) or _is_within(halo, excluded, float(LONGEST_PX)):
            return nothing, False
        grounds[count] = ground - noise  # the full search takes the darkest level nearby, which is about this
        count += 1
    if count == 0:
        return nothing, True

    real = without_hot_pixels(cores[:count])
    boxes = np.empty((len(real), 4), np.intp)
    shapes = np.empty((len(real), SHAPE_COLUMNS))
    for blob in range(len(real)):
        for side in range(4):
            boxes[blob, side] = cores[real[blob], side]
        ground = max(grounds[real[blob]], 0.0)
        measure_blob(shapes[blob], view, ground, ground, boxes[blob], noise)
    table, touching, short, _, _, _ = as_lone_spots(boxes, shapes)
    for blob in range(len(real)):
        if touching[blob] or not short[blob]:
            return nothing, False
    return in_picture(table, view.shape[0], view.shape[1]), True


@kernel_part
def _ranked(histogram: IndexVector, rank: float) -> float:
    passed = 0
    for level in range(len(histogram)):
        passed += histogram[level]
        if passed > rank:
            return float(level)
    return 255.0


@kernel_part
def _clusters(view: Picture, limit: float) -> tuple[Boxes, bool]:
    """A box round each group of pixels above the limit; and whether the groups are few, small and apart."""
    boxes = np.empty((MOST_BLOBS, 4), np.intp)
    count = 0
    for y in range(len(view)):
        row = np.ascontiguousarray(view[y])
        if float(row.max()) <= limit:
            continue
        for start in range(0, len(row), STRIP_PX):
            if float(row[start : start + STRIP_PX].max()) <= limit:
                continue
            for x in range(start, min(start + STRIP_PX, len(row))):
                if float(row[x]) > limit:
                    count = _add_pixel(boxes, count, x, y)
                    if count < 0:
                        return boxes, False
    return boxes[:count], _are_apart(boxes[:count])


@kernel_part
def _add_pixel(boxes: Boxes, count: int, x: int, y: int) -> int:
    """Pixels come row by row. Returns the new count of boxes, or -1 if they are too many or too large."""
    for box in range(count - 1, -1, -1):
        if y - boxes[box, 1] > LONGEST_PX + RING_PX:
            break
        if boxes[box, 0] - RING_PX <= x < boxes[box, 2] + RING_PX and y < boxes[box, 3] + RING_PX:
            boxes[box, 0] = min(boxes[box, 0], x)
            boxes[box, 2] = max(boxes[box, 2], x + 1)
            boxes[box, 3] = y + 1
            return count if max(boxes[box, 2] - boxes[box, 0], y + 1 - boxes[box, 1]) <= LONGEST_PX else -1
    if count == len(boxes):
        return -1
    boxes[count, 0], boxes[count, 1], boxes[count, 2], boxes[count, 3] = x, y, x + 1, y + 1
    return count + 1


@kernel_part
def _are_apart(boxes: Boxes) -> bool:
    """They are in the order of their tops."""
    for box in range(len(boxes)):
        for other in range(box + 1, len(boxes)):
            if boxes[other, 1] >= boxes[box, 3] + RING_PX:
                break
            if boxes[other, 0] < boxes[box, 2] + RING_PX and boxes[box, 0] < boxes[other, 2] + RING_PX:
                return False
    return True


@kernel_part
def _ring(view: Picture, box: IndexVector) -> tuple[float, float]:
    """The mean and the highest level of a ring round the box."""
    left, top, right, bottom = widened(box, RING_PX, view)
    total = highest = 0.0
    for x in range(left, right):
        upper, lower = float(view[top, x]), float(view[bottom - 1, x])
        total += upper + lower
        highest = max(highest, upper, lower)
    for y in range(top, bottom):
        before, after = float(view[y, left]), float(view[y, right - 1])
        total += before + after
        highest = max(highest, before, after)
    return total / (2 * (right - left + bottom - top)), highest


@kernel_part
def _find_core(core: Boxes, view: Picture, halo: IndexVector, level: float) -> None:
    """Sets `core` to the box round the pixels above the level. There must be one."""
    core[0], core[1], core[2], core[3] = halo[2], halo[3], halo[0], halo[1]
    for y in range(halo[1], halo[3]):
        for x in range(halo[0], halo[2]):
            if float(view[y, x]) > level:
                core[0], core[1] = min(core[0], x), min(core[1], y)
                core[2], core[3] = max(core[2], x + 1), max(core[3], y + 1)


@kernel_part
def _is_small_and_sharp(core: IndexVector, halo: IndexVector) -> bool:
    # The largest square inside a round spot has about 0.7 of its width.
    small = 0.7 * min(core[2] - core[0], core[3] - core[1]) < TOO_WIDE_PX - 1
    return bool(small and max(core[0] - halo[0], core[1] - halo[1], halo[2] - core[2], halo[3] - core[3]) <= HALO_PX)


@kernel_part
def _is_within(box: IndexVector, regions: Matrix, margin: float) -> bool:
    """Whether the box is wholly in one of the regions, when those are widened by the margin."""
    for region in range(len(regions)):
        after_start = box[0] >= regions[region, 0] - margin and box[1] >= regions[region, 1] - margin
        if after_start and box[2] <= regions[region, 2] + margin and box[3] <= regions[region, 3] + margin:
            return True
    return False
