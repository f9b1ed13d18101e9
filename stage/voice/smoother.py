"""Turns the network's probabilities into lips that move smoothly, but still close fully on p, b and m."""

import math

import numpy as np

from stage.vocabulary import Lips
from stage.voice.spectrum import FRAMES_PER_S, Singles
from stage.voice.visemes import CLOSURE, OPENINGS, SILENCE, VOWELS

CURRENT_VISEME_BONUS = 1.2  # extra odds for the viseme on show, so that two likely ones do not flicker
SHARPNESS = 1.5  # a blend of every likely shape is a mumble
# Each pair is the value at which the lips begin to close, and the value at which they are closed.
# PRESSING is for the share of p, b and m among themselves and the vowels; RESTING is for the probability of silence.
# The lips close early: a missed closure is seen from the back row, and a needless one hardly at all.
PRESSING, RESTING = (0.5, 0.9), (0.7, 1.0)
VOWEL_FLOOR = 0.03  # added to the vowels, so that a faint chance of p does not shut the lips on every t
USUAL_RATE = 0.01  # of the gap, each frame of a vowel: the level of the last few words
STRESS_DB = (1.0, 8.0)  # above that level: where stress begins, and where it is full
STRESS_ATTACK, STRESS_RELEASE = 0.25, 0.05  # of the gap, each frame


class LipSmoother:
    def __init__(self, smoothing_ms: float) -> None:
        self._rate = 1 - math.exp(-1000 / FRAMES_PER_S / smoothing_ms) if smoothing_ms else 1.0
        self._lips = Lips.at_rest()
        self._usual_db = 0.0
        self._vowel_frames = 0

    def move(self, probabilities: Singles, gate: float, loudness_db: float) -> Lips:
        """Advance the lips by one frame, towards the most probable visemes."""
        probabilities = probabilities * np.float32(gate)
        probabilities[SILENCE] += 1 - gate
        last = self._lips

        closure = float(probabilities[CLOSURE])
        vowel = float(probabilities[VOWELS].sum())
        pressed = ramp(closure / (closure + vowel + VOWEL_FLOOR), *PRESSING)
        shut = max(pressed, ramp(float(probabilities[SILENCE]), *RESTING))
        opening = last.opening + self._rate * (float(probabilities @ OPENINGS) * (1 - shut) - last.opening)

        target = probabilities * (1 + CURRENT_VISEME_BONUS * last.visemes)
        target **= SHARPNESS
        visemes = last.visemes + np.float32(self._rate) * (target / target.sum() - last.visemes)
        self._lips = Lips(visemes, min(opening, 1.0), self._stress(vowel, loudness_db))
        return self._lips

    def _stress(self, vowel: float, loudness_db: float) -> float:
        target = 0.0
        if vowel > 0.5:
            self._vowel_frames += 1
            self._usual_db += max(USUAL_RATE, 1 / self._vowel_frames) * (loudness_db - self._usual_db)
            target = ramp(loudness_db - self._usual_db, *STRESS_DB)
        stress = self._lips.stress
        return stress + (STRESS_ATTACK if target > stress else STRESS_RELEASE) * (target - stress)


def ramp(value: float, low: float, high: float) -> float:
    return min(max((value - low) / (high - low), 0.0), 1.0)
