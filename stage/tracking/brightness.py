"""How bright the LEDs are in a picture, and the mask around them."""

import math
from dataclasses import dataclass

import numpy as np

from stage.geometry import Floats, Image
from stage.kernels import ChangedMatrix, ChangedVector, Float32Table, IndexVector, Matrix, Picture, kernel
from stage.tracking.algebra import rising_order
from stage.tracking.track import Track

SATURATED = 250
REACH = 4  # samples to each side of a spot's centre
REACH_RADII = 1.5  # at least this far, so that the outermost samples lie beside the spot
REMEMBERED_S = 0.5  # how long an LED that is not identified is still looked for where it was
SIDE = 2 * REACH + 1
RIM = 4 * (SIDE - 1)  # the outermost samples


@dataclass(frozen=True, eq=False)
class LedBrightness:
    """A value for each LED of the mask, in grey levels."""

    identified: np.ndarray
    watched: np.ndarray  # identified now or a moment ago; the other LEDs' values mean nothing
    samples: Floats  # a square of them round each LED
    surround: Floats
    flux: Floats  # all the light above the surround
    flux_noise: Floats
    speed_px: float  # of the mask, since the last frame

    def levels(self) -> "Levels":
        """Of the median LED. Some must be identified."""
        samples = self.samples[self.identified]
        surround = self.surround[self.identified]
        peaks = samples.max(1)
        # A Gaussian spot at k times full scale saturates ln(k) / ln(2k) of the area that is above half scale.
        above_half = (samples > (surround[:, None] + peaks[:, None]) / 2).sum(1)
        saturated = np.minimum((samples >= SATURATED).sum(1) / np.maximum(above_half, 1), 0.8)
        cores = peaks * 2 ** (saturated / (1 - saturated))
        middle = len(peaks) // 2
        return Levels(*(float(np.sort(each)[middle]) for each in (cores, surround, peaks - surround)))


@dataclass(frozen=True)
class Levels:
    core: float  # above 255, it is estimated from how much of the spot is saturated
    surround: float
    contrast: float  # by which the core, as it was recorded, stands above the surround


class LedMeter:
    """Give it every frame that was tracked, in order."""

    def __init__(self, leds: int) -> None:
        self._places = np.zeros((leds, 2))
        self._seen_t = np.full(leds, -np.inf)
        self._last_t = -math.inf
        self._step_px = 1

    def measure(self, track: Track, picture: Image) -> LedBrightness | None:
        """None when there is no LED to look at."""
        speed_px, radius = _follow(
            self._places, self._seen_t, self._last_t, track.t, track.spots.array, track.identities
        )
        self._last_t = track.t
        if not math.isnan(radius):
            self._step_px = max(math.ceil(radius * REACH_RADII / REACH - 0.25), 1)
        ages = [abs(track.t - seen_t) for seen_t in self._seen_t.tolist()]
        if not min(ages) < REMEMBERED_S:
            return None
        samples, surround, flux, noise = _sample(picture, self._places, self._step_px)
        return LedBrightness(
            identified=np.array([age == 0 for age in ages]),
            watched=np.array([age < REMEMBERED_S for age in ages]),
            samples=samples,
            surround=surround,
            flux=flux,
            flux_noise=noise,
            speed_px=speed_px,
        )


@kernel
def _follow(
    places: ChangedMatrix, seen_t: ChangedVector, last_t: float, t: float, spots: Float32Table, identities: IndexVector
) -> tuple[float, float]:
    """Puts each identified LED on its spot, and moves the others along. Returns that move, and the median radius."""
    shift = np.zeros(2)
    followed = 0
    for spot, led in enumerate(identities):
        if led >= 0 and seen_t[led] == last_t > -math.inf:
            followed += 1
            for axis in range(2):
                shift[axis] += (np.float64(spots[spot, axis]) - places[led, axis] - shift[axis]) / followed
    for led in range(len(places)):
        for axis in range(2):
            places[led, axis] += shift[axis]
    radii = np.empty(len(identities))
    count = 0
    for spot, led in enumerate(identities):
        if led >= 0:
            places[led, 0], places[led, 1] = spots[spot, 0], spots[spot, 1]
            seen_t[led] = t
            radii[count] = spots[spot, 2]
            count += 1
    radius = radii[rising_order(radii[:count])[count // 2]] if count else math.nan
    return math.sqrt(shift[0] * shift[0] + shift[1] * shift[1]), radius


@kernel
def _sample(picture: Picture, places: Matrix, step_px: int) -> tuple[Floats, Floats, Floats, Floats]:
    """Each LED's samples, surround, flux and the noise of that."""
    height, width = picture.shape
    samples = np.empty((len(places), SIDE * SIDE))
    surround = np.empty(len(places))
    flux = np.empty(len(places))
    noise = np.empty(len(places))
    rim = np.empty(RIM)
    for led in range(len(places)):
        left = math.floor(places[led, 0] + 0.5) - REACH * step_px
        top = math.floor(places[led, 1] + 0.5) - REACH * step_px
        total = 0.0
        on_rim = 0
        for row in range(SIDE):
            y = min(max(top + row * step_px, 0), height - 1)
            for column in range(SIDE):
                level = float(picture[y, min(max(left + column * step_px, 0), width - 1)])
                samples[led, row * SIDE + column] = level
                total += level
                if row % (SIDE - 1) == 0 or column % (SIDE - 1) == 0:
                    rim[on_rim] = level
                    on_rim += 1
        order = rising_order(rim)
        low, surround[led], high = rim[order[RIM // 4]], rim[order[RIM // 2]], rim[order[3 * RIM // 4]]
        area = step_px * step_px
        flux[led] = (total - SIDE * SIDE * surround[led]) * area
        # Most of the noise is the surround's, which is taken from every sample.
        noise[led] = max(high - low, 2.0) * SIDE * SIDE / math.sqrt(RIM) * area
    return samples, surround, flux, noise
