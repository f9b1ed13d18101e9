"""One cue, as a script or a cue sheet writes it."""

import re
import shlex
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, TypeAdapter, ValidationError

from stage.formats.schema import Fraction, RelativePath, Schema, Seconds, Signed
from stage.production.show.puppet_parts import owned_parts

Gaze = tuple[float, float] | str  # one of GAZES, or a mask's name
OscValue = int | float | str
_WEIGHT = re.compile(r"([^\s=:,;][^=:,;]*?)\s*[=:]\s*([-+]?\d*[.,]?\d+%?)[\s,;]*")
_NUMBER = re.compile(r"\w[\w.+-]{0,31}")


@dataclass(frozen=True)
class Outgoing:
    """An OSC message for one of the desks in `osc.desks`."""

    desk: str  # empty where the production has only one
    address: str
    values: tuple[OscValue, ...] = ()


def _cue_number(text: str) -> str:
    number = text.replace(",", ".")  # a spreadsheet's decimal comma
    if not _NUMBER.fullmatch(number) or number.casefold() in ("next", "previous"):
        raise ValueError(f"{text[:40]!r} cannot be part of an OSC address; use letters, digits and dots, such as 12.5a")
    return number


def _weights(value: Any) -> Any:
    """A cell holds `pleasure=0.5 attention=1` where YAML would hold a mapping."""
    if not isinstance(value, str):
        return value
    text = value.strip().removeprefix("{").removesuffix("}").strip()
    if text.casefold() in ("", "none"):
        return {}
    if len(text) > 2000 or _WEIGHT.sub("", text):
        raise ValueError(f"write {text[:60]!r} as NAME=VALUE NAME=VALUE, or as none")
    return dict(_WEIGHT.findall(text))


def _blend(value: Any) -> Any:
    return {value: 1} if isinstance(value, str) and not re.search("[=:]", value) else _weights(value)


def _gaze(value: Any) -> Any:
    if isinstance(value, str):
        word = value.strip().casefold()
        if word[:1].isalpha():  # the show's reader knows the masks' names
            return word
        parts = re.split(r",\s+|[\s;]+", word.strip("[]() "))
        value = parts if len(parts) > 1 else parts[0].split(",")
    try:
        return TypeAdapter(tuple[Signed, Signed]).validate_python(value)
    except ValidationError:
        raise ValueError("should be audience, free, a mask's name, or x and y from -1 to 1, such as [0.5, 0]") from None


def osc_words(text: str) -> list[OscValue]:
    """The words of a typed OSC message. A number in quotes stays text."""
    words = shlex.split(text, posix=False)
    return [_osc_value(word) for word in words]


def _osc_value(word: str) -> OscValue:
    if re.fullmatch(r"[-+]?\d{1,9}", word):
        return int(word)
    if re.fullmatch(r"[-+]?(\d{1,30}\.\d*|\.\d+)", word):
        return float(word)
    return word[1:-1] if word[0] in "\"'" else word


def _outgoing(value: Any) -> Outgoing:
    words = osc_words(value) if isinstance(value, str) and len(value) <= 1000 else []
    desk = str(words.pop(0)) if words and not str(words[0]).startswith("/") else ""
    if not words or not str(words[0]).startswith("/"):
        raise ValueError("write it as DESK /ADDRESS VALUES, such as: lights /eos/cue/1/5/fire")
    return Outgoing(desk, str(words[0]), tuple(words[1:]))


def _listed(value: Any) -> Any:
    return [line for line in value.splitlines() if line.strip()] if isinstance(value, str) else value


def _ticked(value: Any) -> Any:
    """A tick, or a German or French spreadsheet's true and false."""
    word = value.strip().casefold() if isinstance(value, str) else value
    if word in ("x", "wahr", "vrai"):
        return True
    return False if word in ("falsch", "faux") else word


def mask_names(text: str) -> list[str]:
    """As in `anna, ben` or `anna + ben`. There are none in `all`."""
    return [] if text.strip().casefold() == "all" else re.findall(r"[^\s,;+&/]+", text)


def _names(value: Any) -> Any:
    return mask_names(value) if isinstance(value, str) else value


class MaskCue(Schema):
    """What a cue asks of one mask. A field that is None leaves that part of the look as earlier cues left it."""

    face: str | None = None
    expression: Annotated[dict[str, Fraction], BeforeValidator(_blend)] | None = None
    intensity: Fraction | None = None
    fade: Seconds | None = None
    mood: Annotated[dict[str, Signed], BeforeValidator(_weights)] | None = None
    action_units: Annotated[dict[str, Fraction], BeforeValidator(_weights)] | None = None
    gaze: Annotated[Gaze, PlainValidator(_gaze)] | None = None
    puppet: Annotated[dict[str, str], BeforeValidator(owned_parts)] | None = None
    gesture: str | None = None
    brightness: Fraction | None = None
    blackout: Annotated[bool, BeforeValidator(_ticked)] | None = None
    audio: RelativePath | None = None
    lips: RelativePath | None = None
    say: Annotated[str, Field(max_length=2000)] | None = None

    @property
    def has_line(self) -> bool:
        return bool(self.audio or self.say)


class _CueHeading(Schema):
    cue: Annotated[str, AfterValidator(_cue_number)]
    name: str = ""
    notes: str = ""
    pre_wait: Seconds = 0
    follow: Seconds | None = None
    at: Seconds | None = None


class Cue(MaskCue, _CueHeading):
    """Its own look and line are for the masks that `mask` names, or for all. `masks` adds to that for each."""

    osc: Annotated[tuple[Annotated[Outgoing, PlainValidator(_outgoing)], ...], BeforeValidator(_listed)] = ()
    mask: Annotated[tuple[str, ...], BeforeValidator(_names)] = ()
    masks: dict[str, MaskCue] = Field(default_factory=dict)

    def for_mask(self, name: str) -> MaskCue | None:
        """None if the cue leaves that mask alone."""
        if self.mask:
            shared = name in self.mask
        else:
            shared = not self.masks or any(getattr(self, key) is not None for key in _ASKING)
        own = self.masks.get(name)
        if own is None:
            return self if shared else None
        if not shared and self.mask:
            return own
        replaced = dict.fromkeys(("audio", "lips", "say")) if own.has_line else {}
        return self.model_copy(update=replaced | {key: value for key, value in own if value is not None})

    def line_key(self, mask: str = "") -> str:
        """What the line that this mask speaks in the cue is known by: the cue's number, unless it has its own."""
        own = self.masks.get(mask)
        return f"{self.cue}/{mask}" if own and own.has_line else self.cue

    def lines(self) -> dict[str, MaskCue]:
        """Each part of the cue that has a line, by its `line_key`."""
        parts = {"": self, **self.masks}
        return {self.line_key(mask): part for mask, part in parts.items() if part.has_line}


_ASKING = tuple(key for key in MaskCue.model_fields if key != "fade")
