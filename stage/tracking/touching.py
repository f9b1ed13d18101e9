"""Tells apart lights that touch, by fitting their sum to the pixels.

Each light is a Gaussian with a place and a brightness of its own. They share one shape, as one lens and one movement
blurred them all. A saturated pixel says only that the sum is at least that bright.
"""

import cmath
import math
from dataclasses import dataclass

import cv2
import numpy as np

from stage.geometry import Floats
from stage.tracking.blobs import Blobs, Boxes, Layers
from stage.tracking.fit import inverse

SATURATED = 250
NOISE_FLOOR = 25.0  # a pixel's variance is taken to follow its light plus this
MARGIN_PX = 1  # round a blob, which is fitted with it
MOST_STEPS, LONGEST_STEP = 8, 0.8
SETTLED_PX, SETTLED = 0.1, 0.4  # the second is for the other terms
FARTHEST_FALL = 25  # the log of it; less light than this is none, and would only slow the arithmetic
HAZE_UNIT = 20  # grey levels
SPACING = 1.7  # in radii: of lights that just touch
MOST_LIGHTS = 16
MOST_ADDED = 3
MISSING_LIGHT = 0.15  # of the peak: a smoothed miss above this may be one more light
WORTH_ADDING = 0.4  # of the cost, which a second light must save; a later one is asked for less
POOR_FIT = 0.13  # RMS miss over the peak, beyond which the blobs are not round lights at all
SAME_PLACE = 0.9  # in radii: lights that are nearer than this cannot be told apart
FAINTEST = 0.3  # of the brightest pixel
# A light with this share of the area or brightness of another, within so many radii, is a glint on that LED's rim.
GLINT, GLINT_REACH = 0.2, 2.0

_MARGIN = np.ones((2 * MARGIN_PX + 1, 2 * MARGIN_PX + 1), np.uint8)


@dataclass(frozen=True, eq=False)
class Lights:
    centres: Floats
    doubts: Floats  # how far each centre may be off, beyond that of a light on its own
    radius: float


@dataclass(frozen=True, eq=False)
class _Solution:
    terms: Floats  # each light's x, each y and each log of brightness; then the log of their variance, and the haze
    misses: Floats  # of each pixel, in grey levels
    cost: float
    information: Floats
    lights: Floats  # each light's share of each pixel

    @property
    def count(self) -> int:
        return len(self.terms) // 3

    @property
    def centres(self) -> Floats:
        return self.terms[: 2 * self.count].reshape(2, -1).T


class _Patch:
    """The pixels in and round some blobs. Places are multiplied by `rounding`, which makes a streaked light round."""

    def __init__(self, layers: Layers, boxes: Boxes, rounding: Floats) -> None:
        left, top = np.maximum(boxes[:, :2].min(0) - MARGIN_PX, 0).tolist()
        right, bottom = (boxes[:, 2:].max(0) + MARGIN_PX).tolist()
        area = np.s_[top:bottom, left:right]
        cores = layers.cores[area]
        wanted = np.zeros_like(cores)
        for x0, y0, x1, y1 in (boxes - (left, top, left, top)).tolist():
            wanted[y0:y1, x0:x1] = cores[y0:y1, x0:x1]
        self._size = wanted.shape
        self._pixels = rows, columns = np.nonzero(cv2.dilate(wanted, _MARGIN))
        self._places = rounding @ np.array([columns + left, rows + top])
        self.light = layers.light[area][rows, columns].astype(float)
        self._least_miss = np.where(layers.picture[area][rows, columns] >= SATURATED, 0, -np.inf)
        self._weights = 1 / np.sqrt(self.light + NOISE_FLOOR)

    def fit(self, terms: Floats) -> _Solution:
        """Gauss-Newton steps from `terms`."""
        count = len(terms) // 3
        slopes = np.empty((len(terms), len(self.light)))
        damping = np.eye(len(terms))
        for _ in range(MOST_STEPS):
            sharpness = math.exp(-terms[-2])
            offsets = self._places[:, None] - terms[: 2 * count].reshape(2, count, 1)
            falls = np.minimum((offsets[0] ** 2 + offsets[1] ** 2) * (sharpness / 2), FARTHEST_FALL)
            lights = np.exp(terms[2 * count : -2, None] - falls)
            misses = np.maximum(self.light - lights.sum(0) - HAZE_UNIT * terms[-1], self._least_miss)
            weights = self._weights * (misses != 0)
            shares = np.multiply(lights, weights, out=slopes[2 * count : -2])
            np.multiply(offsets, sharpness * shares, out=slopes[: 2 * count].reshape(2, count, -1))
            slopes[-2] = (shares * falls).sum(0)
            slopes[-1] = HAZE_UNIT * weights
            information = slopes @ slopes.T + damping
            weighted = misses * weights
            step = cv2.solve(information, (slopes @ weighted)[:, None], flags=cv2.DECOMP_CHOLESKY)[1].ravel()
            terms = terms + np.minimum(np.maximum(step, -LONGEST_STEP), LONGEST_STEP)
            moved = np.abs(step)
            if moved[: 2 * count].max() < SETTLED_PX and moved.max() < SETTLED:
                break
        return _Solution(terms, misses, float(weighted @ weighted), information, lights)

    def worst_miss(self, solution: _Solution) -> tuple[Floats, float]:
        """Where most light is unexplained, and how much."""
        misses = np.zeros(self._size, np.float32)
        misses[self._pixels] = solution.misses
        smooth = cv2.GaussianBlur(misses, (3, 3), 0)[self._pixels]
        return self._places[:, smooth.argmax()], float(smooth.max())


