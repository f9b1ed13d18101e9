"""A character's motion charts: how an artist's shapes move the skin, sampled over face space."""

from dataclasses import dataclass

import numpy as np

from stage.errors import FileError, Problem
from stage.formats.arrays import decode_named_arrays, encode_arrays
from stage.formats.attachment import Attachment
from stage.geometry import Floats
from stage.vocabulary import SHAPES

MOST_POINTS = 5000
FURTHEST_MM = 200
_MOST_BYTES = 1000 + 4 * 3 * MOST_POINTS


@dataclass(frozen=True, eq=False)
class Charts:
    points: Floats  # (points, 2)
    movements: dict[str, Floats]  # by shape, (points, 3): x and y in millimetres, and the change in light

    def encoded(self) -> bytes:
        arrays = {name: values.astype(np.float32) for name, values in {"points": self.points, **self.movements}.items()}
        return encode_arrays(arrays)


def decode_charts(file: Attachment) -> Charts:
    damaged = FileError(Problem(file.path, None, "is damaged; import the head again"))
    try:
        arrays = decode_named_arrays(file.content, ("points", *SHAPES), _MOST_BYTES)
    except ValueError:
        raise damaged from None
    within_reach = all((np.abs(array) <= FURTHEST_MM).all() for array in arrays.values())
    points = arrays.pop("points", np.empty(0))
    if not within_reach or points.shape[1:] != (2,) or len(points) < 3:
        raise damaged
    if any(movement.shape != (len(points), 3) for movement in arrays.values()):
        raise damaged
    return Charts(points.astype(np.float64), {name: array.astype(np.float64) for name, array in arrays.items()})
