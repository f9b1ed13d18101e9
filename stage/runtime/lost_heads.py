"""Where the actors are whose masks cannot be seen. One who has turned away still stands in the light."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stage.engine import Picture
from stage.geometry import Floats, Lens, Pose
from stage.projection.heads import Head, HeadShape
from stage.projection.projector_view import head_at

STANDING_KEPT_S, WALKING_KEPT_S = 20.0, 2.0
WALKING_MM_S = 400.0
SURELY_THERE_S = 1.0  # even if a camera seems to see through it
COAST_S = 0.4  # the time constant with which a head that was moving is taken to stop
SPEED_S = 0.15  # and the one over which its speed is measured
GROWTH_MM, GROWTH_S = 20.0, 0.5
SHRINKING_S, SHRUNK_MM = 0.4, 300.0  # a shadow that is given up closes, so that the face comes back gradually


@dataclass
class _LastSeen:
    t: float
    head: Head
    velocity: Floats
    given_up_t: float

    def at(self, t: float) -> Head | None:
        shrunk = max(t - self.given_up_t, 0) / SHRINKING_S
        if not self.t <= t or shrunk >= 1:  # a replay may go back
            return None
        age = t - self.t
        pose = self.head.pose
        coasted = Pose(pose.rotation, pose.position + self.velocity * (COAST_S * -math.expm1(-age / COAST_S)))
        return Head(
            coasted, self.head.radii, self.head.margin_mm + GROWTH_MM * min(age / GROWTH_S, 1) - SHRUNK_MM * shrunk
        )


class LostHeads:
    def __init__(self, shapes: Sequence[HeadShape], cameras: Sequence[Lens]) -> None:
        self._shapes = shapes
        self._cameras = [camera.camera_to_lens.inverse().position for camera in cameras]
        self._seen: list[_LastSeen | None] = [None] * len(shapes)

    def update(self, pictures: Sequence[Picture]) -> list[Head | None]:
        """Once a frame. A mask that has an aim gets its present head, for a projector that loses it a moment sooner."""
        return [self._head(mask, pictures) for mask in range(len(self._shapes))]

    def _head(self, mask: int, pictures: Sequence[Picture]) -> Head | None:
        picture = pictures[mask]
        t = picture.t
        seen = self._seen[mask]
        if picture.aim:
            head = head_at(self._shapes[mask], picture.aim)
            velocity = _velocity(seen, head, t)
            kept_s = WALKING_KEPT_S if math.hypot(*velocity) > WALKING_MM_S else STANDING_KEPT_S
            self._seen[mask] = _LastSeen(t, head, velocity, t + kept_s)
            return head
        lost = seen.at(t) if seen else None
        if seen and lost and seen.t + SURELY_THERE_S < t < seen.given_up_t:
            tracked = [each.aim.pose for each in pictures if each.aim and each.track and each.track.state == "tracked"]
            if any(self._hides(lost, pose) for pose in tracked):
                seen.given_up_t = t
        return lost

    def _hides(self, head: Head, mask: Pose) -> bool:
        """Whether a head there would hide that mask's middle from every camera that the mask faces."""
        cameras = [place for place in self._cameras if (place - mask.position) @ mask.rotation[:, 2] > 0]
        return bool(cameras) and all(head.miss_mm(place, mask.position) < min(head.radii) for place in cameras)


def _velocity(seen: _LastSeen | None, head: Head, t: float) -> Floats:
    if seen is None or not 0 <= t - seen.t < SPEED_S:
        return np.zeros(3)
    step = head.pose.position - seen.head.pose.position
    if math.hypot(*step) > min(head.radii) * 2:  # the masks were swapped
        return np.zeros(3)
    return seen.velocity + (step - seen.velocity * (t - seen.t)) / SPEED_S
