"""What the cues and the operator have done to one mask: its look, its light and its line."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

from stage.cues.happenings import Gestured, Happening, LineChanged, LookChanged
from stage.cues.look import Look
from stage.production.show.cue import Cue

PANIC_FADE_S, LIGHT_FADE_S = 1.0, 0.2
_HELD = ("brightness", "blackout", "puppet")  # a puppeteer who was switched off must not come back with the next cue
LineTime = tuple[str, float]  # a line's key, and a time


@dataclass(frozen=True)
class StoredLook:
    """One mask's part of a `Place`."""

    look: Look
    panicked: bool = False
    line: LineTime | None = None  # with the seconds into it


class MaskState:
    """Only its director changes it. Every field is replaced and never changed in place, so a copy can be shallow."""

    def __init__(self, index: int, name: str, opening: Look, cues: Sequence[Cue]) -> None:
        self.index = index
        self.name = name
        self.look = opening
        self.panicked = False
        self.line: LineTime | None = None  # with the cue time at which it began
        self._opening = opening
        self._scripted = opening
        self._ramp = (0.0, 0.0, 1.0, 1.0)  # start, seconds, from, to
        self.use_cues(cues)

    def use_cues(self, cues: Sequence[Cue]) -> None:
        parts = (cue.for_mask(self.name) for cue in cues)
        self._looks_before = list(accumulate(parts, Look.after, initial=self._opening))

    def look_before(self, cue_index: int) -> Look:
        """As the script alone would have it."""
        return self._looks_before[cue_index]

    @property
    def dark(self) -> bool:
        return self.panicked or self.look.blackout

    def light(self, t: float) -> float:
        """Brightness with blackout and panic, 0 to 1."""
        start, seconds, old, new = self._ramp
        if t >= start + seconds:
            return new
        if not seconds:
            return old
        return old + (new - old) * (1 - math.cos(math.pi * max(t - start, 0) / seconds)) / 2

    def place(self, cue_time: float) -> StoredLook:
        return StoredLook(self.look, self.panicked, self.line and (self.line[0], cue_time - self.line[1]))

    def take_up(self, t: float, cue_time: float, place: StoredLook, next_cue: int) -> list[Happening]:
        self._scripted = self._looks_before[next_cue]
        self.panicked = place.panicked
        self.line = place.line and (place.line[0], cue_time - place.line[1])
        return self.show(t, place.look, 0.0)

    def fire(self, t: float, cue_time: float, cue_index: int, cue: Cue) -> Iterator[Happening]:
        self.panicked = False
        part = cue.for_mask(self.name)
        if part is None:
            yield from self.go_to_cue(t, cue_index + 1, cue.fade, addressed=False)
            return
        named = [name for name in _HELD if getattr(part, name) is not None]
        yield from self._follow_script(t, self._looks_before[cue_index + 1], part.fade, named)
        if part.gesture:
            yield Gestured(t, part.gesture, self.index)
        if part.has_line:
            self.line = cue.line_key(self.name), cue_time
            yield LineChanged(t, self.line[0], mask=self.index)

    def go_to_cue(self, t: float, next_cue: int, fade: float | None, addressed: bool = True) -> list[Happening]:
        """A mask that is not addressed keeps a look that was set by hand, unless a jump has passed cues of its own."""
        look = self._looks_before[next_cue]
        if not addressed and look == self._scripted:
            return self.show(t, self.look, fade)
        return self._follow_script(t, look, fade)

    def panic(self, t: float) -> None:
        fade = 0.0 if self.panicked else PANIC_FADE_S
        self.panicked = True
        self._ramp = (t, fade, self.light(t), 0.0)

    def reset(self, t: float) -> list[Happening]:
        self.panicked = False
        self._scripted = self._opening
        return self.show(t, self._opening, None)

    def show(self, t: float, look: Look, fade: float | None) -> list[Happening]:
        changes: list[Happening] = [LookChanged(t, self.look, look, fade, self.index)] if look != self.look else []
        if changes:
            self.look = look
        level = 0.0 if self.dark else look.brightness
        if level != self._ramp[3]:
            self._ramp = (t, LIGHT_FADE_S if fade is None else fade, self.light(t), level)
        return changes

    def _follow_script(self, t: float, look: Look, fade: float | None, named: Iterable[str] = ()) -> list[Happening]:
        """The script's look replaces the operator's, except a brightness, blackout or puppet that it leaves alone."""
        unchanged = [n for n in _HELD if getattr(look, n) == getattr(self._scripted, n)]
        self._scripted = look
        held = {name: getattr(self.look, name) for name in unchanged if name not in named}
        return self.show(t, replace(look, **held), fade)
