"""The outlines of one character's features at rest, on its left side (+x). The mesh and the paint both follow them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
from numpy.typing import ArrayLike

from stage.face.space import EYE_X, EYE_Y, MOUTH_Y
from stage.geometry import Floats
from stage.production.faces.character import LID_STATIONS, Character

UPPER_LID_SHARE = 0.86  # of the way that the lids travel to meet
CREASE_MM = 3.6  # above the open lid's edge
TEETH_EDGE_Y = MOUTH_Y - 3.2
CHIN_Y = -98.0
LID_STOPS = np.sin(np.linspace(-1, 1, LID_STATIONS) * 1.2) / np.sin(1.2)  # closer near the corners, where lids bend


@dataclass(frozen=True)
class _Profile:
    """A spline from one corner (-1) to the other (1), or from the middle (0) to a corner."""

    stations: Sequence[float]
    heights: Sequence[float]
    ends: object = "not-a-knot"

    @cached_property
    def _spline(self) -> Callable[[ArrayLike], Floats]:
        """Made at first use, so that a start with cached faces does not import scipy.interpolate."""
        spline: Callable[[ArrayLike], Floats]
        spline = scipy.interpolate.CubicSpline(self.stations, self.heights, bc_type=self.ends)
        return spline

    def __call__(self, along: ArrayLike) -> Floats:
        return self._spline(along)


_UPPER_LID = _Profile([-1, -0.85, -0.6, -0.3, 0, 0.3, 0.6, 0.85, 1], [0, 0.2, 0.66, 0.93, 1, 0.94, 0.72, 0.35, 0])
_LOWER_LID = _Profile([-1, -0.88, -0.7, -0.4, 0, 0.25, 0.6, 0.85, 1], [0, 0.22, 0.37, 0.72, 0.98, 1, 0.8, 0.42, 0])
_LEVEL_MIDDLE = ((1, 0.0), "natural")
_SEAM = _Profile([0, 0.3, 0.55, 0.8, 1], [-0.55, 0.35, 0.15, -0.1, 0.6], ends=_LEVEL_MIDDLE)
_UPPER_LIP = _Profile([0, 0.1, 0.22, 0.45, 0.75, 1], [0.84, 0.91, 1, 0.88, 0.47, 0], ends=_LEVEL_MIDDLE)
_LOWER_LIP = _Profile([0, 0.3, 0.6, 0.85, 1], [1, 0.97, 0.76, 0.36, 0], ends=_LEVEL_MIDDLE)


def curve(points: Sequence[Sequence[float]] | Floats, count: int = 24, closed: bool = False) -> Floats:
    """`count` points along a smooth line through these."""
    knots = np.array([*points, points[0]] if closed else points, np.float64)
    lengths = np.cumsum([0, *np.sqrt(np.linalg.norm(np.diff(knots, axis=0), axis=1) + 1e-6)])
    spline = scipy.interpolate.CubicSpline(lengths, knots, bc_type="periodic" if closed else "not-a-knot")
    return np.asarray(spline(np.linspace(0, lengths[-1], count)))


@dataclass(frozen=True)
class Anatomy:
    character: Character

    def lids(self, along: ArrayLike) -> tuple[Floats, Floats, Floats]:
        """x, and the y of the upper and lower lids' edges, from the tear duct (-1) to the outer corner (1)."""
        eyes = self.character.eyes
        along = np.asarray(along, np.float64)
        inside = np.clip(along, -1, 1)
        if eyes.upper and eyes.lower:
            edges = scipy.interpolate.PchipInterpolator(LID_STOPS, [eyes.upper, eyes.lower], axis=1)
            upper, lower = EYE_Y + edges(inside)
            return self.eye_middle + 0.5 * eyes.width * along, upper, lower
        middle = EYE_Y - 0.11 * eyes.height
        level = middle + 0.5 * eyes.tilt * along
        upper = 0.56 * eyes.height * _UPPER_LID(inside)
        lower = 0.44 * eyes.height * _LOWER_LID(inside)
        return self.eye_middle + 0.5 * eyes.width * along, level + upper, level - lower

    @property
    def eye_middle(self) -> float:
        return EYE_X - self.character.eyes.inset

    @property
    def duct_x(self) -> float:
        return self.eye_middle - 0.5 * self.character.eyes.width

    def lips(self, x: ArrayLike) -> tuple[Floats, Floats, Floats]:
        """The y of the upper lip's border, of the seam, and of the lower lip's border."""
        lips = self.character.lips
        along = np.minimum(np.abs(np.asarray(x, np.float64)) / self.mouth_corner, 1)
        seam = MOUTH_Y + _SEAM(along)
        level = MOUTH_Y + _SEAM(1) * along
        return np.maximum(level + lips.upper * _UPPER_LIP(along), seam), seam, seam - lips.lower * _LOWER_LIP(along)

    @property
    def mouth_corner(self) -> float:
        return self.character.lips.width / 2

    def brow(self) -> Floats:
        """Its middle line, from head to tail."""
        brows = self.character.brows
        y = EYE_Y + brows.height - 2
        arch = brows.arch
        x = np.array([11.5, 21, 33, 45, 57.5])
        rise = arch * np.array([0, 0.55, 0.97, 0.88, -0.1]) + brows.slant * (x - 34) / 46
        return curve(np.column_stack([x, y + rise - (0, 0, 0, 0, 2)]))

    def jawline(self) -> Floats:
        """From the chin up past the ear to the crown."""
        square = self.character.skin.jaw
        chin = [(-16 - 4 * square, CHIN_Y + 3), (0, CHIN_Y), (16 + 4 * square, CHIN_Y + 3)]
        jaw = [(36.5 + 3 * square, -83), (56 + 4.5 * square, -59), (67.5 + 1.5 * square, -27)]
        return curve([*chin, *jaw, (73.5, 10), (75, 50), (64, 92), (34, 118), (0, 125), (-34, 118)], 96)
