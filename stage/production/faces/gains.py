"""How strongly a character shows each action unit, as a gain."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PlainSerializer, PlainValidator, TypeAdapter, ValidationError

from stage.formats.document import read_yaml
from stage.formats.schema import Number
from stage.production.faces.expressions import unit_named
from stage.vocabulary import SHAPES

MOST_GAIN = 3
_TABLE = TypeAdapter(dict[str | int, Annotated[Number, Field(ge=0, le=MOST_GAIN)]])
Pairs = tuple[tuple[str, float], ...]  # not a mapping, because a character is used as a key
Units = Mapping[str, NDArray[np.float32]]


def _pairs(value: Any) -> Pairs:
    try:
        table = _TABLE.validate_python(dict(value) if isinstance(value, tuple) else value)
    except ValidationError:
        raise ValueError(f"give each action unit a gain from 0 to {MOST_GAIN}, such as {{12: 1.3, 4L: 0.5}}") from None
    return tuple((unit_named(str(unit)), gain) for unit, gain in table.items())


Gains = Annotated[Pairs, PlainValidator(_pairs), PlainSerializer(lambda pairs: dict(pairs))]


def check_gains(path: Path, gains: Pairs, units: Collection[str]) -> None:
    for unit, _ in gains:
        if unit not in units:
            numbers = ", ".join(name for name in units if name.isdecimal())
            raise read_yaml(path).error(("gains", unit), f"gains: unknown action unit {unit}: choose from {numbers}")


def shape_gains(gains: Pairs, units: Units) -> NDArray[np.float32]:
    """A unit's main shape takes its whole gain, and its lesser shapes their share."""
    factors = np.ones(len(SHAPES), np.float32)
    for unit, gain in gains:
        factors *= 1 + (gain - 1) * units[unit] / units[unit].max()
    return factors
