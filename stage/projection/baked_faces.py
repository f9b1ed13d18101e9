"""Characters made ready to draw, from the cache where they have been baked before."""

from collections.abc import Iterator
from dataclasses import fields
from typing import Any

import numpy as np
from pydantic import BaseModel

from stage.face.baking import BakedCharacter
from stage.face.mesh import FaceMesh
from stage.face.mesh.skin import Opening
from stage.face.paint import Paint
from stage.formats.attachment import Attachment
from stage.formats.cache import Arrays, cached_arrays
from stage.production.faces.character import Character


def baked_face(character: Character, width: int) -> BakedCharacter:
    """The same as `BakedCharacter.of`."""
    inputs = [str(width), *_contents(character)]
    arrays = cached_arrays("face", inputs, lambda: _as_arrays(BakedCharacter.of(character, width)))
    openings = tuple(Opening(**_under(f"opening{index}", arrays)) for index in range(arrays["openings"]))
    mesh = FaceMesh(**_under("mesh", arrays), parts=_under("part", arrays), openings=openings)
    return BakedCharacter(character, Paint(**_under("paint", arrays)), mesh)


def _contents(value: object) -> Iterator[str | bytes]:
    """A picture counts by what it holds, so a copy of the production finds the same entry."""
    if isinstance(value, BaseModel):
        for name, field in value:
            yield name
            yield from _contents(field)
    else:
        yield value.content if isinstance(value, Attachment) else repr(value)


def _as_arrays(baked: BakedCharacter) -> Arrays:
    mesh = _fields_of(baked.mesh)
    groups = {"paint": _fields_of(baked.paint), "part": mesh.pop("parts"), "mesh": mesh}
    groups |= {f"opening{index}": _fields_of(opening) for index, opening in enumerate(mesh.pop("openings"))}
    arrays = {f"{group}.{name}": array for group, members in groups.items() for name, array in members.items()}
    return arrays | {"openings": np.array(len(baked.mesh.openings))}


def _fields_of(record: Paint | FaceMesh | Opening) -> dict[str, Any]:
    return {field.name: getattr(record, field.name) for field in fields(record) if field.init}


def _under(group: str, arrays: Arrays) -> dict[str, Any]:
    return {name.partition(".")[2]: array for name, array in arrays.items() if name.startswith(f"{group}.")}
