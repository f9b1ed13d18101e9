"""Sounds whose truth is known: vowels built from textbook formants, and labelled speech."""

import numpy as np
import soundfile
from scipy.signal import lfilter

from stage.production.settings.voice import VoiceSettings
from stage.vocabulary import VISEMES
from stage.voice import LipSync

RATE = 16000
# Men's formants, as commonly quoted from Peterson and Barney, in the order of enrolment.
FORMANTS_HZ = {
    "aa": (730, 1090, 2440),
    "ih": (270, 2290, 3010),
    "ou": (300, 870, 2240),
    "E": (530, 1840, 2480),
    "oh": (570, 840, 2410),
}


def vowel(name, seconds, pitch_hz=120, scale=1.0, level=0.08):
    random = np.random.default_rng(0)
    t = np.arange(round(seconds * RATE)) / RATE
    phase = np.cumsum(pitch_hz * (1 + 0.02 * np.sin(2 * np.pi * 5.5 * t))) / RATE
    wave = sum(np.sin(2 * np.pi * n * phase) / n for n in range(1, int(7500 / pitch_hz))) + random.normal(
        0, 0.02, len(t)
    )
    for hz, width_hz in zip((*FORMANTS_HZ[name], 3400, 4500), (80, 90, 130, 200, 250), strict=True):
        radius = np.exp(-np.pi * width_hz / RATE)
        wave = lfilter([1], [1, -2 * radius * np.cos(2 * np.pi * hz * scale / RATE), radius**2], wave)
    return (wave / wave.std() * level * np.minimum(np.minimum(t, t[::-1]) / 0.03, 1)).astype(np.float32)


def hiss(seconds, level=1e-4):
    return np.random.default_rng(1).normal(0, level, round(seconds * RATE)).astype(np.float32)


def five_vowels(order=tuple(FORMANTS_HZ), **voice):
    return np.concatenate([hiss(0.7), *(part for name in order for part in (vowel(name, 0.4, **voice), hiss(0.2)))])


def recording(shared_data, pattern):
    return soundfile.read(min((shared_data / "speech").glob(pattern)), dtype="float32")[0]


def follow(samples, rate=RATE, profile=None, **settings):
    """The name of the strongest viseme, and the opening, every 10 ms."""
    heard = LipSync(rate, VoiceSettings(**settings), profile).hear(samples.reshape(len(samples), -1))
    return np.array([VISEMES[lips.visemes.argmax()] for _, lips in heard]), np.array(
        [lips.opening for _, lips in heard]
    )
