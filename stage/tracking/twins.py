"""Masks of one layout, which their LEDs cannot tell apart."""

import math
from collections.abc import Sequence

import numpy as np

from stage.geometry import Floats, Pose
from stage.production.calibration.mask import Mask
from stage.tracking.whereabouts import ONE_HEAD_MM, Whereabouts

WAIT_S = 0.3  # after the first twin is seen, for the others to be seen too
SAME_SIGHTING_MM = 1.5 * ONE_HEAD_MM


def group_twins(masks: Sequence[Mask], tolerance_mm: float) -> list[tuple[int, ...]]:
    """The masks' places, by layout. Two files of one layout may differ by `tolerance_mm`, RMS, and in their order."""
    groups: list[tuple[int, ...]] = []
    for index, mask in enumerate(masks):
        alike = [group for group in groups if any(_gap_mm(mask.leds, masks[m].leds) < tolerance_mm for m in group)]
        groups = [group for group in groups if group not in alike]
        groups.append((*sorted(member for group in alike for member in group), index))
    return sorted(groups)


def _gap_mm(first: Floats, second: Floats) -> float:
    """After the best shift and turn. Every mask's axes are roughly the face's, so the nearest LEDs correspond."""
    first = first - first.mean(0)
    second = second - second.mean(0)
    nearest = np.linalg.norm(first[:, None] - second, axis=2).argmin(1)
    if not len(first) == len(second) == len(set(nearest.tolist())):
        return math.inf
    left, _, right = np.linalg.svd(first.T @ second[nearest])
    return float(np.linalg.norm(first @ left @ right - second[nearest]) / math.sqrt(len(first)))


class StartingOrder:
    """Twins that are first seen together take their names from the first camera's left, whichever cameras see them."""

    def __init__(self) -> None:
        self._sightings: list[tuple[float, Pose]] = []
        self._first_t = -math.inf

    def is_waiting(self, t: float) -> bool:
        return bool(self._sightings) and abs(t - self._first_t) < 2 * WAIT_S

    def place(self, t: float, poses: Sequence[Pose], unseen: Sequence[Whereabouts]) -> bool:
        """`poses` are of masks that nobody knows. Gives some of the `unseen` their places, unless it is too soon."""
        if not self.is_waiting(t):
            self._sightings = []
            self._first_t = t
        for pose in poses:
            self._sightings = [
                each for each in self._sightings if math.dist(each[1].position, pose.position) > SAME_SIGHTING_MM
            ]
        self._sightings += [(t, pose) for pose in poses]
        if len(self._sightings) < len(unseen) and abs(t - self._first_t) < WAIT_S:
            return False
        from_left = sorted(self._sightings, key=lambda each: math.atan2(each[1].position[0], each[1].position[2]))
        for whereabouts, sighting in zip(sorted(unseen, key=lambda each: each.turn_to_start), from_left, strict=False):
            whereabouts.remember(*sighting, confirmed=False)
        self._sightings = []
        return True
