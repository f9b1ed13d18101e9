"""Saves the show's place as it runs, so that `--resume` can go on from there after a crash."""

import os
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from stage.cues import Place
from stage.devices.worker import Health, Worker
from stage.errors import FileError, Problem
from stage.formats.files import read_bytes, write_atomically
from stage.runtime.status import Status

PLACE = Path("logs/place.json")
WRITE_GAP_S, CLOCK_GAP_S = 0.1, 0.5


class ResumeState(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    format: Literal[1] = 1
    show: Path | None  # relative to the production
    place: Place


def read_saved(folder: Path) -> ResumeState | None:
    path = folder / PLACE
    if not path.exists():
        return None
    try:
        return ResumeState.model_validate_json(read_bytes(path, 1_000_000))
    except ValidationError:
        raise FileError(Problem(path, None, "is damaged, or from a newer hypermask; start without --resume")) from None


class ResumeWriter(Worker):
    """Nothing is written until the show has moved, so a restart without `--resume` does not lose the place."""

    def __init__(self, folder: Path, show: Path | None, place: Callable[[], Place]) -> None:
        super().__init__("disk")
        self._path = folder / PLACE
        self._place = place
        self._show = _relative(show, folder) if show else None
        self._newest: deque[Place] = deque(maxlen=1)
        self._seen = place()

    def watch(self, status: Status, t_light: float) -> None:
        place = self._place()
        seen = self._seen
        if (
            _without_times(place) != _without_times(seen)
            or abs(place.position.clock - seen.position.clock) > CLOCK_GAP_S
        ):
            self._seen = place
            self._newest.append(place)

    def serve(self) -> None:
        last_round = False
        while not last_round:
            if self.health.level != "fault":
                self.report(Health("good", "keeping the place"))
            last_round = self.stopping.wait(WRITE_GAP_S)
            if self._newest:
                try:
                    write_atomically(
                        self._path, ResumeState(show=self._show, place=self._newest.pop()).model_dump_json()
                    )
                    self.report(Health("good", "keeping the place"))
                except FileError as error:
                    self.report(Health("fault", f"{error}; free some space, or --resume will not find this cue"))


def _without_times(place: Place) -> tuple[object, ...]:
    at = place.position
    return at.standby, at.last, at.launched, at.clock_runs, at.paused, place.look, place.panicked


def _relative(path: Path, folder: Path) -> Path:
    try:
        return Path(os.path.relpath(path, folder))
    except ValueError:  # another drive, on Windows
        return path.resolve()