def separate(layers: Layers, blobs: Blobs, size: float, stretch: complex) -> Lights | None:
    """The lights in some blobs. None if they do not look like lights of the one shape that is given."""
    across = size - abs(stretch)
    along = size + abs(stretch)
    axis = np.array([math.cos(angle := cmath.phase(stretch) / 2), math.sin(angle)])
    lengthwise = axis[:, None] * axis
    rounding = np.eye(2) + (math.sqrt(across / along) - 1) * lengthwise
    radius = 2 * math.sqrt(across)
    centres = _first_centres(blobs, stretch, radius) @ rounding
    if len(centres) > MOST_LIGHTS:
        return None
    patch = _Patch(layers, blobs.boxes, rounding)
    peak = float(blobs.peaks.max())
    solution = patch.fit(_first_terms(patch, centres, radius, peak))
    for _ in range(MOST_ADDED):
        place, miss = patch.worst_miss(solution)
        if miss < MISSING_LIGHT * peak:
            break
        wider = patch.fit(_with_light(solution, place))
        if not wider.cost < solution.cost * (1 - WORTH_ADDING / math.sqrt(solution.count)):
            break
        solution = wider
    if not solution.misses @ solution.misses < len(solution.misses) * (POOR_FIT * peak) ** 2:
        return None
    return _lights(solution, np.eye(2) + (math.sqrt(along / across) - 1) * lengthwise, radius, peak)


def _first_centres(blobs: Blobs, usual_stretch: complex, radius: float) -> Floats:
    """As many along each blob as its length has room for. A row of n lights, d apart, adds d^2 (n^2 - 1) / 12."""
    found = []
    for (x, y), stretch in zip(blobs.centres.tolist(), (blobs.stretches - usual_stretch).tolist(), strict=True):
        added = 2 * abs(stretch)
        if added < (SAME_PLACE * radius / 2) ** 2 / 2:
            found.append(complex(x, y))
            continue
        count = max(round(math.sqrt(12 * added / (SPACING * radius) ** 2 + 1)), 2)
        step = cmath.sqrt(24 * stretch / (count**2 - 1))
        found += [complex(x, y) + (n - (count - 1) / 2) * step for n in range(count)]
    return np.array(found).view(float).reshape(-1, 2)


def _first_terms(patch: _Patch, centres: Floats, radius: float, peak: float) -> Floats:
    """From the area at half the peak, and the area that is saturated."""
    half_area = int(np.count_nonzero(patch.light > 0.5 * peak))
    full_area = int(np.count_nonzero(patch.light > 0.95 * peak))
    variance = (half_area - full_area) / len(centres) / (2 * math.pi * math.log(0.95 / 0.5))
    variance = float(min(max(variance, 0.3), radius * radius / 3))
    brightness = math.log(peak) + min(full_area / len(centres) / (2 * math.pi * variance), 6)
    return np.concatenate([centres.T.ravel(), np.full(len(centres), brightness), [math.log(variance), 0]])


def _with_light(solution: _Solution, place: Floats) -> Floats:
    lights = solution.terms[:-2].reshape(3, -1)
    added = np.append(place, np.median(lights[2]) - 1)
    return np.concatenate([np.column_stack([lights, added]).ravel(), solution.terms[-2:]])


def _lights(solution: _Solution, unrounding: Floats, radius: float, peak: float) -> Lights:
    count = solution.count
    centres = solution.centres
    scatter = solution.cost / max(int(np.count_nonzero(solution.misses)) - len(solution.terms), 1)
    variances = inverse(solution.information).diagonal()
    doubts = np.sqrt(np.abs(scatter / 2 * (variances[:count] + variances[count : 2 * count])))
    places = centres[:, 0] + 1j * centres[:, 1]
    distances = np.abs(places[:, None] - places)
    brightness = solution.lights.max(1)
    seen_alone = (solution.lights > FAINTEST * peak) & (solution.lights.sum(0) - solution.lights < FAINTEST * peak)
    own_areas = np.count_nonzero(seen_alone, axis=1)
    near = distances < GLINT_REACH * radius
    glints = (own_areas < GLINT * (own_areas * near).max(1)) | (brightness < GLINT * (brightness * near).max(1))
    kept = (brightness > FAINTEST * peak) & ~glints
    for first, second in zip(*np.nonzero(distances < SAME_PLACE * radius), strict=True):
        if first < second and kept[first] and kept[second]:
            share = brightness[second] / (brightness[first] + brightness[second])
            centres[first] += share * (centres[second] - centres[first])
            doubts[first] = distances[first, second] * min(share, 1 - share)
            kept[second] = False
    return Lights(centres[kept] @ unrounding, np.minimum(doubts[kept], radius), radius)
