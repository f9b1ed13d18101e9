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


@dataclass(frozen=True)
class Gestured:
    t: float
    name: str


@dataclass(frozen=True)
class LineChanged:
    """The line of a cue plays from `seconds` into it; a cue of None stops any line that is playing."""

    t: float
    cue: str | None
    seconds: float = 0.0


@dataclass(frozen=True)
class Sent:
    t: float
    message: Outgoing


Happening = Carried | Refused | LookChanged | Gestured | LineChanged | Sent
