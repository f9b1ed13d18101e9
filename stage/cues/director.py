"""Carries out commands: runs the cue list, and applies changes made by hand to the script's look."""

import copy
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

from stage.cues.commands import Command, CommandError, Verb
from stage.cues.cuelist import CueEvent, CueList, ListPosition
from stage.cues.happenings import Carried, Gestured, Happening, LineChanged, LookChanged, Refused, Sent
from stage.cues.look import Look
from stage.cues.overrides import overridden
from stage.cues.renumbering import CueIdentity, Matches, identities, match_cues
from stage.errors import UserError
from stage.production.show import Show
from stage.production.show.cue import Cue
from stage.production.show.names import Choice, Names
from stage.production.show.puppet_parts import DRIVERS
from stage.vocabulary import REGIONS

GO_GUARD_S = 0.3
PANIC_FADE_S, LIGHT_FADE_S, FADER_FADE_S = 1.0, 0.2, 0.08
SCRIPT = "script"
_HELD = ("brightness", "blackout", "puppet")  # a puppeteer who was switched off must not come back with the next cue


@dataclass(frozen=True)
class Place:
    """All that is needed to take a show up again: after a crash, or where a take begins."""

    position: ListPosition
    look: Look
    panicked: bool = False
    line: tuple[str, float] | None = None  # a cue, and the seconds into its line


def place_after_edit(place: Place, old: Sequence[CueIdentity], cues: Sequence[Cue]) -> Place:
    """Where a show that stood at `place` would stand, had it been running while its list became `cues`."""
    new = identities(cues)
    matches = match_cues(old, new)
    if list(old) == new or not matches:
        return place
    stand_ins = [
        cues[matches[index]].model_copy(update={"cue": number}) if index in matches else Cue(cue=number)
        for index, (number, *_) in enumerate(old)
    ]
    cue_list = CueList(stand_ins)
    cue_list.take_up(0, place.position)
    cue_list.reload(0, cues, matches)
    return replace(place, position=cue_list.position(0), line=_renumbered_line(place.line, old, cues, matches))


def _renumbered_line(
    line: tuple[str, float] | None, old: Sequence[CueIdentity], cues: Sequence[Cue], matches: Matches
) -> tuple[str, float] | None:
    """A deleted cue's line can still be paused and stopped, under a number that no cue has."""
    if line is None:
        return None
    number = next((cues[after].cue for before, after in matches.items() if old[before][0] == line[0]), "-")
    return number, line[1]


