"""Live lip sync."""

from stage.production.calibration.voice_profile import VoiceProfile
from stage.production.settings.voice import VoiceSettings
from stage.vocabulary import Lips
from stage.voice.gate import Gate
from stage.voice.network import DELAYS
from stage.voice.reader import VisemeReader
from stage.voice.smoother import LipSmoother
from stage.voice.spectrum import FRAMES_PER_S, QUIETEST_DB, Singles

LIVE = DELAYS.index(2)  # 20 ms, which leaves 10 for the smoothing
# So much of the smoothing's time goes to blending in the network's answer for the frame before, which is surer.
MOST_BLENDED_MS = 6


class LipSync:
    """Pure and deterministic, however the sound is cut into blocks. It can be copied and pickled."""

    def __init__(self, rate: int, settings: VoiceSettings, profile: VoiceProfile | None = None) -> None:
        self.rate = rate
        self.level_db = float(QUIETEST_DB)  # of the newest frame, for a meter; a full-scale sine is -3
        self._reader = VisemeReader(rate, settings.channel, profile)
        self._gate = Gate(settings.gate_db, profile)
        blended_ms = min(settings.smoothing_ms, MOST_BLENDED_MS)
        self._surer_share = blended_ms * FRAMES_PER_S / 1000
        self._smoother = LipSmoother(settings.smoothing_ms - blended_ms)

    def hear(self, samples: Singles) -> list[tuple[float, Lips]]:
        """For (n, channels) samples: the lips every 10 ms, with the seconds of sound heard by then."""
        moves = []
        for reading in self._reader.hear(samples):
            self.level_db = reading.loudness_db
            probabilities = reading.probabilities[LIVE]
            gate = self._gate.passes(self.level_db, probabilities)
            blend = probabilities + self._surer_share * (reading.probabilities[LIVE + 1] - probabilities)
            moves.append((reading.seconds, self._smoother.move(blend, gate, self.level_db)))
        return moves
