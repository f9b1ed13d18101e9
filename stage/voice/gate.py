"""When the lips may move: the sound must surely be a voice, and about as loud as the performer's."""

from collections import deque

from stage.production.calibration.voice_profile import VoiceProfile
from stage.voice.smoother import ramp
from stage.voice.spectrum import QUIETEST_DB, Singles
from stage.voice.visemes import SILENCE, VOWELS

FAINTEST_DB = -80
VOICE_ATTACK = 0.05  # of the gap, each frame of a vowel
VOICE_RELEASE_DB = 0.003  # each frame, so that a turned-down microphone is heard again
HOLD_FRAMES = 20  # through a stop's silence, and a weak consonant after its vowel
KNEE_DB = 6
# Thresholds on the probability that the sound is a voice. A crowd or a band often passes LIKELY, but seldom SURE.
# So the gate wakes only at SURE, and then stays awake while the probability is above LIKELY.
SURE, LIKELY = 0.96, 0.8
AWAKE_FRAMES = 150  # through the pause between two sentences
# After a longer pause, the gate opens by degrees from POSSIBLE to LIKELY. A band's first note often lies between them.
POSSIBLE = 0.5
LONG_PAUSE_FRAMES = 250
VOICE_HOLD_FRAMES = 10  # half a cycle of vibrato, with which a high note's probability dips
CLEAR_OF_ROOM_DB = 12  # a sound this far above the room's level passes even while the gate is not awake
ROOM_RATE, ROOM_KNOWN_FRAMES = 0.01, 20


class Gate:
    def __init__(self, range_db: float, profile: VoiceProfile | None = None) -> None:
        self._range_db = range_db
        self._voice_db = self._lowest_db = profile.voice_db if profile else FAINTEST_DB
        self._room_db = profile.room_db if profile else 0.0
        self._room_frames = ROOM_KNOWN_FRAMES if profile else 0
        self._pause_frames = LONG_PAUSE_FRAMES  # frames under LIKELY since the last SURE one
        self._recent: deque[float] = deque(maxlen=HOLD_FRAMES)
        self._recent_voice: deque[float] = deque(maxlen=VOICE_HOLD_FRAMES)

    def passes(self, loudness_db: float, probabilities: Singles) -> float:
        """0 shut to 1 open, for a frame of this level and these probabilities of each viseme."""
        self._recent.append(loudness_db)
        voice = 1 - float(probabilities[SILENCE])
        self._recent_voice.append(voice)
        awake = self._wake(loudness_db, voice)
        rise = VOICE_ATTACK * (loudness_db - self._voice_db) if awake and probabilities[VOWELS].sum() > 0.5 else 0
        self._voice_db = max(self._voice_db + max(rise, 0) - VOICE_RELEASE_DB, self._lowest_db)
        threshold_db = max(self._voice_db - self._range_db, FAINTEST_DB)
        if not awake and self._room_frames >= ROOM_KNOWN_FRAMES:  # a recording may begin in the middle of a note
            threshold_db = max(threshold_db, self._room_db + CLEAR_OF_ROOM_DB)
        loud = ramp(max(self._recent) - threshold_db, -KNEE_DB / 2, KNEE_DB / 2)
        return (
            loud if self._pause_frames < LONG_PAUSE_FRAMES else loud * ramp(max(self._recent_voice), POSSIBLE, LIKELY)
        )

    def _wake(self, loudness_db: float, voice: float) -> bool:
        if voice >= SURE:
            self._pause_frames = 0
        elif voice < LIKELY:
            self._pause_frames += 1
        if voice < POSSIBLE and loudness_db > QUIETEST_DB:
            self._room_frames += 1
            self._room_db += max(ROOM_RATE, 1 / self._room_frames) * (loudness_db - self._room_db)
        return self._pause_frames < AWAKE_FRAMES
