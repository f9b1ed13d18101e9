"""A character's motion charts: how an artist's shapes move the skin, sampled over face space."""

import io
import zipfile
import zlib
from dataclasses import dataclass

import numpy as np

from stage.errors import FileError, Problem
from stage.formats.attachment import Attachment
from stage.geometry import Floats
from stage.vocabulary import SHAPES

MOST_POINTS, FURTHEST_MM = 5000, 200
_MOST_BYTES = 1000 + 4 * 3 * MOST_POINTS


@dataclass(frozen=True, eq=False)
class Charts:
    points: Floats  # (points, 2)
    movements: dict[str, Floats]  # by shape, (points, 3): x and y in millimetres, and the change in light

    def encoded(self) -> bytes:
        arrays = {name: values.astype(np.float32) for name, values in {"points": self.points, **self.movements}.items()}
        np.savez_compressed(file := io.BytesIO(), allow_pickle=False, **arrays)
        return file.getvalue()


def decode_charts(file: Attachment) -> Charts:
    try:
        with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
            points = _rows(archive, "points", 2)
            movements = {name: _rows(archive, name, 3) for name in SHAPES if f"{name}.npy" in archive.namelist()}
        if len(points) < 3 or any(len(each) != len(points) for each in movements.values()):
            raise ValueError
    except (zipfile.BadZipFile, zlib.error, KeyError, ValueError, EOFError, RuntimeError):
        raise FileError(Problem(file.path, None, "is damaged; import the head again")) from None
    return Charts(points, movements)


def _rows(archive: zipfile.ZipFile, name: str, columns: int) -> Floats:
    """The header's shape is not trusted: numpy would set aside whatever memory it asks for."""
    with archive.open(f"{name}.npy") as member:
        np.lib.format.read_magic(member)
        shape, by_column, kind = np.lib.format.read_array_header_1_0(member)
        rows = np.frombuffer(member.read(_MOST_BYTES), "<f4").reshape(shape, order="F" if by_column else "C")
    if kind != "<f4" or shape[1:] != (columns,) or not (np.abs(rows) <= FURTHEST_MM).all():
        raise ValueError
    return rows.astype(np.float64)
