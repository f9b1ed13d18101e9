"""The plain vowels of other languages, made from their formants.

English has no close e or o and no back u, and the training speech has only two real speakers of other languages.
"""

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d

from stage.voice.spectrum import BIN_HZ, BINS, Singles
from tools.lipsync.corpus import PHONES, RATE, Labels
from tools.lipsync.spectra import drift

# The phone with the same lips, the share of the vowels, and a man's first three formants: round textbook figures.
PLAIN_VOWELS = (
    ("IY", 0.17, (275, 2250, 3000)),
    ("EY", 0.10, (370, 2120, 2650)),  # German "See"
    ("EH", 0.08, (450, 1950, 2550)),  # Spanish e
    ("EH", 0.06, (540, 1800, 2500)),  # Italian è
    ("AA", 0.09, (730, 1330, 2500)),  # Spanish a
    ("AA", 0.09, (690, 1170, 2550)),  # German "Tag"
    ("AO", 0.07, (530, 890, 2500)),  # Italian ò
    ("AO", 0.07, (460, 840, 2480)),  # Spanish o
    ("OW", 0.07, (390, 720, 2450)),  # German "so"
    ("UW", 0.17, (295, 680, 2350)),
    ("UW", 0.03, (275, 1720, 2120)),  # French u
)
HIGHER_FORMANTS_HZ = (3500, 4500, 5500, 6500, 7500)
WIDTHS_HZ = np.array([70, 90, 140, 200, 280, 400, 500, 600])
MAN_HZ = 120
SHORTEST_FRAMES = 12
IS_VOWEL = np.array([phone[0] in "AEIOU" for phone in PHONES])


def with_plain_vowels(random: Generator, envelope: Singles, phones: Labels, pitch_hz: float) -> tuple[Singles, Labels]:
    """Replace each long vowel of a (frames, BINS) envelope. The speaker's level and broad colour are kept."""
    runs = np.split(np.arange(len(phones)), np.flatnonzero(np.diff(phones)) + 1)
    runs = [run for run in runs if IS_VOWEL[phones[run[0]]] and len(run) >= SHORTEST_FRAMES]
    if not runs:
        return envelope, phones
    # A higher voice comes from a shorter vocal tract, which is how a listener tells a woman's i from a man's e.
    scale = min((pitch_hz / MAN_HZ) ** 0.25, 1.25) * random.lognormal(0, 0.04)
    chosen = random.choice(len(PLAIN_VOWELS), len(runs), p=[share for _, share, _ in PLAIN_VOWELS])
    frames = np.concatenate(runs)
    lengths = [len(run) for run in runs]
    formants = np.array([(*PLAIN_VOWELS[n][2], *HIGHER_FORMANTS_HZ) for n in chosen])
    formants = formants * random.lognormal(0, 0.03, len(WIDTHS_HZ)) * random.lognormal(0, 0.04, formants.shape)
    waver = np.column_stack([1 + 0.02 * drift(random, 12)[frames] for _ in WIDTHS_HZ])
    widths = WIDTHS_HZ * random.lognormal(0, 0.3, len(WIDTHS_HZ))
    made = _resonances(np.repeat(formants, lengths, axis=0) * waver, widths, scale)
    made /= 1 + (np.arange(BINS, dtype=np.float32) * BIN_HZ / random.uniform(100, 300)) ** 2  # the larynx's slope
    difference = np.log(envelope[frames] / made).mean(axis=0)
    made *= np.exp(gaussian_filter1d(difference, 30))

    envelope = envelope.copy()
    envelope[frames] = made * (envelope[frames].sum(axis=1) / made.sum(axis=1))[:, None]
    phones = phones.copy()
    phones[frames] = np.repeat([PHONES.index(PLAIN_VOWELS[n][0]) for n in chosen], lengths)
    return envelope, phones


def _resonances(formants_hz: np.ndarray, widths_hz: np.ndarray, scale: float) -> Singles:
    """(frames, BINS) power gains of two-pole filters in series, with every frequency multiplied by `scale`."""
    angles = 2 * np.pi * np.arange(BINS) * BIN_HZ / scale / RATE
    gains = np.ones((len(formants_hz), BINS), np.float32)
    for hz, radius in zip(formants_hz.T, np.exp(-np.pi * widths_hz / RATE), strict=True):
        real = (1 + radius**2) * np.cos(angles) - 2 * radius * np.cos(2 * np.pi * hz / RATE)[:, None]
        gains /= real**2 + ((1 - radius**2) * np.sin(angles)) ** 2
    return gains
