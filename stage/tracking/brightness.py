"""How bright the LEDs are in a picture, and the mask around them."""

import math
from dataclasses import dataclass

import numpy as np

from stage.geometry import Floats, Image
from stage.tracking.track import Track

SATURATED = 250
REACH = 4  # samples to each side of a spot's centre
REACH_RADII = 1.5  # at least this far, so that the outermost samples lie beside the spot
REMEMBERED_S = 0.5  # how long an LED that is not identified is still looked for where it was
_DOWN, _ACROSS = np.mgrid[-REACH : REACH + 1, -REACH : REACH + 1].reshape(2, -1)
_RIM = np.flatnonzero(np.maximum(abs(_DOWN), abs(_ACROSS)) == REACH)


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
        self._identified = np.zeros(leds, bool)
        self._step_px = 1

    def measure(self, track: Track, picture: Image) -> LedBrightness | None:
        """None when there is no LED to look at."""
        named = track.identities >= 0
        leds = track.identities[named]
        spots = track.spots.array[named]
        shift = np.zeros(2)
        if len(leds):
            if (followed := self._identified[leds]).any():
                shift = (spots[:, :2] - self._places[leds])[followed].sum(0) / followed.sum()
            self._places += shift
            self._places[leds] = spots[:, :2]
            self._seen_t[leds] = track.t
            radius = sorted(spots[:, 2].tolist())[len(leds) // 2]
            self._step_px = max(math.ceil(radius * REACH_RADII / REACH - 0.25), 1)
        self._identified = self._seen_t == track.t
        watched = abs(track.t - self._seen_t) < REMEMBERED_S
        if not watched.any():
            return None

        centres = np.rint(self._places).astype(np.intp)
        offsets = self._step_px * (_DOWN * picture.shape[1] + _ACROSS)
        indices = (centres[:, 1] * picture.shape[1] + centres[:, 0])[:, None] + offsets
        samples = picture.take(indices, mode="clip").astype(np.float64)
        rim = np.sort(samples[:, _RIM])
        low, surround, high = rim[:, len(_RIM) // 4 :: len(_RIM) // 4].T
        area = self._step_px**2
        flux = (samples.sum(1) - len(offsets) * surround) * area
        # Most of the noise is the surround's, which is taken from every sample.
        noise = np.maximum(high - low, 2) * (len(offsets) / math.sqrt(len(_RIM)) * area)
        return LedBrightness(
            identified=self._identified,
            watched=watched,
            samples=samples,
            surround=surround,
            flux=flux,
            flux_noise=noise,
            speed_px=math.hypot(*shift),
        )
