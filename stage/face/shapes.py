"""The vector of 52 shape weights."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from stage.production.faces.expressions import shapes_named
from stage.vocabulary import SHAPES

Shapes = NDArray[np.float32]
INDEX = {name: number for number, name in enumerate(SHAPES)}


def vector(weights: Mapping[str, float]) -> Shapes:
    """A shape named without its side means both."""
    shapes = np.zeros(len(SHAPES), np.float32)
    for name, weight in weights.items():
        for shape in shapes_named(name):
            shapes[INDEX[shape]] += weight
    return shapes


def region(*beginnings: str) -> Shapes:
    """1 for each shape whose name starts with one of these."""
    return np.array([name.startswith(beginnings) for name in SHAPES], np.float32)


BROWS = region("brow")
MOUTH = region("mouth", "jaw", "tongue", "cheekPuff", "nose")
EYE_LOOKS = region("eyeLook")
_LOOK_LEFT, _LOOK_RIGHT = (
    vector({"eyeLookOutLeft": 1, "eyeLookInRight": 1}),
    vector({"eyeLookInLeft": 1, "eyeLookOutRight": 1}),
)
_LOOK_UP, _LOOK_DOWN = vector({"eyeLookUp": 1}), vector({"eyeLookDown": 1})
_GAZES = np.array(
    [
        vector({f"eyeLook{forward}{side}": 1, f"eyeLook{back}{side}": -1})
        for side, across in (("Left", ("Out", "In")), ("Right", ("In", "Out")))
        for forward, back in (across, ("Up", "Down"))
    ]
)


def looking(x: float, y: float) -> Shapes:
    """Both eyes turned; +x is to the character's left and +y is up."""
    return np.asarray(abs(x) * (_LOOK_LEFT if x > 0 else _LOOK_RIGHT) + abs(y) * (_LOOK_UP if y > 0 else _LOOK_DOWN))


def gazes(shapes: Shapes) -> Shapes:
    """The x and y of the left eye, and of the right, in the terms of `looking`."""
    return np.asarray((_GAZES @ shapes).reshape(2, 2))
