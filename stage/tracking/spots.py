"""The bright spots of one camera frame: all that tracking keeps of a picture."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stage.geometry import Floats

COLUMNS = ("x", "y", "radius", "doubt")


class Window(NamedTuple):
    """A part of the picture, in pixels; right and bottom are just outside it."""

    left: int
    top: int
    right: int
    bottom: int


@dataclass(frozen=True, eq=False)
class Spots:
    """A row for each spot, with COLUMNS in pixels. Columns that are left off the end are zero."""

    array: NDArray[np.float32] = field(default_factory=lambda: np.zeros((0, len(COLUMNS)), np.float32))

    def __post_init__(self) -> None:
        given = np.asarray(self.array)
        if given.ndim == 2 and given.shape[1] == len(COLUMNS):
            array = given.astype(np.float32, order="C")
        else:
            array = np.zeros((len(given), len(COLUMNS)), np.float32)
            if given.size:
                if given.ndim != 2 or not 2 <= given.shape[1] <= len(COLUMNS):
                    raise ValueError(f"spots need a row each of {', '.join(COLUMNS)}, not the shape {given.shape}")
                array[:, : given.shape[1]] = given
        array.setflags(write=False)
        object.__setattr__(self, "array", array)

    def __len__(self) -> int:
        return len(self.array)

    @property
    def xy(self) -> Floats:
        return self.array[:, :2].astype(np.float64)

    @property
    def radius(self) -> Floats:
        return self.array[:, 2].astype(np.float64)

    @property
    def doubt(self) -> Floats:
        """How far the centre may be from a light's, beyond noise: above zero for merged and cut spots."""
        return self.array[:, 3].astype(np.float64)
