"""Synthetic sounds that must not move the lips: hum, knocks and a band."""

import numpy as np
from numpy.random import Generator
from scipy.signal import fftconvolve, iirpeak, lfilter

from stage.voice.spectrum import Singles
from tools.lipsync.corpus import RATE

TABLE = 1024  # samples in one period of an instrument's wave


def hum(random: Generator, seconds: float) -> Singles:
    """Mains, a dimmer's buzz or a fan."""
    hz = random.choice([50, 60, 100, 120, random.uniform(40, 90)])
    return _unit(_tone(_timbre(random, hz), np.full(int(seconds * RATE), hz)))


def knocks(random: Generator, seconds: float) -> Singles:
    """Steps, cups, doors and claps."""
    sound = np.zeros(int(seconds * RATE))
    for start in random.integers(len(sound), size=int(seconds * random.uniform(0.5, 6))):
        _add(sound, _knock(random) * 10 ** random.uniform(-1, 0), start)
    return _unit(reverberate(random, sound, random.uniform(0.1, 0.8), random.uniform(-15, 0)))


def band(random: Generator, seconds: float) -> Singles:
    """A few instruments, bowed, blown or struck, in one key and tempo, and sometimes drums."""
    sound = np.zeros(int(seconds * RATE))
    beat = int(RATE * random.uniform(0.12, 0.45))
    scale = 55 * 2 ** ((random.uniform(0, 12) + np.add.outer(np.arange(5) * 12, [0, 2, 4, 5, 7, 9, 11]).ravel()) / 12)
    for _ in range(random.integers(2, 8)):
        part = np.zeros_like(sound)
        players = random.choice([1, 1, 3])
        lowest = random.integers(0, len(scale) - 9)
        struck = random.random() < 0.4
        start = 0
        wave = _timbre(random, scale[lowest + 8])
        gain = 10 ** random.uniform(-0.5, 0)
        vibrato, attack_s = (0, 0.003) if struck else (random.uniform(0, 0.012), random.uniform(0.01, 0.15))
        while start < len(sound):
            t = np.arange(beat * random.choice([1, 1, 2, 2, 4, 8])) / RATE
            hz = scale[lowest + random.integers(9)] * random.normal(1, 0.003, (players, 1))
            hz = hz * (1 + vibrato * np.sin(2 * np.pi * random.uniform(4, 7, (players, 1)) * t))
            shape = np.minimum(t / attack_s, 1) * np.minimum(t[::-1] / 0.02, 1) * np.exp(-t * struck * 5)
            _add(part, _tone(wave, hz).sum(axis=0) * shape * random.choice([0, 0.4, 0.7, 1, 1, 1.5]), start)
            start += len(t)
        # An instrument's body rings at fixed pitches, much as a vowel does.
        body = sum(lfilter(*iirpeak(10 ** random.uniform(2.4, 3.55), 4, RATE), part) for _ in range(3))
        sound += _unit(part + random.uniform(0, 5) * body) * gain
    if random.random() < 0.5:
        kit = [_knock(random) * random.uniform(1, 4) for _ in range(3)]
        for start in range(0, len(sound), beat):
            _add(sound, kit[random.integers(len(kit))], start)
    return _unit(reverberate(random, sound, random.uniform(0.3, 2), random.uniform(-8, 8)))


def reverberate(random: Generator, sound: np.ndarray, decay_s: float, wet_db: float) -> Singles:
    """`decay_s` is the time to fall by 60 dB, and `wet_db` the room's power over the direct sound's."""
    t = np.arange(int(decay_s * RATE)) / RATE
    response = random.standard_normal(len(t)) * 10 ** (-3 * t / decay_s) * (t > 0.004)
    response *= 10 ** (wet_db / 20) / np.linalg.norm(response)
    response[0] = 1
    return np.asarray(fftconvolve(sound.astype(np.float32), response.astype(np.float32))[: len(sound)])


def _timbre(random: Generator, highest_hz: float) -> np.ndarray:
    order = np.arange(1, min(int(RATE / 2 / highest_hz), TABLE // 4) + 1)
    size = order ** -random.uniform(0.4, 2.2) * 10 ** random.normal(0, 0.25, len(order))
    wave = np.fft.irfft(np.append(0, size * np.exp(2j * np.pi * random.random(len(order)))), TABLE)
    return np.asarray(wave / wave.std())


def _tone(wave: np.ndarray, hz: np.ndarray) -> np.ndarray:
    return np.asarray(wave[(np.cumsum(hz, axis=-1) * TABLE / RATE).astype(int) % TABLE])


def _knock(random: Generator) -> np.ndarray:
    t = np.arange(RATE // 3) / RATE
    rush = lfilter([1], [1, -random.uniform(-0.5, 0.98)], random.standard_normal(len(t)))
    ring = np.sin(2 * np.pi * np.outer(t, 10 ** random.uniform(1.8, 3.85, 3))).sum(axis=1)
    decays = np.exp(-np.outer(1 / random.uniform(0.003, 0.06, 2), t))
    return np.asarray(rush / rush.std() * decays[0] + ring * decays[1] * random.choice([0, 0.5, 2]))


def _add(sound: np.ndarray, part: np.ndarray, start: int) -> None:
    sound[start : start + len(part)] += part[: len(sound) - start]


def _unit(sound: np.ndarray) -> Singles:
    return np.asarray(sound / (sound.std() + 1e-12), np.float32)
