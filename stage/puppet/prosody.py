"""How a voice sounds over the last two seconds: its pitch, power, rate and spectrum."""

from collections import deque

import numpy as np
import soxr
from numpy.typing import NDArray

from stage.geometry import Floats

RATE, HOP, WINDOW, FFT_SIZE = 16_000, 320, 800, 2048  # 50 frames a second, each of 50 ms
FRAME_S = HOP / RATE
LOWEST_HZ, HIGHEST_HZ = 60, 600
PITCH_BELOW_HZ = 1500  # higher harmonics blur as the pitch moves
OCTAVE_COST = 0.04  # for each octave down: twice the period fits nearly as well as the period
VOICED_CLARITY = 0.6
MEMORY_FRAMES, LEAST_VOICED_FRAMES = 100, 25
SYLLABLE_DIP_DB = 3.0
LONGEST_GAP_FRAMES = 12  # a longer one is a pause, and no part of the rate of speech
BANDS, CEPSTRA = 16, 4
SILENCE_DB = -120.0

_TAPER = np.hanning(WINDOW)
_HZ = np.fft.rfftfreq(FFT_SIZE, 1 / RATE)
_LAGS = np.arange(RATE // HIGHEST_HZ, RATE // LOWEST_HZ)
_TAPER_AUTOCORRELATION = np.fft.irfft(np.abs(np.fft.rfft(_TAPER, FFT_SIZE)) ** 2)
_PITCH_BAND = (_HZ > 0.8 * LOWEST_HZ) / (1 + (_HZ / PITCH_BELOW_HZ) ** 4)
_EDGES = np.searchsorted(_HZ, np.geomspace(700 + 100, 700 + 7000, BANDS + 1) - 700)
_COSINES = np.cos(np.pi * np.outer(np.arange(BANDS) + 0.5, np.arange(1, CEPSTRA + 1)) / BANDS) / BANDS


def analyse(window: Floats) -> Floats:
    """Power in dB, clarity from 0 to 1, pitch in semitones over 100 Hz, and cepstra.

    The pitch is by Boersma's autocorrelation method, written out because Praat's own takes whole sounds, not a stream.
    """
    power = np.abs(np.fft.rfft((window - window.mean()) * _TAPER, FFT_SIZE)) ** 2 + 10 ** (SILENCE_DB / 10)
    autocorrelation = np.fft.irfft(power * _PITCH_BAND)
    clarity = autocorrelation[_LAGS] / autocorrelation[0] * _TAPER_AUTOCORRELATION[0] / _TAPER_AUTOCORRELATION[_LAGS]
    peaks = np.pad((clarity[1:-1] > clarity[:-2]) & (clarity[1:-1] >= clarity[2:]), 1)
    best = int(np.argmax(np.where(peaks, np.minimum(clarity, 1) - OCTAVE_COST * np.log2(_LAGS), -1)))
    bands = np.add.reduceat(power, _EDGES)[:-1]
    level_db = 10 * np.log10(2 * bands.sum() / (FFT_SIZE * _TAPER_AUTOCORRELATION[0]))
    pitch = 12 * np.log2(RATE / _LAGS[best] / 100)
    return np.array([level_db, min(clarity[best], 1) * peaks[best], pitch, *(10 * np.log10(bands) @ _COSINES)])


class Framer:
    """The same frames however the sound is cut into blocks."""

    def __init__(self, rate: int) -> None:
        self._resampler = soxr.ResampleStream(rate, RATE, 1, "float32", "LQ") if rate != RATE else None
        self._pending = np.zeros(WINDOW - HOP)

    def frames(self, mono: NDArray[np.float32]) -> list[Floats]:
        mono = np.clip(np.nan_to_num(mono), -4, 4)
        sound = np.append(self._pending, self._resampler.resample_chunk(mono) if self._resampler else mono)
        starts = range(0, len(sound) - WINDOW + 1, HOP)
        self._pending = sound[len(starts) * HOP :]
        return [analyse(sound[start : start + WINDOW]) for start in starts]


class Prosody:
    def __init__(self, quietest_db: float) -> None:
        self._quietest_db = quietest_db
        self._frames: deque[Floats] = deque(maxlen=MEMORY_FRAMES)
        self.silent_frames = LONGEST_GAP_FRAMES

    def add(self, frame: Floats) -> None:
        """Pauses are left out, so that the memory is of speech."""
        voiced = frame[1] > VOICED_CLARITY and frame[0] > self._quietest_db
        self.silent_frames = 0 if voiced else self.silent_frames + 1
        if self.silent_frames <= LONGEST_GAP_FRAMES:
            self._frames.append(frame)

    def forget(self) -> None:
        self._frames.clear()

    def features(self) -> Floats | None:
        """In the order of FEATURES; None until half a second of voice has been heard."""
        if len(self._frames) < LEAST_VOICED_FRAMES:
            return None
        frames = np.array(self._frames)
        voiced = (frames[:, 1] > VOICED_CLARITY) & (frames[:, 0] > self._quietest_db)
        if voiced.sum() < LEAST_VOICED_FRAMES:
            return None
        level, clarity, pitch = frames[voiced, :3].T
        pitches, levels = np.percentile([pitch, level], [20, 50, 80], axis=1).T
        low, middle, high = pitches
        soft, usual, loud = levels
        movement = np.minimum(np.abs(np.diff(pitch)), 2).mean()  # a longer step is a break, or a wrong octave
        rate = _syllables(np.maximum(frames[:, 0], soft - 10)) / (len(frames) * FRAME_S)
        manner = [middle, high - low, movement, usual, loud - soft, rate, voiced.mean(), clarity.mean()]
        return np.array([*manner, *frames[voiced, 3:].mean(0)])


def _syllables(levels_db: Floats) -> int:
    """The number of peaks that are followed by a dip of SYLLABLE_DIP_DB."""
    count = 0
    rising = True
    turn = levels_db[0]
    for level in levels_db.tolist():
        same_way = level > turn if rising else level < turn
        if same_way:
            turn = level
        elif abs(level - turn) > SYLLABLE_DIP_DB:
            count += rising
            rising = not rising
            turn = level
    return count
