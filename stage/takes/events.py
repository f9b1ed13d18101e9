"""A take's `events.jsonl`: commands, edits, losses of tracking and faults of devices, one JSON object on each line."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, NonNegativeInt, ValidationError, model_validator

from stage.cues import Command, Place, Verb

log = logging.getLogger(__name__)
LONGEST_LINE_BYTES = 100_000
AMENDMENTS = "amendments"  # a folder of the take's production
_VALUE_COUNTS = {Verb.LEVEL: 1, Verb.MOOD: 1, Verb.AU: 1, Verb.BRIGHTNESS: 1, Verb.BLACKOUT: 1, Verb.GAZE: 2}


class DeviceState(BaseModel):
    """A device's health light, from now on."""

    model_config = ConfigDict(frozen=True)

    name: str
    level: Literal["good", "warning", "fault"]
    message: str


class SwapMade(BaseModel):
    """When the tracker carried out a swap, which is a moment after the command."""

    model_config = ConfigDict(frozen=True)

    frame: NonNegativeInt  # the record of `camera.bin` that it came just before
    masks: tuple[NonNegativeInt, NonNegativeInt]


class Event(BaseModel):
    """An event has one of the fields after `source` and `mask`."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    t: Annotated[float, Field(ge=0, lt=1e8)]
    source: str = ""
    mask: NonNegativeInt = 0  # whose `cause` it is
    command: Command | None = None  # as it came in, even if it was then refused
    show: Annotated[str, Field(pattern=r"^\d{1,9}\.yaml$")] | None = None  # an edit, in the take's shows/
    amendment: Annotated[int, Field(ge=1)] | None = None  # faces or expressions, in the take's amendments/
    place: Place | None = None  # where the show stood when the take began
    cause: str | None = None  # why the mask is not tracked from now on; empty when it is again
    swap: SwapMade | None = None
    device: DeviceState | None = None
    recording: Literal["began", "ended", "failed"] | None = None  # older takes have none of these

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if command := self.command:
            named = (command.verb is Verb.GAZE and command.name) or (command.verb, command.name) == (
                Verb.BLACKOUT,
                "toggle",
            )
            if len(command.values) != (0 if named else _VALUE_COUNTS.get(command.verb, 0)):
                raise ValueError("the command has the wrong number of values")
        return self

    def line(self) -> bytes:
        return self.model_dump_json(exclude_defaults=True).encode() + b"\n"


def read_events(path: Path, offset: int = 0, warn: bool = False) -> Iterator[tuple[Event, int]]:
    """Each event from a byte offset on, with the offset after it. A line that a crash cut short is skipped."""
    if not path.is_file():
        return
    with path.open("rb") as file:
        file.seek(offset)
        while line := file.readline(LONGEST_LINE_BYTES):
            offset += len(line)
            try:
                yield Event.model_validate_json(line), offset
            except ValidationError:
                if warn and line.endswith(b"\n") and line.strip():
                    log.warning("%s: passed over a damaged line that ends at byte %d", path, offset)
