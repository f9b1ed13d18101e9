"""Finds small bright spots in a grey picture, to a few hundredths of a pixel."""

import math
from collections.abc import Iterator
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from stage.geometry import Floats, Image
from stage.production.settings.tracking import TrackingSettings
from stage.production.stray import StrayLights
from stage.tracking.spots import Spots, Window

CELLS_HIGH, SMALLEST_CELL_PX = 60, 8  # the background is the median of 5 x 5 cells, so wider lights become background
WIDEST_SPOT_CELLS = 7
NOISE_MULTIPLE = 6  # Gaussian noise passes this once in a thousand megapixels
MOST_BLOBS = 256  # with more than this, only the brightest are measured
SKIRT = 0.08  # of a spot's peak: fainter pixels hold more bloom and noise than position
SKIRT_PX = 1
UNEVEN = 4  # grey levels, beyond noise, by which the background may lie above the darkest pixel round a spot
WIDE_PX = 3  # a blob with a greater deviation may be several lights even if it is round
SADDLES = (0.35, 0.7)  # of a blob's peak: where it is tried for two lights
ROUND = 0.12  # a lone spot's variances along and across differ by less than this fraction of their sum
LONGEST = 6  # length over width; beyond it, a light is an edge or a streak
SPLIT_DOUBT = 0.25  # of the radius: a neighbour's skirt pulls the centre

# By floor and grey level. A pixel's noise grows with its light; the root evens that out, and softens saturation.
_FLOORS, _LEVELS = np.indices((256, 256), np.float32)
_WEIGHTS = np.sqrt(np.maximum(_LEVELS, _FLOORS) + _FLOORS) - np.sqrt(2 * _FLOORS)
_NEIGHBOURS = np.ones((3, 3), np.uint8)

Box = tuple[int, int, int, int]  # left, top, width, height
Pixels = NDArray[Any]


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
        view = grey_image[top:bottom, left:right]
        if not view.size:
            return Spots()
        cell = max(SMALLEST_CELL_PX, round(min(width, height) / CELLS_HIGH))
        background, noise = _background(view, cell)
        light = cv2.subtract(view, background)
        for region in self._excluded:
            x0, y0, x1, y1 = np.multiply(region, (width, height, width, height)) - (left, top, left, top)
            light[max(round(y0), 0) : max(round(y1), 0), max(round(x0), 0) : max(round(x1), 0)] = 0
        threshold = max(self._contrast, NOISE_MULTIPLE * noise)
        rows = [
            row
            for box in _blobs(light, threshold)
            if 2 <= max(box[2:]) <= WIDEST_SPOT_CELLS * cell  # one bright pixel alone is a fault of the sensor
            for row in _lights(view, background, light, box, noise)
        ]
        if not rows:
            return Spots()
        table = np.array(rows)
        table[:, :2] += (left, top)
        if self._stray:
            table = table[~_are_stray(self._stray, table[:, :2], (width, height))]
        return Spots(_with_doubts(table).astype(np.float32)) if len(table) else Spots()


def _are_stray(stray: StrayLights, xy: Floats, size: tuple[int, int]) -> NDArray[np.bool_]:
    learned = (xy + 0.5) * stray.size / size - 0.5
    return np.asarray((np.linalg.norm(learned[:, None] - stray.discs[:, :2], axis=2) < stray.discs[:, 2]).any(1))


def _background(view: Image, cell: int) -> tuple[Pixels, float]:
    """The picture without its small lights, and the deviation of its noise."""
    samples = np.ascontiguousarray(view[::cell, ::cell])
    background = cv2.medianBlur(samples, 5)
    differences = cv2.absdiff(samples, background).ravel()
    differences.partition(rank := int(0.68 * len(differences)))  # of Gaussian noise lies within one deviation
    noise = max(float(differences[rank]), 1.0)
    # Widened by a cell, so that the rim of a sunlit patch does not stand above it.
    background = cv2.dilate(background, _NEIGHBOURS)
    return cv2.resize(background, view.shape[::-1], interpolation=cv2.INTER_LINEAR), noise


