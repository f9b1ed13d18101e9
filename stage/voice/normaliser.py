"""Adapting to the microphone: bands are given to the network relative to what has been heard so far."""

import numpy as np

from stage.voice.spectrum import BANDS, Singles, decibels, loudness_db

FEATURES = 4 * BANDS
RANGE_DB = 80  # anything further below the peak is all one silence
LOWEST_PEAK_DB = -75
PEAK_ATTACK = 0.15  # of the gap, each frame; slow enough that a click does not raise the peak much
PEAK_RELEASE_DB = 0.01  # each frame
FLOOR_FALL = 0.1  # of the gap, each frame
FLOOR_RISE_DB = 0.03  # each frame; slow enough that a held note is not taken for the room
COLOUR_RANGE_DB = 20  # only frames this near the peak say what the voice sounds like
COLOUR_PRIOR_FRAMES, COLOUR_MEMORY_FRAMES = 40, 800
USUAL_COLOUR_DB = np.linspace(-24, -46, BANDS, dtype=np.float32)  # roughly, speech's bands below its peak


class BandNormaliser:
    """Follows the peak level, each band's noise floor, and the colour: the average spectrum of the voice as heard.

    Leading axes are independent streams, which training uses.
    """

    def __init__(self, first_bands: Singles) -> None:
        self.peak_db = np.maximum(loudness_db(first_bands), LOWEST_PEAK_DB)
        self.floor_db = decibels(first_bands)
        self.colour_db = np.zeros_like(first_bands) + USUAL_COLOUR_DB
        self._colour_frames = np.full_like(self.peak_db, COLOUR_PRIOR_FRAMES)
        self._previous_db = self.floor_db

    def expect(self, voice_db: float) -> None:
        """Begin as if a voice of this level had just been heard."""
        self.peak_db = np.maximum(self.peak_db, np.float32(voice_db))

    def features(self, bands: Singles) -> Singles:
        """(..., BANDS) powers to (..., FEATURES), each of about unit size."""
        loudness = loudness_db(bands)
        change = np.maximum(PEAK_ATTACK * (loudness - self.peak_db), -PEAK_RELEASE_DB)
        self.peak_db = np.maximum(self.peak_db + change, LOWEST_PEAK_DB)
        lowest = self.peak_db - RANGE_DB
        heard = np.maximum(decibels(bands), lowest)
        self.floor_db = np.maximum(
            self.floor_db + np.minimum(FLOOR_FALL * (heard - self.floor_db), FLOOR_RISE_DB), lowest
        )
        shape = heard - self.peak_db
        loud = loudness > self.peak_db - COLOUR_RANGE_DB
        self._colour_frames = np.minimum(self._colour_frames + loud, COLOUR_MEMORY_FRAMES)
        self.colour_db = self.colour_db + loud * (shape - self.colour_db) / self._colour_frames
        step = np.clip(heard - self._previous_db, -30, 30)
        self._previous_db = heard
        parts = [
            (shape - USUAL_COLOUR_DB + 10) / 15,  # against speech in general
            (shape - self.colour_db + 10) / 12,  # against this voice
            (heard - self.floor_db) / 15,  # against the noise
            step / 6,  # against the frame before
        ]
        return np.concatenate(parts, axis=-1, dtype=np.float32)
