"""Shares one camera's spots out among the masks."""

import math
from collections.abc import Sequence

import numpy as np

from stage.geometry import Floats, Pose
from stage.tracking.cast import Cast, Find, LayoutReading
from stage.tracking.expectation import UPRIGHT_ANYWHERE
from stage.tracking.fit import Observation, observe
from stage.tracking.layout import Indices
from stage.tracking.matching import FEWEST_TO_FIND
from stage.tracking.search import CERTAIN, Candidate
from stage.tracking.spots import Spots
from stage.tracking.view_tracker import ViewReport, ViewTracker

NEIGHBOURHOOD = 1.6  # of a find's radius: the spots that other layouts are tried on
_NO_SPOTS = np.zeros((0, 2))


class CameraTracker:
    """Masks that are followed take their spots first, and only what is left is searched."""

    def __init__(self, views: Sequence[ViewTracker], cast: Cast) -> None:
        self.views = views
        self._cast = cast
        self._before = {False: _NO_SPOTS, True: _NO_SPOTS}  # the spots of the last search, of windows and of all
        self._count = 0  # of this frame's spots

    def update(
        self, t: float, spots: Spots, elsewhere: Sequence[Pose | None], sought: Sequence[int], is_whole: bool
    ) -> list[ViewReport]:
        """`elsewhere` is where other cameras have each mask. Of missing masks, only the `sought` are searched for."""
        seen, usable = observe(self.views[0].layout, spots)
        self._count = len(usable)
        for view in self.views:
            view.begin(t, seen)
        self._follow()
        for mask, (view, pose) in enumerate(zip(self.views, elsewhere, strict=True)):
            if pose and not view.holds:
                view.take(self._open_to(mask), view.to_stage.inverse() @ pose, seen_elsewhere=True)
        self._search(t, seen, sought, is_whole)
        return [view.finish(spots, usable, self._open_to(mask)) for mask, view in enumerate(self.views)]

    def _follow(self) -> None:
        """Each matches among all the spots. Where two want one spot, the one with fewer LEDs tries again without."""
        everything = np.arange(self._count)
        for view in self.views:
            view.match(everything)
        free = np.ones(self._count, bool)
        for view in sorted(self.views, key=lambda view: (-len(view.fit), view.fit.cost) if view.fit else (0, 0.0)):
            if view.fit and not free[view.fit.spots].all():
                view.match(np.flatnonzero(free))
            if view.fit:
                free[view.fit.spots] = False

    def _open_to(self, *masks: int) -> Indices:
        """The spots that no other mask has."""
        free = np.ones(self._count, bool)
        for mask, view in enumerate(self.views):
            if view.fit and mask not in masks:
                free[view.fit.spots] = False
        return free.nonzero()[0]

    def _search(self, t: float, seen: Observation, sought: Sequence[int], is_whole: bool) -> None:
        held = sum(len(view.fit) for view in self.views if view.fit and view.holds)
        if self._count < FEWEST_TO_FIND or held == self._count:
            return
        wanted = [mask for mask, view in enumerate(self.views) if view.needs_search(self._open_to(mask))]
        searchers = [mask for mask in wanted if mask in sought or self.views[mask].holds]
        rows = self._open_to(*wanted)
        if not searchers or len(rows) < FEWEST_TO_FIND:
            return
        finds = self._finds(seen, rows, wanted, searchers, self._before[is_whole])
        self._before[is_whole] = seen.pixels[rows]
        named = self._cast.name(t, finds, wanted) if finds else {}
        for mask, reading in named.items():
            if self._give(mask, reading, wanted):
                wanted.remove(mask)

    def _finds(
        self, seen: Observation, rows: Indices, wanted: list[int], searchers: list[int], before: Floats
    ) -> list[Find]:
        """What is found with one layout is tried with the others, as a part of a mask may fit the wrong one."""
        layouts = [group for group in self._cast.layouts if set(group) & set(wanted)]
        finds: list[Find] = []
        for group in layouts:
            left = sum(mask in searchers for mask in group)
            while left and len(finds) < len(wanted) and (first := self._find(group, rows, before)):
                near = _round_about(seen, rows, first)
                rivals = {other: self._find(other, near, _NO_SPOTS) for other in layouts if other != group}
                fits = {other: rival for other, rival in rivals.items() if rival and _overlap(rival, first)}
                if fits:  # the odds depend on the other spots, so all are weighed among the same
                    first = self._find(group, near, _NO_SPOTS) or first
                fits[group] = first
                best = max(fits, key=lambda each: fits[each].log_odds)
                to_stage = self.views[0].to_stage
                finds.append([LayoutReading(each, to_stage @ fit.fit.pose, fit.log_odds) for each, fit in fits.items()])
                rows = np.setdiff1d(rows, fits[best].fit.spots)
                left -= best == group
        return finds

    def _find(self, group: tuple[int, ...], rows: Indices, before: Floats) -> Candidate | None:
        return self.views[group[0]].find(rows, before, UPRIGHT_ANYWHERE if len(group) > 1 else None)

    def _give(self, mask: int, reading: LayoutReading, unsettled: list[int]) -> bool:
        """The `unsettled` masks lose what they have of its spots."""
        view = self.views[mask]
        pose = view.to_stage.inverse() @ reading.pose
        shift = self.views[reading.masks[0]].layout.leds.mean(0) - view.layout.leds.mean(0)  # between twins' pivots
        found = view.take(self._open_to(*unsettled), Pose(pose.rotation, pose.apply(shift)))
        if found is None or view.fit is None:
            return False
        if found.log_odds >= CERTAIN:
            self._cast.whereabouts[mask].is_sure = True
        for other in self.views:
            if other is not view and other.fit and np.isin(other.fit.spots, view.fit.spots).any():
                if other.holds:
                    other.let_go()
                other.fit = None
        return True


def _round_about(seen: Observation, rows: Indices, found: Candidate) -> Indices:
    middle = found.fit.pixels.mean(0)
    radius = max(math.dist(pixel, middle) for pixel in found.fit.pixels)
    return np.asarray(rows[np.linalg.norm(seen.pixels[rows] - middle, axis=1) < NEIGHBOURHOOD * radius])


def _overlap(first: Candidate, second: Candidate) -> bool:
    return bool(np.isin(first.fit.spots, second.fit.spots).any())
