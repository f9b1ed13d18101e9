"""Where a performer is, or is likely to come back: all that tells two masks of one layout apart."""

import math

import numpy as np

from stage.geometry import Floats, Pose
from stage.tracking.expectation import FARTHEST_MM, FASTEST_MM_PER_S

PACE_S = 0.25  # over which the velocity is averaged, so that it is that of the walk and not of a nod
WALKS_ON_S, WALKS_ON_MM = 2.0, 800.0  # a hidden performer is expected to go on for about so long, and at most so far
NEAR_MM, SPREAD_MM_PER_S, SPREAD_MM_PER_S2, WIDEST_MM = 25.0, 100.0, 200.0, 1000.0
STAYS, STAYS_WITHIN_MM, WALKING_MM_PER_S = 0.5, 120.0, 300.0  # the chance that one who stood still is there yet
TURN, TURN_PER_S, WIDEST_TURN = 0.15, 1.0, 1.0  # radians
TAIL = 6  # of the Student's t distributions
STAGE_MM = 2500.0  # the spread of a performer who has not been seen yet
FALSE_START_S = 0.5
ONE_HEAD_MM = 130.0  # two masks cannot be nearer


class Whereabouts:
    """Poses are those of the layout's pivot, in the stage's frame."""

    def __init__(self, turn_to_start: int) -> None:
        self.turn_to_start = turn_to_start  # its place from the left, among masks of one layout
        self.pose: Pose | None = None
        self.t = -math.inf
        self.is_sure = False  # that what was seen was a mask of this layout
        self._velocity = np.zeros(3)
        self._confirmed_t = -math.inf

    def remember(self, t: float, pose: Pose, confirmed: bool = True) -> None:
        """So few LEDs that they may be other lights are not `confirmed`."""
        elapsed = t - self.t
        if -PACE_S < elapsed <= 0:  # a late frame
            return
        if self.pose and 0 < elapsed < PACE_S:
            self._velocity = self._velocity + (pose.position - self.pose.position - self._velocity * elapsed) / PACE_S
        else:
            self._velocity = np.zeros(3)
        self.pose = pose
        self.t = t
        self._confirmed_t = t if confirmed else self._confirmed_t

    def forget_false_start(self, t: float) -> None:
        """A first sighting that came to nothing was of other lights."""
        if self._confirmed_t == -math.inf and abs(t - self.t) > FALSE_START_S:
            self.pose = None

    def expected(self, t: float) -> tuple[Floats, float] | None:
        """A place, and the usual distance from it in mm."""
        if self.pose is None:
            return None
        hidden_s = min(abs(t - self.t), 60.0)
        walk = self._velocity * WALKS_ON_S * -math.expm1(-hidden_s / WALKS_ON_S)
        walk *= WALKS_ON_MM / max(math.hypot(*walk), WALKS_ON_MM)
        spread_mm = NEAR_MM + hidden_s * (SPREAD_MM_PER_S + hidden_s * SPREAD_MM_PER_S2)
        return self.pose.position + walk, min(spread_mm, WIDEST_MM)

    def log_chance(self, t: float, pose: Pose) -> float:
        """Of the performer's turning up in that pose, against that of one who has not been seen yet."""
        expected = self.expected(t)
        if expected is None or self.pose is None:
            return 0.0
        place, spread_mm = expected
        stays = STAYS * math.exp(-((math.hypot(*self._velocity) / WALKING_MM_PER_S) ** 2))
        there = _density(math.dist(pose.position, self.pose.position), min(spread_mm, STAYS_WITHIN_MM))
        further = _density(math.dist(pose.position, place), spread_mm)
        cosine = (float((pose.rotation * self.pose.rotation).sum()) - 1) / 2
        turn = min(TURN + TURN_PER_S * abs(t - self.t), WIDEST_TURN)
        turned = -math.log(turn) - 2 * math.log1p((math.acos(min(max(cosine, -1), 1)) / turn) ** 2 / 4)
        fading = math.exp(-abs(t - self.t) / (2 * WALKS_ON_S))  # in the end, how they faced says nothing
        return math.log((stays * there + (1 - stays) * further) * STAGE_MM**2) + fading * turned

    def can_reach(self, t: float, pose: Pose) -> bool:
        if self.pose is None or not self.is_sure:
            return True
        return math.dist(pose.position, self.pose.position) < FARTHEST_MM + FASTEST_MM_PER_S * abs(
            t - self._confirmed_t
        )


def _density(distance_mm: float, spread_mm: float) -> float:
    """On the floor's plane, but for a constant."""
    return float((1 + (distance_mm / spread_mm) ** 2 / TAIL) ** (-TAIL / 2 - 1) / spread_mm**2)
