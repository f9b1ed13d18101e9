"""Finds bright spots in a grey picture, to a few hundredths of a pixel.

Spots up to about 9 pixels wide are measured in the picture as it is. Wider ones are measured in the same way at half
its size, and then at a quarter. Small spots that stand apart on a dark ground need none of that: see `dark_ground`.
"""

import numpy as np
from numpy.typing import NDArray

from stage.geometry import Floats, Image
from stage.kernels import Matrix, kernel
from stage.production.calibration.stray_lights import StrayLights
from stage.production.settings.tracking import TrackingSettings
from stage.tracking.blobs import Layers, are_too_wide, find_boxes, measure, on_uneven_ground
from stage.tracking.dark_ground import sample_ground, spots_on_dark_ground
from stage.tracking.shrinking import halved
from stage.tracking.splitting import spots_in
from stage.tracking.spots import Spots, Window

SCALES = (1, 2, 4)
LARGE_PICTURE_PX, LARGE_PICTURE_SCALES = 1000, (1, 2, 4, 8)
NOISE_MULTIPLE = 6  # Gaussian noise passes this once in a thousand megapixels
SMALLEST_VIEW_PX = 4
LARGE_VIEW = 20_000  # pixels; a larger view is first cut down to its bright part
BRIGHT_MARGIN_PX = 12
GLINT_REACH = 2.0  # in radii
_NO_REGIONS = np.zeros((0, 4))


class SpotFinder:
    """Holds nothing from frame to frame: the threshold follows each picture's own background and noise."""

    def __init__(self, settings: TrackingSettings, stray: StrayLights | None = None) -> None:
        self._contrast = settings.contrast
        self._excluded = settings.exclude
        self._stray = stray

    def find(self, grey_image: Image, window: Window | None = None) -> Spots:
        if grey_image.ndim != 2 or grey_image.dtype != np.uint8:
            raise ValueError(f"spots are found in 8-bit grey pictures, not {grey_image.dtype} {grey_image.shape}")
        height, width = grey_image.shape
        left, top, right, bottom = window or (0, 0, width, height)
        left, top = _on_grid(left), _on_grid(top)
        view = grey_image[top : max(bottom, 0), left : max(right, 0)]
        if min(view.shape) < SMALLEST_VIEW_PX:
            return Spots()
        noise, darkest, nearly_brightest = sample_ground(view)
        contrast = max(float(self._contrast), NOISE_MULTIPLE * noise)
        excluded = _NO_REGIONS
        if self._excluded:
            excluded = np.multiply(self._excluded, (width, height, width, height), dtype=float) - (left, top, left, top)
        table, plain = spots_on_dark_ground(view, excluded, contrast, noise, darkest, nearly_brightest)
        if not plain:
            x, y, view = _bright_part(view, contrast) if view.size > LARGE_VIEW else (0, 0, view)
            left, top = left + x, top + y
            scales = LARGE_PICTURE_SCALES if min(width, height) > LARGE_PICTURE_PX else SCALES
            table = _at_every_scale(view, scales, np.maximum(excluded - (x, y, x, y), 0), contrast, noise)
        found = _moved_by(table, float(left), float(top))
        if self._stray:
            found = found[~_are_stray(self._stray, found[:, :2], (width, height))]
        return Spots(found)


def _on_grid(edge: int) -> int:
    """So that the smaller pictures are made of the same pixels, wherever the view begins."""
    return max(edge - edge % SCALES[-1], 0)


def _bright_part(view: Image, contrast: float) -> tuple[int, int, Image]:
    """Its left, its top and its pixels. Most of a dark stage need not be looked at."""
    limit = min(int(view[::16, ::16].min()) + contrast, 254)
    rows = np.flatnonzero(view.max(1) > limit)
    columns = np.flatnonzero(view.max(0) > limit)
    if not len(rows):
        return 0, 0, view[:SMALLEST_VIEW_PX, :SMALLEST_VIEW_PX]
    left, top = _on_grid(int(columns[0]) - BRIGHT_MARGIN_PX), _on_grid(int(rows[0]) - BRIGHT_MARGIN_PX)
    return left, top, view[top : rows[-1] + BRIGHT_MARGIN_PX, left : columns[-1] + BRIGHT_MARGIN_PX]


@kernel
def _moved_by(table: Matrix, x: float, y: float) -> NDArray[np.float32]:
    moved = np.empty((len(table), 4), np.float32)
    for spot in range(len(table)):
        moved[spot, 0], moved[spot, 1] = table[spot, 0] + x, table[spot, 1] + y
        moved[spot, 2], moved[spot, 3] = table[spot, 2], table[spot, 3]
    return moved


def _are_stray(stray: StrayLights, xy: NDArray[np.float32], size: tuple[int, int]) -> NDArray[np.bool_]:
    learned = (xy + 0.5) * stray.size / size - 0.5
    gaps = learned[:, None] - stray.discs[:, :2]
    return np.asarray((np.vecdot(gaps, gaps) < stray.discs[:, 2] ** 2).any(1))


def _without_glints(smaller: Floats, wider: Floats) -> Floats:
    """A much smaller spot at the rim of a wide one is a glint on that LED's housing."""
    if not len(smaller):
        return smaller
    distances = np.linalg.norm(smaller[:, None, :2] - wider[:, :2], axis=2)
    glints = (distances < GLINT_REACH * wider[:, 2]) & (smaller[:, 2:3] < wider[:, 2] / 2)
    return np.asarray(smaller[~glints.any(1)])


def _at_every_scale(view: Image, scales: tuple[int, ...], excluded: Floats, contrast: float, noise: float) -> Floats:
    """A row of x, y, radius and doubt for each spot."""
    table = np.zeros((0, 4))
    for scale in scales:
        layers = Layers.of(view, contrast)
        for region in excluded:
            x0, y0, x1, y1 = np.rint(region / scale).astype(int).tolist()
            layers.cores[y0:y1, x0:x1] = 0
        uneven = layers.uneven
        boxes = find_boxes(layers)
        if len(table):  # a blob that holds a smaller spot is that spot's halo, or the mask that it sits on
            finer = (table[:, :2] + 0.5) / scale
            inside = np.logical_and(finer > boxes[:, None, :2], finer < boxes[:, None, 2:])
            boxes = boxes[~np.any(np.all(inside, axis=2), axis=1)]
        if scale > 1:  # so small a blob was seen at the last scale, and refused
            boxes = boxes[(boxes[:, 2:] - boxes[:, :2]).max(1) > 2]
        if uneven:
            boxes = on_uneven_ground(layers, boxes, contrast)
        too_wide = are_too_wide(layers, boxes)
        if len(boxes):
            blobs = measure(layers, boxes, noise / scale)
            rows = scale * spots_in(layers, blobs, too_wide, contrast if uneven else None)
            rows[:, :2] += (scale - 1) / 2
            table = np.concatenate([_without_glints(table, rows), rows])
        if min(view.shape) < 2 * SMALLEST_VIEW_PX or not (uneven or too_wide.any()):
            break
        view = halved(view)
    return table
