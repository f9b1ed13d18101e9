"""Which cue is on standby, and when the next one fires by itself.

The list is linear, as on a lighting desk: a cue is launched, fires after its pre-wait, and the standby moves past it.
All waits are kept in cue time, which stands still during a pause.
"""

import bisect
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from stage.cues.commands import CommandError
from stage.cues.renumbering import Matches, identities, match_cues
from stage.production.show.cue import Cue

_DECIMAL = re.compile(r"(?=\.?\d)(\d*)(?:\.(\d*))?", re.ASCII)


@dataclass(frozen=True)
class CueEvent:
    """A cue is launched, or fires."""

    t: float
    index: int
    fires: bool  # false: it was launched by a follow or by the clock, and its pre-wait begins


@dataclass(frozen=True)
class ListPosition:
    """Where a list stands, by cue number, so that it can be stored and taken up at another time."""

    standby: str | None
    last: str | None
    launched: str | None
    clock: float
    clock_runs: bool
    paused: bool
    fires_in: float | None
    follows_in: float | None


def _without_padding(number: str) -> str:
    decimal = _DECIMAL.fullmatch(number)
    return f"{decimal[1].lstrip('0')}.{(decimal[2] or '').rstrip('0')}" if decimal else number


class CueList:
    def __init__(self, cues: Sequence[Cue]) -> None:
        self._index(cues)
        self.standby = 0  # len(cues) once the show is over
        self.last: int | None = None
        self._launched = -1
        self._fires_at: float | None = None  # when the launched cue's pre-wait ends
        self._follows_at: float | None = None
        self._clock_zero: float | None = None  # when the clock that `at` is read from showed 0
        self._stopped_clock = 0.0
        self._paused_since: float | None = None
        self._paused_for = 0.0

    def _index(self, cues: Sequence[Cue]) -> None:
        self.cues = cues
        self._indexes = {cue.cue.casefold(): index for index, cue in enumerate(cues)}
        self._timed = [(index, cue.at) for index, cue in enumerate(cues) if cue.at is not None]

    @property
    def paused(self) -> bool:
        return self._paused_since is not None

    @property
    def waiting(self) -> int | None:
        """The cue whose pre-wait is running."""
        return None if self._fires_at is None else self._launched

    def number(self, index: int | None) -> str | None:
        return self.cues[index].cue if index is not None and 0 <= index < len(self.cues) else None

    def find(self, number: str) -> int:
        if (index := self._indexes.get(number.casefold())) is None:
            raise CommandError(f"there is no cue {number[:40]}")
        return index

    def unpadded(self, number: str) -> str:
        """The cue that a desk means by 1.000 or 01. A cue with exactly that text comes first."""
        if number.casefold() in self._indexes:
            return number
        alike = [cue.cue for cue in self.cues if _without_padding(cue.cue) == _without_padding(number)]
        if len(alike) > 1:
            raise CommandError(f"cue {number[:40]} could be {' or '.join(alike[:4])}; renumber one of them")
        return alike[0] if alike else number

    def cue_time(self, t: float) -> float:
        return (t if self._paused_since is None else self._paused_since) - self._paused_for

    def clock(self, t: float) -> float:
        """Seconds since the first GO, without pauses and stops."""
        return self._stopped_clock if self._clock_zero is None else self.cue_time(t) - self._clock_zero

    def upcoming(self, t: float) -> tuple[int, float] | None:
        """The next cue that needs no GO, and the seconds until then."""
        due = self._next_due()
        return (due[1], max(due[0] - self.cue_time(t), 0)) if due else None

    def position(self, t: float) -> ListPosition:
        def seconds_until(moment: float | None) -> float | None:
            return None if moment is None else max(moment - self.cue_time(t), 0)

        return ListPosition(
            standby=self.number(self.standby),
            last=self.number(self.last),
            launched=self.number(self._launched),
            clock=self.clock(t),
            clock_runs=self._clock_zero is not None,
            paused=self.paused,
            fires_in=seconds_until(self._fires_at),
            follows_in=seconds_until(self._follows_at),
        )

    def take_up(self, t: float, position: ListPosition) -> None:
        """A cue that is no longer in the list is refused by name."""
        last, launched = (None if n is None else self.find(n) for n in (position.last, position.launched))
        standby = 0
        if position.standby:
            standby = self.find(position.standby)
        elif position.launched:  # the show is over
            standby = len(self.cues)
        self.reset(t)
        now = self.cue_time(t)
        self.standby = standby
        self.last = last
        self._launched = -1 if launched is None else launched
        self._stopped_clock = position.clock
        self._clock_zero = now - position.clock if position.clock_runs else None
        if launched is not None:
            waits = position.fires_in, position.follows_in
            self._fires_at, self._follows_at = (None if wait is None else now + wait for wait in waits)
        self._forget_passed_times(position.clock)
        if position.paused:
            self.pause(t)

    def go(self, t: float) -> list[CueEvent]:
        first = self.cues[self.standby]
        if self.standby == 0 and self._launched < 0 and self._clock_zero is None and first.at:
            self.resume(t)
            self._clock_zero = self.cue_time(t) - self._stopped_clock  # the first cue awaits its time
            return []
        return self.start(t, self.standby)

    def start(self, t: float, index: int) -> list[CueEvent]:
        self.resume(t)
        clock = self.clock(t)
        if index <= self._launched:
            self._index(self.cues)  # after a jump back, times that a reload dropped as past count again
        if index != self._launched + 1:
            clock = self._time_of(index) if index <= self._launched else max(clock, self._time_of(index))
            self._fires_at = None
        self._clock_zero = self.cue_time(t) - clock
        return self._launch(t, self.cue_time(t), index)

    def back(self, t: float) -> None:
        """Stand by on the cue before, as if it had not fired yet."""
        cut_short = self.waiting is not None  # stopping puts that one back on standby
        self.stop(t)
        if not cut_short:
            self.standby = max(self.standby - 1, 0)
        self._launched = self.standby - 1
        self.last = self._launched if self.standby else None
        self._stopped_clock = min(self._stopped_clock, self._time_of(self.standby)) if self.standby else 0.0

    def stop(self, t: float) -> None:
        """Cancel every wait, and hold the clock until the next GO. A cue that was cut short stands by again."""
        self._stopped_clock = self.clock(t)
        if self._fires_at is not None:
            self.standby = self._launched
            self._launched -= 1
        self._fires_at = self._follows_at = self._clock_zero = None
        self.resume(t)

    def reset(self, t: float) -> None:
        self.stop(t)
        self._index(self.cues)
        self.standby = 0
        self.last = None
        self._launched = -1
        self._stopped_clock = 0.0

    def pause(self, t: float) -> None:
        if self._paused_since is None:
            self._paused_since = t

    def resume(self, t: float) -> None:
        if self._paused_since is not None:
            self._paused_for += t - self._paused_since
            self._paused_since = None

    def advance(self, t: float) -> Iterator[CueEvent]:
        """Every event that is due by `t`, each at its own exact time, so that the frame rate changes nothing."""
        while not self.paused and (due := self._next_due()) and due[0] + self._paused_for <= t:
            moment, index = due
            if index == self.waiting:
                yield self._fire(moment + self._paused_for, moment)
            else:
                yield CueEvent(moment + self._paused_for, index, fires=False)
                yield from self._launch(moment + self._paused_for, moment, index)

    def reload(self, t: float, cues: Sequence[Cue], matches: Matches | None = None) -> None:
        """Use an edited list, and keep the place. `matches` says which cue is which, if that is known already."""
        old = self.cues
        kept = match_cues(identities(old), identities(cues)) if matches is None else matches
        in_sequence = self.standby == self._launched + 1
        self._index(cues)

        def surviving(indexes: range, otherwise: int) -> int:
            return next((kept[index] for index in indexes if index in kept), otherwise)

        launched = surviving(range(self._launched, -1, -1), -1)
        if self._launched >= 0 and self._launched not in kept:
            self._fires_at = self._follows_at = None
            launched = max(launched, surviving(range(self._launched + 1, len(old)), 0) - 1)
        elif launched >= 0 and self._follows_at is not None:
            before = old[self._launched].follow or 0
            now = cues[launched].follow
            due = -math.inf if now is None else self._follows_at + now - before
            self._follows_at = due if due > self.cue_time(t) else None
        if self.last is not None:
            last = surviving(range(self.last, -1, -1), -1)
            self.last = last if last >= 0 else None
        self.standby = launched + 1 if in_sequence else surviving(range(self.standby, len(old)), len(cues))
        self._launched = launched
        self._forget_passed_times(self.clock(t))

    def _forget_passed_times(self, clock: float) -> None:
        """An edit never fires a cue: one whose time has already passed waits for GO."""
        self._timed = [(index, at) for index, at in self._timed if index <= self._launched or at >= clock]

    def _launch(self, t: float, moment: float, index: int) -> list[CueEvent]:
        overtaken = [] if self._fires_at is None else [self._fire(t, moment)]
        self._launched = index
        self.standby = index + 1
        self._follows_at = None
        self._fires_at = moment + self.cues[index].pre_wait
        return overtaken if self.cues[index].pre_wait else [*overtaken, self._fire(t, moment)]

    def _fire(self, t: float, moment: float) -> CueEvent:
        follow = self.cues[self._launched].follow
        self.last = self._launched
        self._fires_at = None
        self._follows_at = None if follow is None or self._launched + 1 == len(self.cues) else moment + follow
        return CueEvent(t, self._launched, fires=True)

    def _next_due(self) -> tuple[float, int] | None:
        due = []
        if self._fires_at is not None:
            due.append((self._fires_at, self._launched))
        if self._follows_at is not None and self._launched + 1 < len(self.cues):
            due.append((self._follows_at, self._launched + 1))
        ahead = bisect.bisect_right(self._timed, (self._launched, math.inf))
        if self._clock_zero is not None and ahead < len(self._timed):
            index, at = self._timed[ahead]
            due.append((self._clock_zero + at, index))
        return min(due, default=None)

    def _time_of(self, index: int) -> float:
        """The earliest that the clock can show at a cue."""
        behind = bisect.bisect_right(self._timed, (index, math.inf))
        return self._timed[behind - 1][1] if behind else 0.0


def running_time(cues: Sequence[Cue]) -> float:
    """Seconds from the first GO to the last cue that fires without another."""
    cue_list = CueList(cues)
    return max((event.t for event in [*cue_list.go(0), *cue_list.advance(math.inf)]), default=0.0)
