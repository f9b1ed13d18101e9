"""Blinks, eye movements and breathing, which go on without any cue.

Time is cut into slots, and each slot's random numbers come from a hash, so any moment can be computed without history.
"""

import hashlib
import math
import struct
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from stage.face.fade import ease
from stage.face.shapes import Shapes, vector
from stage.production.settings.face import FaceSettings

BLINK_SLOT_S = 3.2  # about 18 blinks a minute, as in conversation
BLINK_CLOSE_S, BLINK_SHUT_S, BLINK_OPEN_S = 0.07, 0.04, 0.17  # shut for two frames at 60 Hz, so it is always seen
BLINK_SKIPPED, BLINK_DOUBLED, SECOND_BLINK_S = 0.15, 0.12, 0.32
SACCADE_SLOT_S, SACCADE_S = 0.9, 0.05
SACCADE_REACH = (0.085, 0.06)  # of the gaze's range: under 3 degrees, as between a listener's two eyes
GLANCE_CHANCE, GLANCE_GAIN = 0.1, 3.5
BREATH_S = 4.3
DRIFT_S = 2.7
_BREATH = vector({"noseSneer": 0.05, "jawOpen": 0.012, "mouthClose": 0.012, "browInnerUp": 0.025})
_DRIFTS = np.array(
    [
        vector({"browOuterUpLeft": 0.07, "browOuterUpRight": 0.04}),
        vector({"mouthSmileLeft": 0.04, "mouthSmileRight": 0.06, "cheekSquint": 0.05}),
    ]
)
_STRESS = vector({"browInnerUp": 0.2, "browOuterUp": 0.28, "eyeWide": 0.12})
_SMALL_MOVEMENTS = np.array([_BREATH, *_DRIFTS, _STRESS], np.float64)


@dataclass(frozen=True)
class IdleMotion:
    settings: FaceSettings
    seed: int

    def blink(self, t: float) -> float:
        """How far both lids are shut."""
        if not self.settings.blinks:
            return 0.0
        slot_s = BLINK_SLOT_S / self.settings.blinks
        slot = math.floor(t / slot_s)
        when, kind, _, _ = self._random_numbers("blink", slot)
        if kind < BLINK_SKIPPED:
            return 0.0
        room_s = slot_s - SECOND_BLINK_S - BLINK_CLOSE_S - BLINK_SHUT_S - BLINK_OPEN_S
        since = t - slot * slot_s - when * room_s
        return max(_blink(since), _blink(since - SECOND_BLINK_S) if kind > 1 - BLINK_DOUBLED else 0.0)

    def saccade(self, t: float, freedom: float) -> tuple[float, float]:
        """The gaze's offset. Only a free gaze (`freedom` 1) glances away now and then."""
        slot = math.floor(t / SACCADE_SLOT_S)
        _, x0, y0 = self._fixation(slot - 1, freedom)
        start, x1, y1 = self._fixation(slot, freedom)
        done = ease((t - start) / SACCADE_S)
        return x0 + (x1 - x0) * done, y0 + (y1 - y0) * done

    def small_movements(self, t: float, stress: float) -> Shapes:
        """Breathing, a slow drift of the brows and lips, and brows that rise on stressed syllables."""
        slot, part = divmod(t / DRIFT_S, 1)
        before, after = (self._random_numbers("drift", int(slot) + step) for step in (0, 1))
        done = ease(part)
        drift = [start + (end - start) * done for start, end in zip(before[:2], after[:2], strict=True)]
        breath = 0.5 - 0.5 * math.cos(2 * math.pi * t / BREATH_S + 2 * drift[0])
        resting = [self.settings.breathing * level for level in (breath, *drift)]
        return np.asarray(np.dot([*resting, self.settings.voice_brows * stress], _SMALL_MOVEMENTS), np.float32)

    def _fixation(self, slot: int, freedom: float) -> tuple[float, float, float]:
        when, x, y, kind = self._random_numbers("saccade", slot)
        gain = self.settings.saccades * (1 + (GLANCE_GAIN - 1) * freedom * (kind < GLANCE_CHANCE))
        start = slot * SACCADE_SLOT_S + when * (SACCADE_SLOT_S - 4 * SACCADE_S)
        return start, gain * SACCADE_REACH[0] * (2 * x - 1), gain * SACCADE_REACH[1] * (2 * y - 1)

    def _random_numbers(self, purpose: str, slot: int) -> tuple[float, ...]:
        return _hashed(self.seed, purpose, slot)


@lru_cache(maxsize=64)  # every frame of a slot asks for the same ones
def _hashed(seed: int, purpose: str, slot: int) -> tuple[float, ...]:
    digest = hashlib.blake2s(f"{seed} {purpose} {slot}".encode(), digest_size=16).digest()
    return tuple(number / 2**32 for number in struct.unpack("<4I", digest))


def _blink(since: float) -> float:
    return ease(since / BLINK_CLOSE_S) - ease((since - BLINK_CLOSE_S - BLINK_SHUT_S) / BLINK_OPEN_S)
