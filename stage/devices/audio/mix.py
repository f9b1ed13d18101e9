"""A sound track that is put together as it is read: recorded lines, over the performer's voice."""

import bisect
import copy
from collections.abc import Callable

import numpy as np
import soxr
from numpy.typing import NDArray

from stage.formats.sound import Sound

SOUND_RATE = 48_000
Mono = NDArray[np.float32]


class Mix:
    def __init__(self, voice: Callable[[int, int], Mono] | None = None) -> None:
        self._voice = voice
        self._slots: dict[int, _Slot] = {}

    def play(self, t: float, sound: Sound | None, start_seconds: float = 0.0, slot: int = 0) -> None:
        """From `t`, this line in place of the slot's last; None is silence. Times must not run backwards."""
        self._slots.setdefault(slot, _Slot()).play(t, sound, start_seconds)

    def over(self, voice: Callable[[int, int], Mono]) -> "Mix":
        """The same lines over another reader's voice, for another thread."""
        mix = Mix(voice)
        mix._slots = {number: copy.copy(slot) for number, slot in self._slots.items()}
        return mix

    def read(self, first: int, count: int) -> Mono:
        block = self._voice(first, count) if self._voice else np.zeros(count, np.float32)
        for slot in list(self._slots.values()):
            slot.add_to(block, first)
        return block.clip(-1, 1)


class _Slot:
    """Lines that follow one another."""

    def __init__(self) -> None:
        self._starts: list[int] = [0]
        self._lines: list[tuple[Sound | None, int]] = [(None, 0)]  # each with the sample at which it would begin
        self._converted: tuple[Sound, Mono] | None = None

    def play(self, t: float, sound: Sound | None, start_seconds: float) -> None:
        self._starts.append(max(round(t * SOUND_RATE), 0))
        self._lines.append((sound, round((t - start_seconds) * SOUND_RATE)))

    def add_to(self, block: Mono, first: int) -> None:
        index = bisect.bisect_right(self._starts, first) - 1
        while index < len(self._starts) and self._starts[index] < first + len(block):
            (sound, zero) = self._lines[index]
            start = max(self._starts[index], first)
            index += 1
            end = min([first + len(block), *self._starts[index : index + 1]])
            if sound and start - zero < sound.seconds * SOUND_RATE:
                part = self._mono(sound)[start - zero : end - zero]
                block[start - first :][: len(part)] += part

    def _mono(self, sound: Sound) -> Mono:
        if self._converted is None or self._converted[0] is not sound:
            self._converted = sound, soxr.resample(sound.samples.mean(1), sound.rate, SOUND_RATE)
        return self._converted[1]


class Playback:
    """A mix for the speakers, which take a slice at a time. Another speed changes its pitch, as on tape."""

    def __init__(self, mix: Mix, seconds: float, speed: float = 1.0) -> None:
        self._mix = mix
        self._count = round(seconds * SOUND_RATE)
        self.rate = round(SOUND_RATE * speed)
        self.seconds = seconds / speed

    @property
    def samples(self) -> "Playback":
        return self

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, part: slice) -> NDArray[np.float32]:
        first, end, _ = part.indices(self._count)
        return self._mix.read(first, end - first)[:, None]
