"""What is believed about the mask before the spots are looked at: it is upright, or near where it was last seen."""

import math
from dataclasses import dataclass

import numpy as np

from stage.geometry import Floats, Pose, unit
from stage.tracking.fit import PoseFit
from stage.tracking.layout import Layout

UPRIGHT = np.diag([1.0, -1.0, -1.0])
USUAL_TILT = 0.45  # radians from upright
REMEMBERED_S = 2.0
TURN, TURN_PER_S = 0.1, 1.0  # radians that a hidden head usually turns
TRAVEL_MM, TRAVEL_MM_PER_S = 150, 500
FARTHEST_MM, FASTEST_MM_PER_S = 200, 3000  # no head goes further while it is hidden
TAIL = 4  # of the Student's t distributions: surprises do happen
MIRRORED = 0.3  # of the layout's radius: how near to their reflections the LEDs must lie
IMPOSTOR_S, REFLECTION_S = 1.0, 30.0  # how long each is refused
IMPOSTOR_GONE_S = 0.3


@dataclass(frozen=True, eq=False)
class Expectation:
    rotation: Floats
    turn: float  # the usual angle from `rotation`
    position: Floats | None = None
    travel_mm: float = math.inf

    def log_chance(self, pose: Pose) -> float:
        cosine = (float((pose.rotation * self.rotation).sum()) - 1) / 2
        deviations = [math.acos(min(max(cosine, -1), 1)) / self.turn]
        if self.position is not None:
            deviations.append(math.dist(pose.position, self.position) / self.travel_mm)
        return -TAIL * sum(math.log1p(each**2 / TAIL) for each in deviations)


UPRIGHT_ANYWHERE = Expectation(UPRIGHT, USUAL_TILT)


def is_reflection(layout: Layout, fit: PoseFit, original: Pose) -> bool:
    """Whether `fit` is what a mirror would show of a mask at `original`. A reflection is always the further away."""
    here = original.apply(layout.leds)
    there = fit.pose.apply(layout.leds)
    middle = (here.mean(0) + there.mean(0)) / 2
    gap = there.mean(0) - here.mean(0)
    if gap @ middle <= 0 or gap @ gap < (2 * layout.radius_mm) ** 2:
        return False
    normal = unit(gap)
    reflected = here - 2 * np.outer((here - middle) @ normal, normal)
    misses = np.linalg.norm(there[fit.leds, None] - reflected, axis=2).min(1)
    return bool(misses.max() < MIRRORED * layout.radius_mm)


class LastSeen:
    """Where the mask was, and anything else that fits as well but turned up further away than a head can move."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._pose = Pose()
        self._t = -math.inf
        self._sure = False
        self._impostor = Pose()
        self._impostor_t = -math.inf
        self._refused_until = -math.inf

    def remember(self, t: float, pose: Pose, sure: bool) -> None:
        self._pose = pose
        self._t = t
        self._sure = sure

    def forget(self) -> None:
        self._t = -math.inf

    def expectation(self, t: float) -> Expectation:
        hidden_s = t - self._t
        if not 0 <= hidden_s < REMEMBERED_S:
            return UPRIGHT_ANYWHERE
        turn = min(TURN + TURN_PER_S * hidden_s, USUAL_TILT)
        return Expectation(self._pose.rotation, turn, self._pose.position, TRAVEL_MM + TRAVEL_MM_PER_S * hidden_s)

    def refuses(self, t: float, fit: PoseFit) -> bool:
        """Call it with each find, so that an impostor is followed for as long as it stays in view."""
        if 0 <= t - self._impostor_t < IMPOSTOR_GONE_S and _can_reach(self._impostor, fit.pose, t - self._impostor_t):
            self._impostor = fit.pose
            self._impostor_t = t
            return t < self._refused_until
        if not self._sure or t < self._t or _can_reach(self._pose, fit.pose, t - self._t):
            return False
        self._impostor = fit.pose
        self._impostor_t = t
        self._refused_until = t + (REFLECTION_S if is_reflection(self._layout, fit, self._pose) else IMPOSTOR_S)
        return True


def _can_reach(start: Pose, end: Pose, seconds: float) -> bool:
    return math.dist(start.position, end.position) < FARTHEST_MM + FASTEST_MM_PER_S * seconds
