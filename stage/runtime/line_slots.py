"""Which recorded lines sound at once, where each mask has a line of its own."""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

from stage.formats.sound import Sound

# The time, the sound (None to stop), how many seconds into it to start, and the slot whose sound it replaces.
PlayLine = Callable[[float, Sound | None, float, int], None]
TOGETHER_S = 0.001


class _Spoken(NamedTuple):
    sound: Sound
    began: float
    slot: int


class LineSlots:
    """Masks that speak one line together share a slot, which sounds until the last of them leaves it."""

    def __init__(self, play: PlayLine) -> None:
        self._play = play
        self._spoken: dict[int, _Spoken] = {}  # by mask

    def change(self, t: float, mask: int, sound: Sound | None, seconds: float) -> None:
        left = self._spoken.pop(mask, None)
        if sound:
            self._spoken[mask] = self._already_sounding(sound, t - seconds) or self._start(t, sound, seconds)
        if left and left.slot not in self._used():
            self._play(t, None, 0.0, left.slot)

    def _used(self) -> set[int]:
        return {spoken.slot for spoken in self._spoken.values()}

    def _already_sounding(self, sound: Sound, began: float) -> _Spoken | None:
        same = (spoken for spoken in self._spoken.values() if spoken.sound is sound)
        return next((spoken for spoken in same if math.isclose(spoken.began, began, abs_tol=TOGETHER_S)), None)

    def _start(self, t: float, sound: Sound, seconds: float) -> _Spoken:
        slot = next(slot for slot in itertools.count() if slot not in self._used())
        self._play(t, sound, seconds, slot)
        return _Spoken(sound, t - seconds, slot)
