"""Where each mask stood, so that after `--resume` the masks of one layout have the faces that they had.

A new tracker numbers such masks from the left, and knows nothing of the crossings and swaps before the crash.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import combinations, permutations

from stage.cues import Command, Verb
from stage.engine import Production
from stage.runtime.status import Status
from stage.tracking.twins import group_twins

Position = tuple[float, float, float]  # on the stage, in millimetres
SOURCE = "resume"
LOOK_GAP_S = 0.5
WAIT_FOR_ALL_S = 0.5  # from the first mask that is found; any others may be off stage
MOVED_MM = 100.0
UNKNOWN_MM = 500.0  # a mask that is further than this from a saved position is more likely one that had none


class MaskPositions:
    """For the drawing thread. `latest` is replaced when the masks have moved; it stays empty for a single mask."""

    def __init__(
        self, production: Production, saved: Mapping[str, Position], post: Callable[[str, Command], None]
    ) -> None:
        self.latest = saved
        self._names = production.mask_names
        self._post = post
        self._alike = _alike(production) if saved else set()
        self._restoring = bool(self._alike)
        self._first_found_t = math.inf
        self._next_look_t = 0.0 if len(self._names) > 1 else math.inf

    def watch(self, status: Status) -> None:
        t = status.first.picture.t
        if t < self._next_look_t or not (found := _tracked(status)):
            return
        if self._restoring:
            self._first_found_t = min(self._first_found_t, t)
            if len(found) < len(self._names) and t < self._first_found_t + WAIT_FOR_ALL_S:
                return
            self._restoring = False
            self._swap_into(self._likeliest_names(found))
        elif found.keys() != self.latest.keys() or any(math.dist(found[n], self.latest[n]) > MOVED_MM for n in found):
            self.latest = found
        self._next_look_t = t + LOOK_GAP_S

    def _likeliest_names(self, found: Mapping[str, Position]) -> Sequence[str]:
        """For each mask as the tracker has named it, the name that it had before."""

        def is_possible(order: Sequence[str]) -> bool:
            pairs = zip(self._names, order, strict=True)
            return all(now == was or frozenset((now, was)) in self._alike for now, was in pairs)

        def moved_mm(order: Sequence[str]) -> float:
            pairs = [(now, was) for now, was in zip(self._names, order, strict=True) if now in found]
            saved = self.latest
            return math.hypot(
                *(math.dist(found[now], saved[was]) if was in saved else UNKNOWN_MM for now, was in pairs)
            )

        return min(filter(is_possible, permutations(self._names)), key=moved_mm)

    def _swap_into(self, order: Sequence[str]) -> None:
        wearing = list(self._names)
        for index, name in enumerate(order):
            if wearing[index] != name:
                self._post(SOURCE, Command(Verb.SWAP, name, mask=wearing[index]))
                wearing[wearing.index(name)] = wearing[index]
                wearing[index] = name


def _tracked(status: Status) -> dict[str, Position]:
    found = {}
    for mask in status.masks:
        if mask.tracking == "tracked" and (aim := mask.picture.aim):
            x, y, z = aim.pose.position.round().tolist()
            found[mask.name] = x, y, z
    return found


def _alike(production: Production) -> set[frozenset[str]]:
    """The pairs that the tracker cannot tell apart by their LEDs."""
    groups = group_twins(production.masks, production.settings.tracking.led_tolerance_mm)
    names = production.mask_names
    return {frozenset((names[a], names[b])) for group in groups for a, b in combinations(group, 2)}