class Director:
    """Times must not run backwards. After each call, `take` returns what happened."""

    def __init__(self, show: Show, names: Names, look: Look | None = None) -> None:
        self.names = names
        self.cue_list = CueList(show.cues)
        self.look = self._opening = self._scripted = look or Look()
        self.panicked = False
        self._use_show(show)
        self._last_go = -math.inf
        self._line: tuple[str, float] | None = None  # the cue, and the cue time at which its line began
        self._ramp = (0.0, 0.0, 1.0, 1.0)  # start, seconds, from, to
        self._happenings: list[Happening] = []

    def _use_show(self, show: Show) -> None:
        self.show = show
        self._looks_before = list(accumulate(show.cues, Look.after, initial=self._opening))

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

    def line(self, t: float) -> tuple[str, float] | None:
        """The cue whose line was started last, and the seconds into it."""
        if self._line is None or self.cue_list.paused:
            return None
        return self._line[0], self.cue_list.cue_time(t) - self._line[1]

    def place(self, t: float) -> Place:
        line = self._line and (self._line[0], self.cue_list.cue_time(t) - self._line[1])
        return Place(self.cue_list.position(t), self.look, self.panicked, line)

    def take_up(self, t: float, place: Place) -> None:
        """A place that names a cue, face or expression that has gone is refused, and nothing changes."""
        look = place.look
        names = self.names
        for choice, words in (
            (names.face, [look.face]),
            (names.expression, look.expression),
            (names.mood, look.mood),
            (names.action_unit, look.action_units),
            (Choice("region", REGIONS), look.puppet),
            (Choice("puppeteer", DRIVERS), look.puppet.values()),
        ):
            for word in words:
                if choice(word) != word:
                    raise CommandError(f"there is no {choice.kind} {word}")
        self.cue_list.take_up(t, place.position)
        self._scripted = self._looks_before[0 if self.cue_list.last is None else self.cue_list.last + 1]
        self.panicked = place.panicked
        self._line = place.line and (place.line[0], self.cue_list.cue_time(t) - place.line[1])
        self._show(t, look, 0.0)
        if line := self.line(t):
            self._happenings.append(LineChanged(t, *line))

    def fork(self) -> "Director":
        """An independent copy. Every field is replaced and never changed in place, so it can be shallow."""
        twin = copy.copy(self)
        twin.cue_list = copy.copy(self.cue_list)
        twin._happenings = []
        return twin

    def take(self) -> list[Happening]:
        happenings = self._happenings
        self._happenings = []
        return happenings

    def advance(self, t: float) -> None:
        self._carry_out(self.cue_list.advance(t))

    def reload(self, t: float, show: Show) -> None:
        self.advance(t)
        old = identities(self.show.cues)
        matches = match_cues(old, identities(show.cues))
        self.cue_list.reload(t, show.cues, matches)
        self._line = _renumbered_line(self._line, old, show.cues, matches)
        self._use_show(show)

    def obey(self, t: float, source: str, command: Command) -> None:
        self.advance(t)
        first = len(self._happenings)
        try:
            done = self._run_list(t, command) or self._override(t, command)
        except UserError as error:
            self._happenings.append(Refused(t, source, str(error)))
        else:
            self._happenings.insert(first, Carried(t, source, done.verb.value, done.argument))
        self.advance(t)

    def _run_list(self, t: float, command: Command) -> Command | None:
        """The command as it was carried out; None where it is not one for the list."""
        cue_list = self.cue_list
        if command.padded:
            command = replace(command, name=cue_list.unpadded(command.name))
        match command.verb:
            case Verb.GO:
                if (number := cue_list.number(cue_list.standby)) is None:
                    raise CommandError("GO refused: no cue is on standby")
                if t - self._last_go < GO_GUARD_S:
                    raise CommandError(f"GO refused: it came within {GO_GUARD_S} s of the last")
                self._last_go = t
                self._resume(t)
                self._carry_out(cue_list.go(t))
                return replace(command, name=number)
            case Verb.START:
                index = cue_list.find(command.name)
                self._resume(t)
                self._carry_out(cue_list.start(t, index))
            case Verb.PLAYHEAD:
                if move := {"next": 1, "previous": -1}.get(command.name):
                    furthest = max(len(cue_list.cues) - 1, cue_list.standby)
                    cue_list.standby = max(min(cue_list.standby + move, furthest), 0)
                else:
                    cue_list.standby = cue_list.find(command.name)
            case Verb.BACK:
                self._silence(t)
                cue_list.back(t)
                self._follow_script(t, self._looks_before[cue_list.standby], None)
            case Verb.STOP:
                self._silence(t)
                cue_list.stop(t)
            case Verb.PANIC:
                self._silence(t)
                cue_list.stop(t)
                fade = 0.0 if self.panicked else PANIC_FADE_S
                self.panicked = True
                self._ramp = (t, fade, self.light(t), 0.0)
            case Verb.RESET:
                self._silence(t)
                cue_list.reset(t)
                self.panicked = False
                self._scripted = self._opening
                self._show(t, self._opening, None)
            case Verb.PAUSE:
                if self.line(t):
                    self._happenings.append(LineChanged(t, None))
                cue_list.pause(t)
            case Verb.RESUME:
                self._resume(t)
            case _:
                return None
        return command

    def _override(self, t: float, command: Command) -> Command:
        if command.verb is Verb.GESTURE:
            name = self.names.gesture(command.name)
            self._happenings.append(Gestured(t, name))
            return replace(command, name=name)
        if command.name == "toggle" and command.verb is Verb.BLACKOUT:
            command = Command(Verb.BLACKOUT, values=(float(not self.dark),))
        look, command = overridden(self.look, command, self.names)
        if command.verb is Verb.BLACKOUT:
            self.panicked = False
        self._show(t, look, FADER_FADE_S if command.values else None)
        return command

    def _carry_out(self, events: Iterable[CueEvent]) -> None:
        for event in events:
            t = event.t
            cue = self.show.cues[event.index]
            if not event.fires:
                self._happenings.append(Carried(t, SCRIPT, Verb.START.value, cue.cue))
                continue
            self.panicked = False
            named = [name for name in _HELD if getattr(cue, name) is not None]
            self._follow_script(t, self._looks_before[event.index + 1], cue.fade, named)
            if cue.gesture:
                self._happenings.append(Gestured(t, cue.gesture))
            if cue.has_line:
                self._line = cue.cue, self.cue_list.cue_time(t)
                self._happenings.append(LineChanged(t, cue.cue))
            self._happenings.extend(Sent(t, message) for message in cue.osc)

    def _follow_script(self, t: float, look: Look, fade: float | None, named: Iterable[str] = ()) -> None:
        """The script's look replaces the operator's, except a brightness, blackout or puppet that it leaves alone."""
        unchanged = [n for n in _HELD if getattr(look, n) == getattr(self._scripted, n)]
        self._scripted = look
        held = {name: getattr(self.look, name) for name in unchanged if name not in named}
        self._show(t, replace(look, **held), fade)

    def _show(self, t: float, look: Look, fade: float | None) -> None:
        if look != self.look:
            self._happenings.append(LookChanged(t, self.look, look, fade))
            self.look = look
        level = 0.0 if self.dark else look.brightness
        if level != self._ramp[3]:
            self._ramp = (t, LIGHT_FADE_S if fade is None else fade, self.light(t), level)

    def _resume(self, t: float) -> None:
        if self.cue_list.paused:
            self.cue_list.resume(t)
            if line := self.line(t):
                self._happenings.append(LineChanged(t, *line))

    def _silence(self, t: float) -> None:
        if self._line:
            self._line = None
            self._happenings.append(LineChanged(t, None))
