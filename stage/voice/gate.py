"""The level gate. The network tells a voice from noise; this tells the performer's voice from those further off."""

from collections import deque

FAINTEST_DB = -80
VOICE_ATTACK = 0.05  # of the gap, each frame of a vowel
VOICE_RELEASE_DB = 0.003  # each frame, so that a turned-down microphone is heard again
HOLD_FRAMES = 20  # through a stop's silence, and a weak consonant after its vowel
KNEE_DB = 6


class Gate:
    def __init__(self, range_db: float, enrolled_db: float | None = None) -> None:
        self._range_db = range_db
        self._lowest_db = float(FAINTEST_DB) if enrolled_db is None else enrolled_db
        self.voice_db = self._lowest_db
        self._recent: deque[float] = deque(maxlen=HOLD_FRAMES)

    def passes(self, loudness_db: float, vowel: float) -> float:
        """0 shut to 1 open. `vowel` is the probability that this frame is one."""
        self._recent.append(loudness_db)
        rise = VOICE_ATTACK * (loudness_db - self.voice_db) if vowel > 0.5 else 0
        self.voice_db = max(self.voice_db + max(rise, 0) - VOICE_RELEASE_DB, self._lowest_db)
        threshold_db = max(self.voice_db - self._range_db, FAINTEST_DB)
        return min(max((max(self._recent) - threshold_db) / KNEE_DB + 0.5, 0), 1)
