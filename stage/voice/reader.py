"""Takes sound in blocks of any size, and gives the network's reading of every 10 ms of it."""

from dataclasses import dataclass

import numpy as np

from stage.errors import UserError
from stage.formats.sound import HIGHEST_RATE, LOWEST_RATE
from stage.production.calibration.voice_profile import VoiceProfile
from stage.vocabulary import Lips
from stage.voice.channel import ChannelPicker
from stage.voice.network import DELAYS, Network
from stage.voice.normaliser import BandNormaliser
from stage.voice.spectrum import FRAMES_PER_S, QUIETEST_DB, Singles, Spectrum, loudness_db

LOUDEST_SAMPLE = 8.0  # float audio may pass full scale, but not by this much


@dataclass(frozen=True, eq=False)
class Reading:
    seconds: float  # from the first sample to the last one heard
    loudness_db: float
    probabilities: Singles  # for each of DELAYS, the probability of each viseme that many frames ago


class VisemeReader:
    """Each frame is computed on its own, so the result is the same to the bit whatever the size of the blocks."""

    def __init__(self, rate: int, channel: str | int, profile: VoiceProfile | None = None) -> None:
        if not LOWEST_RATE <= rate <= HIGHEST_RATE:
            raise UserError(f"the lips cannot follow sound at {rate} samples a second; use 16000 or more")
        self._rate = rate
        self._choice = channel
        self._profile = profile
        self._spectrum = Spectrum(rate, profile.warp if profile else 1.0)
        self._network = Network()
        self._normaliser: BandNormaliser | None = None
        self._channel: ChannelPicker | None = None
        self._kept: Singles = np.zeros((0, 0), np.float32)  # (channels, the last window's samples)
        self._samples = self._frames = 0

    def hear(self, samples: Singles) -> list[Reading]:
        if not samples.size:
            return []
        block = np.nan_to_num(samples.reshape(len(samples), -1).T, posinf=0, neginf=0)
        block = block.clip(-LOUDEST_SAMPLE, LOUDEST_SAMPLE)
        length = self._spectrum.length
        if self._channel is None or len(block) != len(self._kept):  # another device may have been plugged in
            self._channel = ChannelPicker(self._choice, len(block))
            self._kept = np.zeros((len(block), length), np.float32)
        joined = np.concatenate([self._kept, block], axis=1, dtype=np.float32)
        before = self._samples
        self._samples += len(samples)
        self._kept = joined[:, -length:].copy()

        readings = []
        while self._frame_end(self._frames + 1) <= self._samples:
            self._frames += 1
            end = self._frame_end(self._frames)
            if end < length:  # half a window would be taken for a quiet room, and its edge for a sound
                resting = np.tile(Lips.at_rest().visemes, (len(DELAYS), 1))
                readings.append(Reading(end / self._rate, QUIETEST_DB, resting))
            else:
                frame = joined[:, end - before : end - before + length].copy()
                readings.append(self._read(end / self._rate, self._channel.pick(frame)))
        return readings

    def _frame_end(self, number: int) -> int:
        """The count of samples that completes this frame, with frames numbered from 1."""
        return number * self._rate // FRAMES_PER_S

    def _read(self, seconds: float, frame: Singles) -> Reading:
        bands = self._spectrum.bands(frame)
        if self._normaliser is None:
            self._normaliser = BandNormaliser(bands)
            if self._profile:
                self._normaliser.expect(self._profile.voice_db)
        return Reading(seconds, loudness_db(bands).item(), self._network.step(self._normaliser.features(bands)))
