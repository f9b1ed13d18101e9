"""Where a show stands, as a value that can be stored."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from stage.cues.commands import CommandError
from stage.cues.cuelist import CueList, ListPosition
from stage.cues.look import Look
from stage.cues.mask_state import LineTime, StoredLook
from stage.cues.renumbering import CueIdentity, Matches, identities, match_cues
from stage.production.show.cue import Cue
from stage.production.show.names import Choice, Names
from stage.production.show.puppet_parts import DRIVERS
from stage.vocabulary import GAZES, REGIONS


@dataclass(frozen=True)
class Place:
    """All that is needed to take a show up again: after a crash, or where a take begins."""

    position: ListPosition
    look: Look  # this and the next two are the first mask's
    panicked: bool = False
    line: LineTime | None = None  # with the seconds into it
    masks: Mapping[str, StoredLook] = field(default_factory=dict)  # each by name, where there are several

    def of_mask(self, index: int, name: str) -> StoredLook | None:
        """None for a mask that has joined the production since."""
        if name in self.masks:
            return self.masks[name]
        return None if index else StoredLook(self.look, self.panicked, self.line)


def check_look(look: Look, names: Names) -> None:
    """Refuses a stored look that names something which has gone."""
    for choice, words in (
        (names.face, [look.face]),
        (names.expression, look.expression),
        (names.mood, look.mood),
        (names.action_unit, look.action_units),
        (Choice("gaze", (*GAZES, *names.masks)), [look.gaze] if isinstance(look.gaze, str) else []),
        (Choice("region", REGIONS), look.puppet),
        (Choice("puppeteer", DRIVERS), look.puppet.values()),
    ):
        for word in words:
            if choice(word) != word:
                raise CommandError(f"there is no {choice.kind} {word}")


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
    masks = {name: replace(at, line=renumbered_line(at.line, old, cues, matches)) for name, at in place.masks.items()}
    line = renumbered_line(place.line, old, cues, matches)
    return replace(place, position=cue_list.position(0), line=line, masks=masks)


def renumbered_line(
    line: LineTime | None, old: Sequence[CueIdentity], cues: Sequence[Cue], matches: Matches
) -> LineTime | None:
    """A deleted cue's line can still be paused and stopped, under a number that no cue has."""
    if line is None:
        return None
    was, slash, mask = line[0].partition("/")
    number = next((cues[after].cue for before, after in matches.items() if old[before][0] == was), "-")
    return number + slash + mask, line[1]