def _blobs(light: Pixels, threshold: float) -> list[Box]:
    while True:
        bright = cv2.threshold(light, threshold, 1, cv2.THRESH_BINARY)[1]
        # Outlines cost a tenth of connected components in a picture that is nearly all black.
        outlines = cv2.findContours(bright, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
        if len(outlines) <= MOST_BLOBS or threshold * 1.6 > light.max():
            break
        threshold *= 1.6
    boxes = [(x, y, width, height) for x, y, width, height in map(cv2.boundingRect, outlines[: 8 * MOST_BLOBS])]
    return sorted(boxes, key=lambda box: -box[2] * box[3])[:MOST_BLOBS]


def _lights(view: Image, background: Pixels, light: Pixels, box: Box, noise: float) -> Iterator[tuple[float, ...]]:
    """For each light in a blob: x, y, radius, doubt, and the excess of its variance along over that across."""
    x, y, width, height = box
    left, top = max(x - SKIRT_PX, 0), max(y - SKIRT_PX, 0)
    area = np.s_[top : y + height + SKIRT_PX, left : x + width + SKIRT_PX]
    cut = min(x, y) == 0 or x + width == light.shape[1] or y + height == light.shape[0]
    patch, floor = light[area], 3 * noise
    darkest = int(cv2.minMaxLoc(view[area])[0])
    if cv2.minMaxLoc(background[area])[1] - darkest > UNEVEN + NOISE_MULTIPLE * noise and not cut:
        # A wide spot has lifted its own background, and unevenly: measure it from its rim instead.
        patch = view[area] - darkest
        floor = max(floor, np.percentile(np.concatenate([patch[0], patch[-1], patch[:, 0], patch[:, -1]]), 75))
        if floor > SADDLES[-1] * patch.max():
            return  # the corner of something bright
    peak = cv2.minMaxLoc(patch)[1]
    weights = _WEIGHTS[round(min(max(floor, SKIRT * peak), SADDLES[-1] * peak))].take(patch)
    shapes = [whole := _shape(weights)]
    if whole[3] > 2 * ROUND * whole[2] or whole[2] > WIDE_PX**2:
        shapes = [_shape(weights * part) for part in _parts(patch, peak)] or shapes
    for centre_x, centre_y, across, excess in shapes:
        if across + excess < LONGEST**2 * across:
            radius = 2 * math.sqrt(across)
            doubt = radius * (0.5 if cut else SPLIT_DOUBT if len(shapes) > 1 else 0)
            yield left + centre_x, top + centre_y, radius, doubt, excess


def _shape(weights: Pixels) -> tuple[float, float, float, float]:
    """The centre, the variance across, and how much greater the variance along is."""
    moments = cv2.moments(weights)
    mass = moments["m00"] or 1.0
    excess = math.hypot(moments["mu20"] - moments["mu02"], 2 * moments["mu11"]) / mass
    across = ((moments["mu20"] + moments["mu02"]) / mass - excess) / 2 + 1 / 12  # a pixel's own width
    return moments["m10"] / mass, moments["m01"] / mass, across, excess


def _parts(patch: Pixels, peak: float) -> list[Pixels]:
    """If the blob has several bright cores, the pixels that are nearest to each."""
    for saddle in SADDLES:
        cores = (patch > saddle * peak).view(np.uint8)
        count, _, stats, centres = cv2.connectedComponentsWithStats(cores)
        areas = stats[1:, cv2.CC_STAT_AREA]
        centres = centres[1:][areas >= max(2, 0.15 * areas.max())] if count > 2 else centres[:0]
        if 2 <= len(centres) <= 4:
            ys, xs = np.indices(patch.shape)
            nearest = np.argmin([(xs - x) ** 2 + (ys - y) ** 2 for x, y in centres], axis=0)
            return [nearest == part for part in range(len(centres))]
    return []


def _with_doubts(table: Floats) -> Floats:
    """Two equal lights that merge, each d from their middle, make the variance along d squared greater.

    Motion blur stretches every LED alike, so only what goes beyond the usual stretch counts.
    """
    radius, doubt, excess = table[:, 2:].T
    usual = np.sort(excess)[(len(excess) - 1) // 2]
    stretch = np.maximum(excess - 1.5 * usual - ROUND * radius**2 / 2, 0)
    table[:, 3] = np.sqrt(doubt**2 + stretch)
    return table[:, :4]
