"""What follows from commands and from the passing of time."""

from dataclasses import dataclass

from stage.cues.look import Look
from stage.production.show.cue import Outgoing


@dataclass(frozen=True)
class Carried:
    """A command was carried out."""

    t: float
    source: str
    command: str
    argument: str


@dataclass(frozen=True)
class Refused:
    t: float
    source: str
    reason: str


@dataclass(frozen=True)
class LookChanged:
    t: float
    before: Look
    look: Look
    fade: float | None  # None: each part of the face fades in its own usual time
    mask: int = 0  # its place among the production's masks


@dataclass(frozen=True)
class Gestured:
    t: float
    name: str
    mask: int = 0


@dataclass(frozen=True)
class LineChanged:
    """A mask speaks a line from `seconds` into it. `cue` is the line's key; None stops the mask's line."""

    t: float
    cue: str | None
    seconds: float = 0.0
    mask: int = 0


@dataclass(frozen=True)
class Swapped:
    """The operator says that these two masks have each other's faces."""

    t: float
    masks: tuple[int, int]


@dataclass(frozen=True)
class Sent:
    t: float
    message: Outgoing


Happening = Carried | Refused | LookChanged | Gestured | LineChanged | Swapped | Sent
