"""Carries out commands: runs the one cue list, and applies changes made by hand to each mask's look."""

import copy
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from stage.cues.commands import Command, CommandError, Verb
from stage.cues.cuelist import CueEvent, CueList
from stage.cues.happenings import Carried, Gestured, Happening, LineChanged, Refused, Sent, Swapped
from stage.cues.look import Look
from stage.cues.mask_state import LineTime, MaskState, StoredLook
from stage.cues.overrides import overridden
from stage.cues.place import Place, check_look, renumbered_line
from stage.cues.renumbering import identities, match_cues
from stage.errors import UserError
from stage.production.show import Show
from stage.production.show.names import Names

GO_GUARD_S = 0.3
FADER_FADE_S = 0.08
SCRIPT = "script"


class Director:
    """Times must not run backwards. After each call, `take` returns what happened."""

    def __init__(self, show: Show, names: Names, look: Look | None = None) -> None:
        """Every mask of `names` opens with `look`."""
        self.names = names
        self.show = show
        self.cue_list = CueList(show.cues)
        self.masks = tuple(MaskState(index, name, look or Look(), show.cues) for index, name in enumerate(names.masks))
        self._last_go = -math.inf
        self._happenings: list[Happening] = []

    @property
    def look(self) -> Look:
        """This, `dark` and `light` are the first mask's."""
        return self.masks[0].look

    @look.setter
    def look(self, look: Look) -> None:
        self.masks[0].look = look

    @property
    def panicked(self) -> bool:
        return any(mask.panicked for mask in self.masks)

    @panicked.setter
    def panicked(self, panicked: bool) -> None:
        for mask in self.masks:
            mask.panicked = panicked

    @property
    def dark(self) -> bool:
        return self.masks[0].dark

    def light(self, t: float) -> float:
        return self.masks[0].light(t)

    def line(self, t: float, mask: int = 0) -> LineTime | None:
        """The line that the mask started last, and the seconds into it."""
        return None if self.cue_list.paused else self.masks[mask].place(self.cue_list.cue_time(t)).line

    def place(self, t: float) -> Place:
        places = {mask.name: mask.place(self.cue_list.cue_time(t)) for mask in self.masks}
        first = places[self.masks[0].name]
        several = places if len(places) > 1 else {}
        return Place(self.cue_list.position(t), first.look, first.panicked, first.line, several)

    def take_up(self, t: float, place: Place) -> None:
        """A place that names a cue, face or expression that has gone is refused, and nothing changes."""
        stored = [place.of_mask(mask.index, mask.name) for mask in self.masks]
        for found in filter(None, stored):
            check_look(found.look, self.names)
        self.cue_list.take_up(t, place.position)
        next_cue = 0 if self.cue_list.last is None else self.cue_list.last + 1
        for mask, each in zip(self.masks, stored, strict=True):
            own = each or StoredLook(mask.look_before(next_cue), place.panicked)
            self._happenings += mask.take_up(t, self.cue_list.cue_time(t), own, next_cue)
        self._play_lines(t)

    def fork(self) -> "Director":
        """An independent copy. Every field is replaced and never changed in place, so it can be shallow."""
        twin = copy.copy(self)
        twin.cue_list = copy.copy(self.cue_list)
        twin.masks = tuple(map(copy.copy, self.masks))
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
        self.show = show
        for mask in self.masks:
            mask.line = renumbered_line(mask.line, old, show.cues, matches)
            mask.use_cues(show.cues)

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
                undone = self.show.cues[cue_list.standby : cue_list.standby + 1]
                for mask in self.masks:
                    addressed = all(cue.for_mask(mask.name) for cue in undone)
                    self._happenings += mask.go_to_cue(t, cue_list.standby, None, addressed)
            case Verb.STOP:
                self._silence(t)
                cue_list.stop(t)
            case Verb.PANIC:
                self._silence(t)
                cue_list.stop(t)
                for mask in self.masks:
                    mask.panic(t)
            case Verb.RESET:
                self._silence(t)
                cue_list.reset(t)
                for mask in self.masks:
                    self._happenings += mask.reset(t)
            case Verb.PAUSE:
                if not cue_list.paused:
                    self._pause_lines(t)
                cue_list.pause(t)
            case Verb.RESUME:
                self._resume(t)
            case _:
                return None
        return command

    def _override(self, t: float, command: Command) -> Command:
        if command.mask:
            command = replace(command, mask=self.names.mask(command.mask))
        masks = [mask for mask in self.masks if command.mask in ("", mask.name)]
        if command.verb is Verb.SWAP:
            return self._swap(t, command, masks)
        if command.verb is Verb.GESTURE:
            name = self.names.gesture(command.name)
            self._happenings += [Gestured(t, name, mask.index) for mask in masks]
            return replace(command, name=name)
        if command.name == "toggle" and command.verb is Verb.BLACKOUT:
            command = replace(command, name="", values=(float(not all(mask.dark for mask in masks)),))
        changes = [overridden(mask.look, command, self.names, mask.name) for mask in masks]
        for mask, (look, _) in zip(masks, changes, strict=True):
            if command.verb is Verb.BLACKOUT:
                mask.panicked = False
            self._happenings += mask.show(t, look, FADER_FADE_S if command.values else None)
        return changes[0][1]

    def _swap(self, t: float, command: Command, addressed: Sequence[MaskState]) -> Command:
        """Where there are only two masks, neither need be named."""
        other = self.names.mask(command.name) if command.name else ""
        pair = self.masks if len(self.masks) == 2 else [*addressed, *(m for m in self.masks if m.name == other)]
        if len(self.masks) == 1:
            raise CommandError("there is only one mask, so none to swap it with")
        if len(pair) != 2 or (other and other == command.mask):
            raise CommandError("name the two masks to swap, as in /mask/NAME/swap/OTHER")
        self._happenings.append(Swapped(t, (pair[0].index, pair[1].index)))
        return replace(command, mask=pair[0].name, name=pair[1].name)

    def _carry_out(self, events: Iterable[CueEvent]) -> None:
        for event in events:
            t = event.t
            cue = self.show.cues[event.index]
            if not event.fires:
                self._happenings.append(Carried(t, SCRIPT, Verb.START.value, cue.cue))
                continue
            for mask in self.masks:
                self._happenings += mask.fire(t, self.cue_list.cue_time(t), event.index, cue)
            self._happenings.extend(Sent(t, message) for message in cue.osc)

    def _resume(self, t: float) -> None:
        if self.cue_list.paused:
            self.cue_list.resume(t)
            self._play_lines(t)

    def _play_lines(self, t: float) -> None:
        for mask in self.masks:
            if line := self.line(t, mask.index):
                self._happenings.append(LineChanged(t, *line, mask.index))

    def _pause_lines(self, t: float) -> None:
        """The last mask stops first, so that it does not take over the sound of a line that several speak."""
        self._happenings += [LineChanged(t, None, mask=mask.index) for mask in reversed(self.masks) if mask.line]

    def _silence(self, t: float) -> None:
        self._pause_lines(t)
        for mask in self.masks:
            mask.line = None
