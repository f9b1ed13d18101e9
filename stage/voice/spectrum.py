"""Sound to mel bands, at the sound's own rate: a resampler would add delay, and hand samples over in bursts.

The window and the filters are our own, because the network was trained on exactly these.
"""

import numpy as np
from numpy.typing import NDArray

Singles = NDArray[np.float32]

FRAMES_PER_S = 100
BANDS = 40
LOWEST_HZ, HIGHEST_HZ = 60, 7600
BIN_HZ = 31.25
BINS = 257  # up to 8 kHz
RISE_S, FALL_S = 0.017, 0.008  # a lopsided window, so that the newest sound counts sooner
QUIETEST_DB = -120
VOICE_BANDS = slice(3, None)  # from about 200 Hz: mains hum and footfall are not a voice's level


class Spectrum:
    """Powers are mean squares, the same at any sample rate. A full-scale sine adds up to -3 dB."""

    def __init__(self, rate: int, warp: float = 1.0) -> None:
        rise, fall = round(RISE_S * rate), round(FALL_S * rate)
        window = np.concatenate([np.hanning(2 * rise + 1)[1 : rise + 1], np.hanning(2 * fall + 1)[fall:-1]])
        self.length = len(window)
        self._size = round(rate / BIN_HZ)
        self._window = (window * np.sqrt(2 / (self._size * np.sum(window**2)))).astype(np.float32)
        self._filters = mel_filters(warp)[: self._size // 2 + 1]

    def bins(self, frames: Singles) -> Singles:
        """(..., length) samples to (..., BINS) powers, or fewer where the rate is under 16 kHz."""
        centred = frames - frames.mean(axis=-1, keepdims=True)
        waves = np.fft.rfft(centred * self._window, self._size)[..., :BINS]
        return np.asarray(waves.real**2 + waves.imag**2, np.float32)

    def bands(self, frames: Singles) -> Singles:
        return self.bins(frames) @ self._filters

    def frames(self, samples: Singles, rate: int) -> Singles:
        """All of one channel's frames. Frame k ends (k + 1) / FRAMES_PER_S seconds in, as it does live."""
        ends = np.arange(1, len(samples) * FRAMES_PER_S // rate + 1) * rate // FRAMES_PER_S
        padded = np.concatenate([np.zeros(self.length, np.float32), samples])
        return np.asarray(np.lib.stride_tricks.sliding_window_view(padded, self.length)[ends], np.float32)


def band_edges_hz() -> NDArray[np.float64]:
    """Band b rises from edge b, peaks at edge b + 1 and ends at edge b + 2."""
    return np.asarray(np.geomspace(700 + LOWEST_HZ, 700 + HIGHEST_HZ, BANDS + 2) - 700)


def mel_filters(warp: float = 1.0) -> Singles:
    """(BINS, BANDS). A warp over 1 looks higher up, so that a short vocal tract sounds like an average one."""
    knee_hz = 0.7 * HIGHEST_HZ / max(warp, 1)
    edges = np.interp(band_edges_hz(), [0, knee_hz, HIGHEST_HZ], [0, knee_hz * warp, HIGHEST_HZ])
    hz = np.arange(BINS)[:, None] * BIN_HZ
    rising = (hz - edges[:-2]) / np.diff(edges)[:-1]
    falling = (edges[2:] - hz) / np.diff(edges)[1:]
    return np.asarray(np.maximum(np.minimum(rising, falling), 0), np.float32)


def decibels(power: Singles) -> Singles:
    return np.asarray(10 * np.log10(power + np.float32(10 ** (QUIETEST_DB / 10))), np.float32)


def loudness_db(bands: Singles) -> Singles:
    return decibels(bands[..., VOICE_BANDS].sum(axis=-1, keepdims=True))
