"""The timing of one screen: when to read the pose for its next frame, and when that frame will leave.

It reads no clock and never sleeps. Times are in seconds.
"""

import logging
import math
from collections import deque
from statistics import median

from stage.runtime.refresh_schedule import RefreshSchedule
from stage.runtime.refreshes import SEARCH_FRAMES, Swap, find_refreshes, search_delay_s

log = logging.getLogger(__name__)

# While a window's refreshes are unknown, frames go slightly faster than `fps`, so that a screen with vsync sets the
# pace, and the pose is read at a fixed share of the frame. What `latency_ms` includes depends on the first figure.
FREE_PACE = 0.97
FREE_READING = 0.4
FIRST_SEARCH_GAP_S = 2.0
LONGEST_SEARCH_GAP_S = 120.0


class ScreenTiming:
    """Call `plan`, read the pose at the time that it gives, draw, swap, and call `swapped`."""

    def __init__(self, fps: float, is_window: bool) -> None:
        """Only a window can have vsync. Whether it does is found out by a search, with frames drawn flat out."""
        self.missed = False  # the last frame came a frame or more late
        self._fps = fps
        self._is_window = is_window
        self._schedule: RefreshSchedule | None = None
        self._search: list[Swap] | None = [] if is_window else None
        self._search_at = math.inf
        self._search_gap_s = FIRST_SEARCH_GAP_S
        self._due = -math.inf
        self._read_at = 0.0
        self._returned: float | None = None
        self._delays: deque[float] = deque([0.0], maxlen=15)

    @property
    def period(self) -> float:
        """The time that there is for each frame."""
        schedule = self._schedule
        return schedule.stride * schedule.refreshes.period if schedule else 1 / self._fps

    @property
    def saved_s(self) -> float:
        """The wait in the driver that a rig's `latency_ms` includes, and that keeping to the refreshes saves.

        At the free pace a driver's queue stays full, unless the screen is faster than that pace. Then a frame waits
        half a refresh on average.
        """
        schedule = self._schedule
        if schedule is None or not schedule.queue:
            return 0.0
        period = schedule.refreshes.period
        return schedule.queue * period if period > FREE_PACE / self._fps else period / 2

    def spare_s(self, now: float) -> float:
        """How long other work may take without costing the next frame its refresh."""
        return self._schedule.spare_s(now) if self._schedule else math.inf

    def plan(self, now: float) -> tuple[float, float]:
        """When to read the pose, and when the frame is expected to leave."""
        if self._schedule:
            self._read_at, leaves = self._schedule.plan(now)
            return self._read_at, leaves
        self._read_at = max(self._due, now) if self._search is None else now + search_delay_s(self._search)
        return self._read_at, self._read_at + median(self._delays)

    def swapped(self, swap: Swap) -> float:
        """Returns when the frame leaves: at its refresh, or where those are unknown, when the swap returned."""
        before = swap.returned if self._returned is None else self._returned
        self._returned = swap.returned
        self._delays.append(swap.returned - self._read_at)
        if schedule := self._schedule:
            was_measured = schedule.queue is not None
            leaves = schedule.swapped(swap)
            if schedule.queue is not None and not was_measured:
                hz = 1 / schedule.refreshes.period
                log.debug("projector: refreshes at %.2f Hz; its driver would queue %d frames", hz, schedule.queue)
            self.missed = schedule.missed
            if schedule.lost:
                self._schedule = None
                self._search_later(swap.returned)
            return leaves
        self.missed = swap.returned - before > 1.5 * self.period
        if self._search is not None:
            self._continue_search(self._search, swap)
        elif swap.returned >= self._search_at:
            self._search = []
        self._keep_free_pace(swap.returned)
        return swap.returned

    def _keep_free_pace(self, returned: float) -> None:
        period = 1 / self._fps
        if self._is_window:
            self._due = max(self._due + FREE_PACE * period, returned + FREE_READING * period)
            self._due = min(self._due, returned + period)  # a search runs ahead of the pace
        else:
            self._due = max(self._due + period, returned - period)

    def _continue_search(self, swaps: list[Swap], swap: Swap) -> None:
        swaps.append(swap)
        if len(swaps) < SEARCH_FRAMES:
            return
        self._search = None
        if refreshes := find_refreshes(swaps, self._fps):
            self._schedule = RefreshSchedule(refreshes, self._fps)
        else:
            self._search_later(swap.returned)

    def _search_later(self, now: float) -> None:
        if self._search_gap_s < LONGEST_SEARCH_GAP_S:
            log.debug("projector: no vsync is seen, so frames keep to projector.fps")
        if now - self._search_at > LONGEST_SEARCH_GAP_S:  # the last search's result held for long
            self._search_gap_s = FIRST_SEARCH_GAP_S
        self._search_at = now + self._search_gap_s
        self._search_gap_s = min(2 * self._search_gap_s, LONGEST_SEARCH_GAP_S)
