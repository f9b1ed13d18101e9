"""From blobs to spots. A blob that is long, large or near another may hold several lights, and is split by a fit."""

import statistics
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from stage.geometry import Floats
from stage.tracking.blobs import PIXEL_VARIANCE, TEXTURE, Blobs, Layers, ring_levels
from stage.tracking.layout import Indices
from stage.tracking.touching import Lights, separate

NEAR_PX = 3  # blobs with a smaller gap between them pull each other's centres
# A lone spot's stretch differs from the usual by up to: a share of its variance, a share of the streak, and px^2.
ROUND, STREAK, GRID = 0.15, 0.6, 0.1
CROWDED = 2.2  # times the usual variance across: so large a blob may be several lights, even if it is round
LONGEST = 6  # length over width; beyond it, a light is an edge, unless the others are streaked as well
MOST_FITS = 12  # groups of touching blobs in one picture
ONE_FIT_PX = 120  # groups within this of each other are fitted together
CUT_DOUBT = 0.5  # of the radius, for a spot at the picture's edge


def spots_in(layers: Layers, blobs: Blobs, too_wide: NDArray[np.bool_], contrast: float | None) -> Floats:
    """A row of x, y, radius and doubt for each spot, but for those that are too wide or touch one that is.

    On an uneven background, give the `contrast` that a light must have.
    """
    sides = (blobs.boxes[:, 2:] - blobs.boxes[:, :2]).max(1)
    if sides.min() == 1 and statistics.median_high(sides.tolist()) > 2:
        blobs = blobs[sides > 1]
        too_wide = too_wide[sides > 1]  # among wider spots, one pixel is a sensor's fault
    lengthening = np.abs(blobs.stretches)
    across = np.maximum(blobs.sizes - lengthening, PIXEL_VARIANCE)
    elongations = (blobs.sizes + lengthening) / across
    size, stretch = _usual_shape(blobs, elongations)
    usual_across = size - abs(stretch)
    usual_along = size + abs(stretch)
    # Two equal lights that merge, each d from their middle, add d squared to the variance along.
    added = np.maximum(2 * np.abs(blobs.stretches - stretch) - ROUND * across - STREAK * abs(stretch) - GRID, 0)
    table = np.empty((len(blobs), 4))
    table[:, :2] = blobs.centres
    table[:, 2] = 2 * np.sqrt(across)
    table[:, 3] = np.sqrt(added)

    near = _are_near(blobs)
    touching = (near.sum(1) > 1) | (added > 0) | (across > CROWDED * usual_across)
    whole = ~too_wide & (elongations < max(LONGEST**2, 2 * usual_along / usual_across))
    groups = []
    for group in _groups(near, touching):
        if too_wide[group].any():
            whole[group] = False
        else:
            groups.append(group)
    parts = []
    for group, lights in _separated(layers, blobs, groups[:MOST_FITS], size, stretch):
        whole[group] = False
        rows = np.column_stack([lights.centres, np.full(len(lights.doubts), lights.radius), lights.doubts])
        parts.append(rows if contrast is None else _standing_out(layers, blobs[group], rows, contrast))
    table = np.concatenate([table[whole], *parts])

    margins = np.minimum(table[:, :2] + 0.5, np.array(layers.picture.shape[::-1]) - 0.5 - table[:, :2]).min(1)
    table[:, 3] = np.maximum(table[:, 3], CUT_DOUBT * table[:, 2] * (margins < table[:, 2] + 0.5))
    return np.asarray(table[margins > 0])


def _standing_out(layers: Layers, blobs: Blobs, rows: Floats, contrast: float) -> Floats:
    """A fit may take a piece of a lit mask for a light."""
    x, y = np.clip(np.rint(rows[:, :2]), 0, np.array(layers.picture.shape[::-1]) - 1).astype(int).T
    level = ring_levels(layers.picture, blobs.boxes).max()
    return np.asarray(rows[layers.picture[y, x] >= min((1 + TEXTURE) * level + contrast, 255)])


def _usual_shape(blobs: Blobs, elongations: Floats) -> tuple[float, complex]:
    """The size and stretch of a light on its own. Movement streaks every LED alike, and merging only adds to that."""
    order = elongations.argsort(kind="stable")
    bright = order[blobs.peaks[order] >= 0.5 * statistics.median(blobs.peaks.tolist())]
    roundest = bright[: (len(bright) + 1) // 2]
    sizes = blobs.sizes[roundest]
    stretches = blobs.stretches[roundest]
    size, real, imaginary = (statistics.median(each.tolist()) for each in (sizes, stretches.real, stretches.imag))
    stretch = complex(real, imaginary)
    if len(bright) < 3 or size - abs(stretch) < PIXEL_VARIANCE:
        return max(float((sizes - np.abs(stretches)).min()), PIXEL_VARIANCE), 0j
    return size, stretch


def _are_near(blobs: Blobs) -> NDArray[np.bool_]:
    gaps = blobs.boxes[:, None, :2] - blobs.boxes[:, 2:]
    gaps = np.maximum(np.maximum(gaps, gaps.swapaxes(0, 1)), 0)
    return np.asarray(gaps[..., 0] + gaps[..., 1] < NEAR_PX)


def _groups(near: NDArray[np.bool_], wanted: NDArray[np.bool_]) -> list[Indices]:
    """Each holds the blobs that can be reached from one to the next."""
    groups = []
    left = set(wanted.nonzero()[0].tolist())
    while left:
        group = [min(left)]
        for blob in group:
            group += [other for other in near[blob].nonzero()[0].tolist() if other not in group]
        groups.append(np.array(group))
        left -= set(group)
    return groups


def _separated(
    layers: Layers, blobs: Blobs, groups: list[Indices], size: float, stretch: complex
) -> Iterator[tuple[Indices, Lights]]:
    """One fit of them all is quickest. If some are not LEDs, it fails, and each group has its own."""
    if len(groups) > 1:
        every = np.concatenate(groups)
        close = np.ptp(blobs.centres[every], axis=0).max() < ONE_FIT_PX
        if close and (lights := separate(layers, blobs[every], size, stretch)):
            yield every, lights
            return
    for group in groups:
        if lights := separate(layers, blobs[group], size, stretch):
            yield group, lights
