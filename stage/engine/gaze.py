"""Where a character looks when a cue gives it someone to look at: the audience, or another mask."""

from collections.abc import Sequence

import numpy as np

from stage.face.animator import GAZE_FADE_S
from stage.face.fade import Fade
from stage.geometry import Floats, Pose, unit


class GazeTarget:
    """The weight of the audience, and then of each mask. The eyes move from one to the next as the weights fade."""

    def __init__(self, masks: int) -> None:
        self._choices = np.eye(1 + masks)
        self._weights = Fade(self._choices[0])

    def turn_to(self, t: float, mask: int | None, fade: float | None) -> None:
        """None is the audience."""
        self._weights.move(t, self._choices[0 if mask is None else 1 + mask], GAZE_FADE_S if fade is None else fade)

    def direction(self, t: float, pose: Pose, own_eyes: Floats, eyes: Sequence[Floats | None]) -> Floats:
        """A unit vector in the mask's frame. `own_eyes` is in that frame too, and `eyes` are on the stage.

        The audience is where the first camera is. It stands in for a mask that has not been seen yet.
        """
        towards = audience = unit(-pose.position @ pose.rotation)
        if not eyes:
            return audience
        for weight, theirs in zip(self._weights.at(t).tolist()[1:], eyes, strict=True):
            if weight and theirs is not None:
                towards = towards + weight * (unit(pose.inverse().apply(theirs) - own_eyes) - audience)
        return unit(towards)
