"""The base of every file's schema, and the kinds of value that people type."""

import re
import unicodedata
from collections.abc import Collection
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    model_validator,
)

_CLOCK = re.compile(
    r"(?:(?:(\d{1,9}):)?(\d{1,9}):)?(\d+(?:[.,]\d*)?(?:e[-+]\d\d)?|[.,]\d+)\s*(ms|s|secs?|seconds?)?", re.ASCII | re.I
)
_TIME_OF_DAY = re.compile(r":\d\d\s*[ap]\.?\s?m\b|^\d{1,4}[-/.]\d\d?[-/.]\d{1,4}\b", re.I)
_NAME = re.compile(r"[^\W\d_][\w-]{0,31}")
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+")
_PERCENT = re.compile(r"([-+]?\d+(?:[.,]\d+)?)\s*%")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


def _narrow(text: str) -> str:
    """A Japanese keyboard types full-width letters and digits."""
    return unicodedata.normalize("NFKC", text).strip()


def plain_number(text: str) -> float:
    """For seconds, metres and weights, which have no thousands: a comma is a decimal one. Raises ValueError."""
    return float((text if text.isascii() else _narrow(text).replace("\N{MINUS SIGN}", "-")).replace(",", "."))


def plain_key(key: object) -> str:
    """`Pre wait`, `pre-wait` and `PRE_WAIT` are all `pre_wait`."""
    return re.sub(r"[\s_-]+", "_", _narrow(str(key)).casefold())


class Schema(BaseModel):
    """Keys may have any letter case, an empty value means the default, and an unknown key is an error."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, str_strip_whitespace=True, validate_default=True
    )

    @model_validator(mode="before")
    @classmethod
    def _tidy_keys(cls, data: Any) -> Any:
        if isinstance(data, dict):
            return {plain_key(key): value for key, value in data.items() if value is not None}
        return data


def _decimal_point(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    text = _narrow(value).replace("\N{MINUS SIGN}", "-")
    if not _DECIMAL_COMMA.fullmatch(text):
        return text
    if _MAYBE_THOUSANDS.fullmatch(text):
        raise ValueError(f"{text} could be {text.replace(',', '')} or {text.replace(',', '.')}; write one of those")
    return text.replace(",", ".")


def _percent(value: Any) -> Any:
    if isinstance(value, str) and (match := _PERCENT.fullmatch(_narrow(value))):
        return float(match[1].replace(",", ".")) / 100
    return value


def _seconds(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    match = _CLOCK.fullmatch(_narrow(value))
    if match:
        hours, minutes, seconds, suffix = match.groups()
        rest = float(seconds.replace(",", ".") if minutes else _decimal_point(seconds))
        if minutes is None:
            return rest / 1000 if (suffix or "").lower() == "ms" else rest
        if rest < 60 and not suffix and (hours is None or int(minutes) < 60):
            return int(hours or 0) * 3600 + int(minutes) * 60 + rest
    if _TIME_OF_DAY.search(value):
        cause = "a spreadsheet has made a time of day or a date of what was typed"
        raise ValueError(
            f"{value!r} is not a time: {cause}; format the column as text, and type it again as 1:30 or 90"
        )
    raise ValueError(f"{value!r} is not a time; write it as 90, 90s, 1:30 or 0:01:30.5")


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    return folder / Path(str(path).replace("\\", "/"))


def _lower(value: Any) -> Any:
    return value.strip().casefold() if isinstance(value, str) else value


def check_names(names: Collection[str], most: int, taken: Collection[str] = ()) -> None:
    """Each name must do in an OSC address, and in a file's name. Raises ValueError."""
    if len(names) > most:
        raise ValueError(f"names {len(names)} ({', '.join(names)[:200]}), and the limit is {most}")
    for name in names:
        if not _NAME.fullmatch(name):
            raise ValueError(f"{name[:40]!r} cannot be a name; start with a letter, and use letters, digits and _")
        if plain_key(name) in taken:
            raise ValueError(f"{name} has another meaning in a cue; choose another name")


def by_name(most: int, taken: Collection[str] = ()) -> BeforeValidator:
    """For a section of masks or devices."""

    def check(named: Any) -> Any:
        if not isinstance(named, dict):
            return named
        check_names(named, most, taken)
        return {name: entry or {} for name, entry in named.items()}  # a bare name is an entry that changes nothing

    return BeforeValidator(check)


Number = Annotated[float, BeforeValidator(_decimal_point)]
Fraction = Annotated[Number, Field(ge=0, le=1), BeforeValidator(_percent)]
Signed = Annotated[Number, Field(ge=-1, le=1), BeforeValidator(_percent)]
Seconds = Annotated[float, BeforeValidator(_seconds), Field(ge=0, le=7 * 24 * 3600)]
Point = tuple[Number, Number, Number]
Size = tuple[Annotated[int, Field(ge=16, le=8192)], Annotated[int, Field(ge=16, le=8192)]]
Port = Annotated[int, Field(ge=0, le=65535)]
RelativePath = Annotated[Path, AfterValidator(_beside_the_file)]  # relative to the file that names it
AnyCase = BeforeValidator(_lower)  # for a choice: Annotated[Literal["a", "b"], AnyCase]
