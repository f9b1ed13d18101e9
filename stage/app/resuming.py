"""Saves the show's place as it runs, so that `--resume` can go on from there after a crash."""

import logging
import os
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from stage.app.mask_positions import MaskPositions, Position
from stage.cues import CommandError, Place
from stage.cues.mask_state import StoredLook
from stage.cues.place import place_after_edit
from stage.cues.renumbering import CueIdentity, identities
from stage.devices.worker import Health, Worker
from stage.errors import FileError, Problem
from stage.formats.files import read_bytes, write_atomically
from stage.production.show.cue import Cue
from stage.runtime.status import Status

log = logging.getLogger(__name__)
PLACE = Path("logs/place.json")
WRITE_GAP_S, CLOCK_GAP_S = 0.1, 0.5


class ResumeState(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    format: Literal[1] = 1
    show: Path | None  # relative to the production
    place: Place
    cues: list[CueIdentity] = []  # the list that the place's numbers belong to
    positions: Mapping[str, Position] = {}  # of the masks that were in view, where there are several

    def place_in(self, folder: Path, show: Path | None, cues: Sequence[Cue]) -> Place:
        """The place in that show, which may have been edited since. In another show, the numbers stand."""
        if not (self.cues and self.show and show and (folder / self.show).resolve() == show.resolve()):
            return self.place
        try:
            return place_after_edit(self.place, self.cues, cues)
        except (CommandError, ValidationError) as error:
            log.debug("%s does not agree with itself: %s", PLACE, error)
            return self.place


def read_saved(folder: Path) -> ResumeState | None:
    path = folder / PLACE
    if not path.exists():
        return None
    try:
        return ResumeState.model_validate_json(read_bytes(path, 4_000_000))
    except ValidationError:
        raise FileError(Problem(path, None, "is damaged, or from a newer hypermask")) from None


class ResumeWriter(Worker):
    """Nothing is written until the show has moved, so a restart without `--resume` does not lose the place."""

    def __init__(
        self,
        folder: Path,
        show: Path | None,
        place: Callable[[], Place],
        cues: Callable[[], Sequence[Cue]] = tuple,
        positions: MaskPositions | None = None,
    ) -> None:
        super().__init__("disk")
        self._path = folder / PLACE
        self._place = place
        self._show = _relative(show, folder) if show else None
        self._cues = cues
        self._newest: deque[tuple[Place, Sequence[Cue], Mapping[str, Position]]] = deque(maxlen=1)
        self._identified: Sequence[Cue] = ()
        self._identities: list[CueIdentity] = []
        self._seen = place()
        self._positions = positions
        self._seen_positions = positions.latest if positions else {}
        self._show_has_moved = bool(self._seen_positions)

    def watch(self, status: Status, t_light: float) -> None:
        place = self._place()
        seen = self._seen
        masks_moved = self._masks_moved(status)
        if (
            masks_moved
            or _without_times(place) != _without_times(seen)
            or abs(place.position.clock - seen.position.clock) > CLOCK_GAP_S
        ):
            self._seen = place
            self._show_has_moved = True
            self._newest.append((place, self._cues(), self._seen_positions))

    def _masks_moved(self, status: Status) -> bool:
        if self._positions is None:
            return False
        self._positions.watch(status)
        before = self._seen_positions
        self._seen_positions = self._positions.latest
        return self._seen_positions is not before and (self._show_has_moved or status.handled > 0)

    def serve(self) -> None:
        last_round = False
        while not last_round:
            if self.health.level != "fault":
                self.report(Health("good", "keeping the place"))
            last_round = self.stopping.wait(WRITE_GAP_S)
            if self._newest:
                try:
                    write_atomically(self._path, self._state(*self._newest.pop()).model_dump_json())
                    self.report(Health("good", "keeping the place"))
                except FileError as error:
                    self.report(Health("fault", f"{error}; free some space, or --resume will not find this cue"))

    def _state(self, place: Place, cues: Sequence[Cue], positions: Mapping[str, Position]) -> ResumeState:
        if cues is not self._identified:
            self._identified = cues
            self._identities = identities(cues)
        return ResumeState(show=self._show, place=place, cues=self._identities, positions=positions)


def _without_times(place: Place) -> tuple[object, ...]:
    at = place.position
    stored: Sequence[Place | StoredLook] = [*place.masks.values()] or [place]
    masks = [(each.look, each.panicked, each.line and each.line[0]) for each in stored]
    return at.standby, at.last, at.launched, at.clock_runs, at.paused, masks


def _relative(path: Path, folder: Path) -> Path:
    try:
        return Path(os.path.relpath(path, folder))
    except ValueError:  # another drive, on Windows
        return path.resolve()
