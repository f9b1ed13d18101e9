"""What the makers of training scenes share: a scene's length, power spectra and random curves."""

from functools import cache

import numpy as np
from numpy.random import Generator

from stage.voice.spectrum import FRAMES_PER_S, VOICE_BANDS, Singles, Spectrum, mel_filters
from tools.lipsync.corpus import RATE

FRAMES = 16 * FRAMES_PER_S


def bins_of(samples: Singles) -> Singles:
    spectrum = Spectrum(RATE)
    return spectrum.bins(spectrum.frames(samples, RATE))


@cache
def warp_filters() -> list[Singles]:
    """Mel filters for many lengths of vocal tract."""
    return [mel_filters(warp) for warp in np.geomspace(0.76, 1.25, 61)]


def unit(bands: Singles) -> Singles:
    return np.asarray(bands / (bands[:, VOICE_BANDS].sum(axis=1).mean() + 1e-20), np.float32)


def drift(random: Generator, frames: int) -> np.ndarray:
    """A random curve of about unit size, that turns every so many frames."""
    turns = random.standard_normal(FRAMES // frames + 2)
    return np.asarray(np.interp(np.arange(FRAMES) / frames, np.arange(len(turns)), turns))


def wander(random: Generator, spread_db: float, frames: int) -> Singles:
    return np.asarray(10 ** (spread_db * drift(random, frames)[:, None] / 10), np.float32)
