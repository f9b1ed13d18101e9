"""`expressions.yaml`: expressions and gestures, each a set of action units and shapes."""

import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Annotated

from pydantic import Field

from stage.errors import FileError, suggest
from stage.formats.document import Document, KeyPath, read_yaml
from stage.formats.schema import Fraction, Number, Schema, Seconds
from stage.vocabulary import NEUTRAL, SHAPES

NAME = re.compile(r"\w[\w-]{0,63}")  # it must fit in an OSC address
NAME_CURE = "use only letters, digits, - and _"
Lag = Annotated[Number, Field(ge=0, le=1000)]


class ShapeMix(Schema):
    units: dict[str, Fraction] = Field(default_factory=dict)
    shapes: dict[str, Fraction] = Field(default_factory=dict)


class Expression(ShapeMix):
    onset: Seconds = 0.45
    brows_lag_ms: Lag = 15
    mouth_lag_ms: Lag = 25


class Beat(ShapeMix):
    """One rise and fall within a gesture."""

    at: Seconds = 0
    rise: Seconds = 0.12
    hold: Seconds = 0.15
    fall: Seconds = 0.2


class ExpressionsFile(Schema):
    expressions: dict[str, Expression] = Field(default_factory=dict)
    gestures: dict[str, Annotated[tuple[Beat, ...], Field(min_length=1, max_length=32)]] = Field(default_factory=dict)


class _ActionUnitsFile(Schema):
    units: dict[str, dict[str, Fraction]]


def shapes_named(name: str) -> list[str]:
    """`mouthSmileLeft` is that shape, and `mouthSmile` both sides of it, in any letter case."""
    word = name.casefold()
    return [shape for shape in SHAPES if shape.casefold() in (word, f"{word}left", f"{word}right")]


def unit_named(name: str) -> str:
    """`AU12l` is `12L`."""
    return name.upper().removeprefix("AU").strip().lstrip("0")


def read_action_units(path: Path) -> dict[str, dict[str, float]]:
    """Each unit's shapes. A numbered unit whose shapes all come in pairs has a left and a right half too: 12L, 12R."""
    units = {}
    for name, weights in read_yaml(path).check(_ActionUnitsFile).units.items():
        units[name] = weights
        if name.isdecimal() and all(len(shapes_named(shape)) == 2 for shape in weights):
            for side in ("Left", "Right"):
                units[f"{name}{side[0]}"] = {f"{shape}{side}": weight for shape, weight in weights.items()}
    return units


def read_expressions(path: Path, action_units: Collection[str]) -> ExpressionsFile:
    return check_expressions(read_yaml(path), action_units)


def check_expressions(document: Document, action_units: Collection[str]) -> ExpressionsFile:
    file = document.check(ExpressionsFile)
    for section, names in (("expressions", file.expressions), ("gestures", file.gestures)):
        for name in names:
            if not NAME.fullmatch(name):
                document.complain((section, name), f"{name!r} cannot be a name; {NAME_CURE}")
    for place, mix in _mixes(file):
        check_mix(document, place, mix, action_units)
        if str(place[1]).casefold() == NEUTRAL and (mix.units or mix.shapes):
            document.complain(place, "neutral is the face at rest and cannot be changed; choose another name")
    if document.problems:
        raise FileError(*document.problems)
    return file


def check_mix(document: Document, place: KeyPath, mix: ShapeMix, action_units: Collection[str]) -> None:
    for unit in mix.units:
        if unit_named(unit) not in action_units:
            numbers = ", ".join(name for name in action_units if name.isdecimal())
            document.complain((*place, "units", unit), f"unknown action unit {unit}: choose from {numbers}")
    for shape in mix.shapes:
        if not shapes_named(shape):
            document.complain((*place, "shapes", shape), f"unknown shape {shape}: {suggest(shape, SHAPES)}")


def _mixes(file: ExpressionsFile) -> Iterator[tuple[KeyPath, ShapeMix]]:
    for name, expression in file.expressions.items():
        yield ("expressions", name), expression
    for name, beats in file.gestures.items():
        for number, beat in enumerate(beats):
            yield ("gestures", name, number), beat
