"""Made-up speech with a known pitch, level and rate."""

import numpy as np

MANNERS = {  # hertz, amplitude, and syllables a second
    "neutral": (120, 0.05, 4),
    "happiness": (190, 0.08, 5),
    "anger": (150, 0.25, 5.5),
    "sadness": (100, 0.02, 2.5),
}


def speech(hz, amplitude, syllables, seconds=2.0, rate=16_000, seed=0):
    t = np.arange(round(seconds * rate)) / rate
    phase = 2 * np.pi * np.cumsum(hz * (1 + 0.04 * np.sin(5 * t + seed))) / rate
    buzz = sum(np.sin(number * phase) / number for number in range(1, 9))
    hiss = np.random.default_rng(seed).normal(0, 1e-4, len(t))
    return (amplitude * buzz * (0.55 - 0.45 * np.cos(2 * np.pi * syllables * t)) + hiss).astype(np.float32)


def lines(manners=MANNERS, count=3):
    random = np.random.default_rng(1)
    return [
        (feeling, f"{feeling}_{n}", speech(*(manner * random.normal(1, 0.03, 3)), seed=random.integers(99)), 16_000)
        for feeling, manner in manners.items()
        for n in range(count)
    ]
