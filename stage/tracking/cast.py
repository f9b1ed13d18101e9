"""Decides which mask a find is: by the evidence of its LEDs, and then by where each performer was."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import product

from stage.geometry import Pose
from stage.production.calibration.mask import Mask
from stage.tracking.twins import StartingOrder, group_twins
from stage.tracking.whereabouts import ONE_HEAD_MM, Whereabouts

CLEAR_LEAD = 3.0  # log odds by which one layout must beat another; until then the mask stays dark
WORTH = 1000.0  # of naming a find at all, so that as many as can be are named
JUST_SEEN_S = 0.1


@dataclass(frozen=True, eq=False)
class LayoutReading:
    """Some spots, taken for one layout."""

    masks: tuple[int, ...]  # all of that layout
    pose: Pose  # on the stage
    log_odds: float


Find = Sequence[LayoutReading]  # one for each layout that the spots are likely to be


class Cast:
    def __init__(self, masks: Sequence[Mask], tolerance_mm: float) -> None:
        self.layouts = group_twins(masks, tolerance_mm)
        self.whereabouts = [Whereabouts(index) for index in range(len(masks))]
        self._orders = {group: StartingOrder() for group in self.layouts if len(group) > 1}

    def has_twin(self, mask: int) -> bool:
        return any(mask in group for group in self._orders)

    def is_waiting(self, t: float) -> bool:
        """Whether a mask has been seen that has no name yet."""
        return any(order.is_waiting(t) for order in self._orders.values())

    def swap(self, a: int, b: int) -> None:
        places = self.whereabouts
        places[a], places[b] = places[b], places[a]
        if not any(a in group and b in group for group in self.layouts):  # the LEDs may prove the operator wrong
            places[a].is_sure = places[b].is_sure = False

    def name(self, t: float, finds: Sequence[Find], wanted: Collection[int]) -> dict[int, LayoutReading]:
        """What each of the `wanted` masks is, of one frame's finds."""
        for whereabouts in self.whereabouts:
            whereabouts.forget_false_start(t)
        named = self._likeliest(t, finds, wanted)
        for group, order in self._orders.items():
            unseen = [mask for mask in group if self.whereabouts[mask].pose is None]
            poses = [named[mask].pose for mask in unseen if mask in named]
            if poses and order.place(t, poses, [self.whereabouts[mask] for mask in unseen]):
                named = self._likeliest(t, finds, wanted)
        waiting = [mask for mask in named if self.has_twin(mask) and self.whereabouts[mask].pose is None]
        return {mask: reading for mask, reading in named.items() if mask not in waiting}

    def _likeliest(self, t: float, finds: Sequence[Find], wanted: Collection[int]) -> dict[int, LayoutReading]:
        """There are four masks at most, so every way of sharing them out is tried."""
        choices = [self._choices(t, find, wanted) for find in finds]
        best: dict[int, LayoutReading] = {}
        best_score = 0.0
        for picks in product(*([*each, None] for each in choices)):
            chosen = [pick for pick in picks if pick]
            named = {mask: reading for _, mask, reading in chosen}
            score = sum(WORTH + pick[0] for pick in chosen)
            if len(named) == len(chosen) and score > best_score:
                best, best_score = named, score
        return best

    def _choices(self, t: float, find: Find, wanted: Collection[int]) -> list[tuple[float, int, LayoutReading]]:
        """A score for each mask that the find may be. They are all of one layout."""
        choices = []
        for reading in find:
            masks = [mask for mask in reading.masks if self._is_there(t, mask, reading.pose)] or reading.masks
            for mask in masks:
                whereabouts = self.whereabouts[mask]
                if mask in wanted and whereabouts.can_reach(t, reading.pose):
                    choices.append((reading.log_odds + whereabouts.log_chance(t, reading.pose), mask, reading))
        strongest = max(reading.log_odds for reading in find)
        choices = [choice for choice in choices if choice[2].log_odds > strongest - 3 * CLEAR_LEAD]
        if not choices:
            return []
        score, _, best = max(choices, key=lambda choice: choice[0])
        if any(reading is not best and other > score - CLEAR_LEAD for other, _, reading in choices):
            return []
        return [choice for choice in choices if choice[2] is best]

    def _is_there(self, t: float, mask: int, pose: Pose) -> bool:
        known = self.whereabouts[mask]
        recent = abs(t - known.t) < JUST_SEEN_S
        return bool(known.pose and recent and math.dist(known.pose.position, pose.position) < ONE_HEAD_MM)
