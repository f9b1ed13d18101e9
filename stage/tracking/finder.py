"""Finds bright spots in a grey picture, to a few hundredths of a pixel.

Spots up to about 9 pixels wide are measured in the picture as it is. Wider ones are measured in the same way at half
its size, and then at a quarter.
"""

import cv2
import numpy as np
from numpy.typing import NDArray

from stage.geometry import Floats, Image
from stage.production.calibration.stray_lights import StrayLights
from stage.production.settings.tracking import TrackingSettings
from stage.tracking.blobs import Layers, are_too_wide, find_boxes, measure, on_uneven_ground
from stage.tracking.shrinking import halved
from stage.tracking.splitting import spots_in
from stage.tracking.spots import Spots, Window

SCALES = (1, 2, 4)
LARGE_PICTURE_PX, LARGE_PICTURE_SCALES = 1000, (1, 2, 4, 8)
NOISE_MULTIPLE = 6  # Gaussian noise passes this once in a thousand megapixels
NOISE_SAMPLES = 1500
SMALLEST_VIEW_PX = 4
LARGE_VIEW = 20_000  # pixels; a larger view is first cut down to its bright part
BRIGHT_MARGIN_PX = 12
GLINT_REACH = 2.0  # in radii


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
        left, top, right, bottom = (max(side, 0) for side in window or (0, 0, width, height))
        left, top = _on_grid(left), _on_grid(top)
        view = grey_image[top:bottom, left:right]
        if min(view.shape) < SMALLEST_VIEW_PX:
            return Spots()
        noise = _noise(view)
        contrast = max(self._contrast, NOISE_MULTIPLE * noise)
        if view.size > LARGE_VIEW:
            x, y, view = _bright_part(view, contrast)
            left, top = left + x, top + y
        excluded = [
            np.maximum(np.multiply(region, (width, height, width, height)) - (left, top, left, top), 0)
            for region in self._excluded
        ]
        scales = LARGE_PICTURE_SCALES if min(width, height) > LARGE_PICTURE_PX else SCALES
        table = _at_every_scale(view, scales, excluded, contrast, noise)
        table[:, :2] += (left, top)
        if self._stray:
            table = table[~_are_stray(self._stray, table[:, :2], (width, height))]
        return Spots(table.astype(np.float32))


def _on_grid(edge: int) -> int:
    """So that the smaller pictures are made of the same pixels, wherever the view begins."""
    return max(edge - edge % SCALES[-1], 0)


def _noise(view: Image) -> float:
    """The deviation of a pixel, from the differences between pixels that are three rows apart."""
    step = max(round((view.size / NOISE_SAMPLES) ** 0.5), 1)
    differences = cv2.absdiff(view[:-3:step, ::step], view[3::step, ::step]).ravel()
    differences.partition(rank := int(0.68 * len(differences)))  # of Gaussian noise lies within one deviation
    return max(float(differences[rank]) / 2**0.5, 1.0)


def _bright_part(view: Image, contrast: float) -> tuple[int, int, Image]:
    """Its left, its top and its pixels. Most of a dark stage need not be looked at."""
    limit = min(int(view[::16, ::16].min()) + contrast, 254)
    rows = np.flatnonzero(view.max(1) > limit)
    columns = np.flatnonzero(view.max(0) > limit)
    if not len(rows):
        return 0, 0, view[:SMALLEST_VIEW_PX, :SMALLEST_VIEW_PX]
    left, top = _on_grid(int(columns[0]) - BRIGHT_MARGIN_PX), _on_grid(int(rows[0]) - BRIGHT_MARGIN_PX)
    return left, top, view[top : rows[-1] + BRIGHT_MARGIN_PX, left : columns[-1] + BRIGHT_MARGIN_PX]


def _are_stray(stray: StrayLights, xy: Floats, size: tuple[int, int]) -> NDArray[np.bool_]:
    learned = (xy + 0.5) * stray.size / size - 0.5
    return np.asarray((np.linalg.norm(learned[:, None] - stray.discs[:, :2], axis=2) < stray.discs[:, 2]).any(1))


def _without_glints(smaller: Floats, wider: Floats) -> Floats:
    """A much smaller spot at the rim of a wide one is a glint on that LED's housing."""
    if not len(smaller):
        return smaller
    distances = np.linalg.norm(smaller[:, None, :2] - wider[:, :2], axis=2)
    glints = (distances < GLINT_REACH * wider[:, 2]) & (smaller[:, 2:3] < wider[:, 2] / 2)
    return np.asarray(smaller[~glints.any(1)])


def _at_every_scale(
    view: Image, scales: tuple[int, ...], excluded: list[Floats], contrast: float, noise: float
) -> Floats:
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
