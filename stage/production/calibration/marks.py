"""A table of marks: in this frame of a video, this pixel of the projector fell on this anchor."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, Field

from stage.errors import FileError, suggest
from stage.formats.schema import Number, Schema, plain_key
from stage.formats.table import read_table
from stage.production.calibration.mask import ANCHORS

log = logging.getLogger(__name__)
COLUMNS = ("frame", "anchor", "u", "v")
MOST_MARKS = 200


@dataclass(frozen=True)
class FilmedMark:
    frame: int
    anchor: int  # in ANCHORS
    pixel: tuple[float, float]
    line: int | None


def _an_anchor(name: str) -> str:
    if plain_key(name) not in ANCHORS:
        raise ValueError(f"there is no anchor {name[:40]}: {suggest(name, ANCHORS)}")
    return plain_key(name)


class _Row(Schema):
    frame: Annotated[int, Field(ge=0)]
    anchor: Annotated[str, AfterValidator(_an_anchor)]
    u: Number
    v: Number


def read_marks(path: Path, size: tuple[int, int]) -> list[FilmedMark]:
    """`size` is the projector's."""
    document = read_table(path, "marks", COLUMNS, COLUMNS)
    for remark in document.remarks:
        log.info("%s", remark)
    marks = []
    if not 0 < len(document.data["marks"]) <= MOST_MARKS:
        raise document.error(
            (), f"has {len(document.data['marks'])} marks; it needs about 12, and {MOST_MARKS} at most"
        )
    for number, cells in enumerate(document.data["marks"]):
        place = "marks", number
        if row := document.attempt(_Row, cells, place):
            if not (-1 <= row.u <= size[0] and -1 <= row.v <= size[1]):
                outside = f"({row.u:g}, {row.v:g}) is outside a picture of {size[0]}x{size[1]}; check --projector"
                document.complain(place, outside)
            marks.append(FilmedMark(row.frame, ANCHORS.index(row.anchor), (row.u, row.v), document.lines[place]))
    if document.problems:
        raise FileError(*document.problems)
    return marks
