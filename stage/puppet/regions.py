"""Which shapes belong where on the face."""

import numpy as np
from numpy.typing import NDArray

from stage.vocabulary import SHAPES

Shapes = NDArray[np.float32]


def named(*beginnings: str, side: str = "") -> NDArray[np.bool_]:
    return np.array([shape.startswith(beginnings) and shape.endswith(side) for shape in SHAPES])


def _across(shape: str) -> str:
    return shape.replace("Left", "Right") if shape.endswith("Left") else shape.replace("Right", "Left")


BROWS, EYES = named("brow"), named("eye", "cheekSquint")
MOUTH = ~(BROWS | EYES)
IN_REGION = np.array([BROWS, EYES, MOUTH], np.float32)  # in the order of REGIONS
GAZES, BLINKS = named("eyeLook"), named("eyeBlink")
MIRRORED = np.array([SHAPES.index(_across(shape)) for shape in SHAPES])
SIDEWAYS = named("jawLeft", "jawRight", "mouthLeft", "mouthRight")
_OPPOSITES = {"Up": "Down", "Down": "Up", "In": "Out", "Out": "In"}
OPPOSITE_GAZE = np.arange(len(SHAPES))
for _way, _other in _OPPOSITES.items():
    OPPOSITE_GAZE[named(f"eyeLook{_way}")] = np.flatnonzero(named(f"eyeLook{_other}"))
