"""From one performer's microphone to their lips, and to the emotion in their voice."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from stage.engine.production import Production
from stage.puppet import Pull
from stage.vocabulary import Lips
from stage.voice import LipSync
from stage.voice.channel import ChannelPicker

if TYPE_CHECKING:
    from stage.puppet.voice_emotion import VoiceEmotion

VOICE_GONE_S, LIPS_CLOSING_S = 0.15, 0.1
SPEAKING_BELOW = 0.5  # the weight of silence among the visemes


@dataclass(frozen=True, eq=False)
class HeardLips:
    """The newest lips, and when they were heard."""

    t: float = -math.inf
    lips: Lips = field(default_factory=Lips.at_rest)

    @property
    def speaking(self) -> bool:
        return bool(self.lips.visemes[0] < SPEAKING_BELOW)

    def at(self, now: float) -> Lips:
        """The lips close when sound stops arriving, so that a lost microphone does not leave the mouth open."""
        kept = min(max(1 - (now - self.t - VOICE_GONE_S) / LIPS_CLOSING_S, 0.0), 1.0)
        lips = self.lips
        if kept == 1:
            return lips
        visemes = kept * lips.visemes + (1 - kept) * Lips.at_rest().visemes
        return Lips(visemes, kept * lips.opening, kept * lips.stress)


class Hearing:
    """The analysis of one stream of sound. A stream of another rate or channel count needs a new one."""

    def __init__(self, production: Production, rate: int, channels: int) -> None:
        settings = production.settings.voice
        self.stream_format = (rate, channels)
        self.lip_sync = LipSync(rate, settings, production.voice_profile)
        self._emotion: tuple[ChannelPicker, VoiceEmotion] | None = None
        if production.voice_feelings:
            from stage.puppet import voice_emotion  # few shows use it, so it is kept out of start-up

            emotion = voice_emotion.VoiceEmotion(rate, production.voice_feelings)
            self._emotion = (ChannelPicker(settings.channel, channels), emotion)

    def lips(self, samples: NDArray[np.float32]) -> Lips | None:
        """None until there is enough new sound."""
        found = self.lip_sync.hear(samples)
        return found[-1][1] if found else None

    def emotion(self, t: float, samples: NDArray[np.float32], speaking: bool) -> Pull | None:
        if self._emotion is None or not len(samples):
            return None
        channel, emotion = self._emotion
        return emotion.hear(t, channel.pick(samples.T), speaking)
