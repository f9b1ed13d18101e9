"""From blobs to spots. A blob that is long, large or near another may hold several lights, and is split by a fit."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from stage.geometry import Floats
from stage.tracking.blobs import Blobs, Layers, ring_levels
from stage.tracking.layout import Indices
from stage.tracking.lone_spots import NEAR_PX, as_lone_spots, in_picture, without_hot_pixels
from stage.tracking.moments import TEXTURE
from stage.tracking.touching import Lights, separate

MOST_FITS = 12  # groups of touching blobs in one picture
ONE_FIT_PX = 120  # groups within this of each other are fitted together


def spots_in(layers: Layers, blobs: Blobs, too_wide: NDArray[np.bool_], contrast: float | None) -> Floats:
    """A row of x, y, radius and doubt for each spot, but for those that are too wide or touch one that is.

    On an uneven background, give the `contrast` that a light must have.
    """
    real = without_hot_pixels(blobs.boxes)
    if len(real) < len(blobs):
        blobs = blobs[real]
        too_wide = too_wide[real]
    table, touching, whole, size, real_part, imaginary_part = as_lone_spots(blobs.boxes, blobs.shapes)
    stretch = complex(real_part, imaginary_part)
    whole &= ~too_wide
    groups = []
    for group in _groups(blobs, touching):
        if too_wide[group].any():
            whole[group] = False
        else:
            groups.append(group)
    parts = []
    for group, lights in _separated(layers, blobs, groups[:MOST_FITS], size, stretch):
        whole[group] = False
        rows = np.column_stack([lights.centres, np.full(len(lights.doubts), lights.radius), lights.doubts])
        parts.append(rows if contrast is None else _standing_out(layers, blobs[group], rows, contrast))
    return in_picture(np.concatenate([table[whole], *parts]), *layers.picture.shape)


def _standing_out(layers: Layers, blobs: Blobs, rows: Floats, contrast: float) -> Floats:
    """A fit may take a piece of a lit mask for a light."""
    x, y = np.clip(np.rint(rows[:, :2]), 0, np.array(layers.picture.shape[::-1]) - 1).astype(int).T
    level = ring_levels(layers.picture, blobs.boxes).max()
    return np.asarray(rows[layers.picture[y, x] >= min((1 + TEXTURE) * level + contrast, 255)])


def _are_near(blobs: Blobs) -> NDArray[np.bool_]:
    gaps = blobs.boxes[:, None, :2] - blobs.boxes[:, 2:]
    gaps = np.maximum(np.maximum(gaps, gaps.swapaxes(0, 1)), 0)
    return np.asarray(gaps[..., 0] + gaps[..., 1] < NEAR_PX)


def _groups(blobs: Blobs, wanted: NDArray[np.bool_]) -> list[Indices]:
    """Each holds the blobs that can be reached from one to the next."""
    if not wanted.any():
        return []
    near = _are_near(blobs)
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
