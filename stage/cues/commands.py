"""The one vocabulary of commands. Keys, MIDI and the console spell them as OSC does."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum, auto

from stage.errors import UserError
from stage.production.show.cue import osc_words

WILDCARDS = frozenset("*?[]{}")


class Verb(StrEnum):
    GO = auto()
    BACK = auto()
    STOP = auto()
    PAUSE = auto()
    RESUME = auto()
    RESET = auto()
    PANIC = auto()
    PLAYHEAD = auto()
    START = auto()
    EXPRESSION = auto()
    LEVEL = auto()
    FACE = auto()
    MOOD = auto()
    AU = auto()
    GAZE = auto()
    GESTURE = auto()
    BRIGHTNESS = auto()
    BLACKOUT = auto()
    PUPPET = auto()
    SWAP = auto()


# The commands that can be for one mask. All the others are for the cue list, of which there is one.
MASK_VERBS = frozenset(
    map(
        Verb,
        ("expression", "level", "face", "mood", "au", "gaze", "gesture", "brightness", "blackout", "puppet", "swap"),
    )
)


@dataclass(frozen=True)
class Command:
    verb: Verb
    name: str = ""
    values: tuple[float, ...] = ()
    padded: bool = field(default=False, compare=False)  # the sender may add zeros to a cue's number: 1.000 for 1
    mask: str = ""  # empty for all of them

    @property
    def argument(self) -> str:
        words = [self.mask and f"{self.mask}:", self.name, *(f"{value:.6g}" for value in self.values)]
        return " ".join(filter(None, words))

    def for_mask(self, mask: str) -> "Command":
        """As it is meant from that mask's own keypad."""
        return replace(self, mask=self.mask or mask) if self.verb in MASK_VERBS else self


class CommandError(UserError):
    pass


def parse_message(address: str, arguments: Sequence[object] = ()) -> Command | None:
    """The command that an OSC message stands for, or None where it is a button's release."""
    parts = address.split("/")
    if parts[0] or not all(parts[1:]) or not WILDCARDS.isdisjoint(address):
        raise CommandError(f"{address[:80]} is not an exact address")
    match parts[1:]:
        case ["mask", mask, first, *rest] if first != "mask":
            command = parse_message("/".join(["", first, *rest]), arguments)
            if command and command.verb not in MASK_VERBS:
                raise CommandError(f"{address[:80]}: there is one cue list for all the masks; leave out /mask/NAME")
            return command and command.for_mask(mask)
        case ["swap"]:
            trigger = Command(Verb.SWAP)
        case ["go"] if arguments and isinstance(arguments[0], str):  # as in QLab; a button sends a number, not text
            if not arguments[0].strip():
                raise CommandError("/go was given an empty cue number; send a number as text, or nothing")
            return Command(Verb.START, arguments[0].strip())
        case ["go" | "back" | "stop" | "pause" | "resume" | "reset" | "panic" as verb]:
            trigger = Command(Verb(verb))
        case ["playhead" | "expression" | "face" | "gesture" | "puppet" | "gaze" | "swap" as verb, name]:
            trigger = Command(Verb(verb), name)
        case ["puppet", region, driver]:
            trigger = Command(Verb.PUPPET, f"{region}={driver}")
        case ["cue", number, "start" | "go"]:
            trigger = Command(Verb.START, number)
        case ["blackout", "toggle"]:
            trigger = Command(Verb.BLACKOUT, "toggle")
        case ["blackout"]:
            return Command(Verb.BLACKOUT, values=(float(_pressed(address, arguments)),))
        case ["brightness"]:
            return Command(Verb.BRIGHTNESS, values=_numbers(address, arguments, 1, 0))
        case ["gaze"]:
            return Command(Verb.GAZE, values=_numbers(address, arguments, 2, -1))
        case ["expression", name, "level"]:
            return Command(Verb.LEVEL, name, _numbers(address, arguments, 1, 0))
        case ["mood", name]:
            return Command(Verb.MOOD, name, _numbers(address, arguments, 1, -1))
        case ["au", name]:
            return Command(Verb.AU, name, _numbers(address, arguments, 1, 0))
        case _:
            raise CommandError(f"{address[:80]} is not a command")
    return trigger if _pressed(address, arguments) else None


def parse_text(text: str) -> Command:
    """A message as a person types it, such as `/mood/pleasure 0.5`."""
    try:
        address, *arguments = osc_words(text)
    except ValueError:
        raise CommandError(f"{text[:80]!r} is not a command; write an OSC address, such as /go") from None
    command = parse_message("/" + str(address).removeprefix("/"), arguments)
    if command is None:
        raise CommandError(f"{text[:80]} does nothing: zero is a button's release")
    return command


def _number(address: str, argument: object) -> float:
    try:
        number = float(argument) if isinstance(argument, int | float | str) else math.nan
    except (ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise CommandError(f"{address[:80]} takes a number, not {str(argument)[:40]!r}")
    return number


def _pressed(address: str, arguments: Sequence[object]) -> bool:
    return not arguments or arguments[0] is None or _number(address, arguments[0]) != 0


def _numbers(address: str, arguments: Sequence[object], count: int, lowest: float) -> tuple[float, ...]:
    if len(arguments) != count:
        raise CommandError(f"{address[:80]} takes {'a number' if count == 1 else 'two numbers'} from {lowest} to 1")
    return tuple(min(max(_number(address, argument), float(lowest)), 1.0) for argument in arguments)
