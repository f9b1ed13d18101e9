"""Which of a device's channels the lips listen to."""

import numpy as np

from stage.errors import UserError
from stage.voice.spectrum import Singles

SYLLABLE_RATE = 0.1  # of the gap, each frame: the envelope's mean over about a syllable
MEMORY_RATE = 0.003  # each frame; about three seconds
TAKEOVER = 2.0  # how much more another channel's level must move, so that two similar ones do not alternate


def check_channel(channel: str | int, channels: int) -> None:
    if isinstance(channel, int) and channel > channels:
        raise UserError(f"voice.channel is {channel}, but the sound has only {channels}; choose one of those, or auto")


class ChannelPicker:
    """`auto` follows the channel whose level moves most. Speech does; hum and hiss do not, however loud."""

    def __init__(self, choice: str | int, channels: int) -> None:
        check_channel(choice, channels)
        self.index = choice - 1 if isinstance(choice, int) else 0
        self._mixed = choice == "mix"
        self._searching = choice == "auto" and channels > 1
        self._mean: Singles | None = None
        self._movement = np.zeros(channels, np.float32)

    def pick(self, frame: Singles) -> Singles:
        """(channels, samples) to (samples,)."""
        if self._mixed:
            return np.asarray(frame.mean(axis=0))
        if self._searching:
            envelope = frame.std(axis=1)
            if self._mean is None:
                self._mean = envelope
            self._mean = self._mean + SYLLABLE_RATE * (envelope - self._mean)
            self._movement += MEMORY_RATE * (np.abs(envelope - self._mean) - self._movement)
            if self._movement.max() > TAKEOVER * self._movement[self.index]:
                self.index = int(self._movement.argmax())
        return np.asarray(frame[self.index])
