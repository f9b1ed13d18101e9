"""Hands the sound of one microphone or file to every performer, each of whom listens to a channel of it."""

import logging
from collections.abc import Callable, Sequence

from stage.devices.audio.microphone import MUTE_S, Samples
from stage.devices.worker import Health
from stage.engine import Performer, Production
from stage.vocabulary import Lips

log = logging.getLogger(__name__)
Heard = Callable[[float, Samples, int, Lips | None, int], None]  # the time, the sound, its rate, the lips and the mask


class Voices:
    """Of several masks, one whose channel the sound lacks keeps its lips at rest, and the others go on."""

    def __init__(self, production: Production, performers: Sequence[Performer], heard: Heard | None = None) -> None:
        self._performers = performers
        self._channels = [production.for_mask(each.index).settings.voice.channel for each in performers]
        self._heard = heard
        self._several = len(performers) > 1
        self.shared = self._channels if self._several else []  # for `voice_source`
        self._given = 0  # how many channels the last sound had
        self._mute_s = [0.0] * len(performers)

    def hear(self, t: float, samples: Samples, rate: int) -> None:
        """`t` is the time of the last sample."""
        if samples.shape[1] != self._given:
            self._given = samples.shape[1]
            for lack in filter(None, (self._lack(mask) for mask in range(len(self._performers)))):
                log.warning("voice: %s", lack)
        for mask, (performer, channel) in enumerate(zip(self._performers, self._channels, strict=True)):
            if self._several and isinstance(channel, int):
                if channel > self._given:
                    continue
                self._mute_s[mask] = 0.0 if samples[:, channel - 1].any() else self._mute_s[mask] + len(samples) / rate
            lips = performer.hear(t, samples, rate)
            if self._heard:
                self._heard(t, samples, rate, lips, mask)

    def health(self, mask: int) -> Health:
        """From any thread."""
        channel = self._channels[mask]
        if lack := self._lack(mask):
            return Health("warning", lack)
        if self._mute_s[mask] > MUTE_S:
            return Health("warning", f"channel {channel} is dead silent; unmute it, or check its cable")
        return Health("good", f"channel {channel}")

    def _lack(self, mask: int) -> str:
        channel = self._channels[mask]
        if not (self._several and isinstance(channel, int) and 0 < self._given < channel):
            return ""
        name = self._performers[mask].name
        return (
            f"{name} listens to channel {channel}, but the sound has only {self._given}, so those lips stay at rest; "
            f"give it more channels, or change masks.{name}.channel"
        )
