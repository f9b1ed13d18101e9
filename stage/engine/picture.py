"""What the engine asks the projector to draw."""

from dataclasses import dataclass

from stage.face import Visage
from stage.tracking import Aim, Track


@dataclass(frozen=True)
class Picture:
    t: float  # the time that the face is animated for
    t_light: float  # when the light will reach the mask
    visage: Visage
    brightness: float
    track: Track | None  # the newest that there was
    aim: Aim | None  # None: no light
