"""Gives each frame a refresh of the screen, and the last safe moment to read its pose.

A driver that waits in the swap shows the refresh with every frame. One that queues frames shows it only while its
queue is full. Such a queue is therefore filled now and then for a few frames, each aimed at its own refresh, and is
otherwise kept empty. That is called a probe here.
"""

from collections import deque
from statistics import median

from stage.runtime.refreshes import NEAR, SHORTEST_WAIT_S, Refreshes, Swap

LONGEST_QUEUE = 3
DRAWINGS_KEPT = 180
MARGIN_S = 0.001  # between the slowest recent drawing and the refresh. It grows if the driver needs more
QUEUE_MARGIN_S = 0.004  # more, because a frame that just misses its refresh in a queue goes unseen
MARGIN_DECAY_S = 120.0  # only where a miss is seen at once
PROBE_WAITS = 5
LONGEST_PROBE = 40  # frames
FIRST_PROBE_GAP = 60  # refreshes. It doubles as the period becomes better known
LONGEST_PROBE_GAP_S = 15.0
DRAINING_PACE = 1.35  # periods from frame to frame after a probe: one long pause would show in the face's movement
MOST_FAILED_PROBES = 3
SWAPS_JUDGED = 60


class RefreshSchedule:
    def __init__(self, refreshes: Refreshes, fps: float) -> None:
        self.refreshes = refreshes
        self.stride = max(int(1.05 / (fps * refreshes.period)), 1)  # a screen may be faster than the show
        self.queue: int | None = None  # how many frames the driver would hold; None until the first probe ends
        self.lost = False  # the swaps no longer fit these refreshes
        self.missed = False  # the last frame came a refresh or more late
        self._first_period = refreshes.period
        self._drawings: deque[float] = deque(maxlen=DRAWINGS_KEPT)
        self._extra_margin_s = 0.0
        self._released = deque([True] * SWAPS_JUDGED, maxlen=SWAPS_JUDGED)
        self._shown = refreshes.number + LONGEST_QUEUE + 1  # the first probe must start from an empty queue
        self._target = self._shown
        self._refused = -SWAPS_JUDGED  # the last refresh that showed a frame which was in time for an earlier one
        self._read_at = refreshes.t
        self._probe: list[Swap] | None = []
        self._probe_gap = FIRST_PROBE_GAP
        self._next_probe = 0
        self._failed_probes = 0
        self._draining = False

    def spare_s(self, now: float) -> float:
        """How long other work may take before a usual drawing would miss the next frame's refresh."""
        return self.refreshes.time_of(self._next()) - self._margin_s() - self._usual_drawing_s() - now

    def plan(self, now: float) -> tuple[float, float]:
        """When to read the pose, and the time of the refresh that will show it."""
        refreshes = self.refreshes
        self._target = max(self._next(), refreshes.first_after(now + self._usual_drawing_s() + self._margin_s() / 2))
        refresh = refreshes.time_of(self._target)
        read_at = refresh - self._lead_s()
        if self._probe is not None:
            read_at = now if self._probe else refresh - 0.9 * refreshes.period
        elif self._draining:
            paced = self._read_at + DRAINING_PACE * refreshes.period
            self._draining = paced < read_at
            read_at = min(read_at, paced)
        self._read_at = max(read_at, now)
        return self._read_at, refresh

    def swapped(self, swap: Swap) -> float:
        """Returns the time of the refresh that shows the frame."""
        expected = self._next()
        self._drawings.append(swap.drawn - self._read_at)  # with any oversleeping
        if self.queue == 0:
            self._follow(swap)
            self.missed = self._shown > expected
            return swap.returned
        # A doubtful frame counts as late. At worst the next one then waits a refresh, and the queue is surely empty.
        self._shown = max(self._target, self.refreshes.first_after(swap.drawn + self._margin_s() / 2))
        self.missed = self._shown > expected
        if self._probe is not None:
            self._continue_probe(self._probe, swap)
        elif self._shown >= self._next_probe:
            self._probe = []
        return self.refreshes.time_of(self._shown)

    def _next(self) -> int:
        return self._shown + (1 if self._probe is not None or self._draining else self.stride)

    def _usual_drawing_s(self) -> float:
        return median(list(self._drawings)[-9:] or [0.0])

    def _margin_s(self) -> float:
        least = MARGIN_S if self.queue == 0 else QUEUE_MARGIN_S
        return min(least, self.refreshes.period / 4) + self._extra_margin_s

    def _lead_s(self) -> float:
        """Never so long that a quick frame would catch the refresh before its own."""
        drawings = self._drawings or [0.0]
        allowance = 1.1 if len(drawings) == DRAWINGS_KEPT else 1.5  # the slowest of a few says little
        return min(allowance * max(drawings) + self._margin_s(), min(drawings) + 0.9 * self.refreshes.period)

    def _widen_margin(self, seconds: float) -> None:
        """A frame that was drawn in time missed its refresh: a compositor may want it some milliseconds sooner."""
        self._extra_margin_s = min(self._extra_margin_s + seconds, self.refreshes.period / 2)

    def _follow(self, swap: Swap) -> None:
        refreshes = self.refreshes
        self._shown = refreshes.first_after(swap.returned - (1 - NEAR) * refreshes.period)
        self._extra_margin_s *= 1 - self.stride * refreshes.period / MARGIN_DECAY_S
        self._released.append(refreshes.released(swap))
        if self._released[-1]:
            if self._shown > self._target and swap.drawn < refreshes.time_of(self._target) - self._margin_s():
                if self._shown - self._refused < SWAPS_JUDGED:  # one alone may be this thread waking late
                    self._widen_margin(MARGIN_S)
                self._refused = self._shown
            offset_s = min(max(refreshes.offset_s(swap.returned), -SHORTEST_WAIT_S), SHORTEST_WAIT_S)
            refreshes.correct(self._shown, offset_s, phase_gain=0.1, period_gain=0.002)
        drifted = abs(refreshes.period / self._first_period - 1) > 0.01
        self.lost = drifted or sum(self._released) < SWAPS_JUDGED / 2

    def _continue_probe(self, probe: list[Swap], swap: Swap) -> None:
        probe.append(swap)
        if self.missed and self.queue is None:  # the frames in the queue can no longer be counted
            self.lost = True
        elif self._queue_is_full(probe[-PROBE_WAITS:]):
            self._measure(probe[-PROBE_WAITS:])
            self._failed_probes = 0
            self._end_probe()
        elif len(probe) >= LONGEST_PROBE:
            self._failed_probes += 1
            self.lost = self.queue is None or self._failed_probes >= MOST_FAILED_PROBES
            self._probe_gap = FIRST_PROBE_GAP
            self._end_probe()

    def _queue_is_full(self, swaps: list[Swap]) -> bool:
        """Every swap waited, and they came a period apart."""
        period = self.refreshes.period
        phases = [swap.returned - index * period for index, swap in enumerate(swaps)]
        waited = all(swap.wait_s > SHORTEST_WAIT_S for swap in swaps)
        return len(swaps) == PROBE_WAITS and waited and max(phases) - min(phases) < 2 * NEAR * period

    def _measure(self, swaps: list[Swap]) -> None:
        refreshes = self.refreshes
        number = refreshes.nearest(swaps[-1].returned)
        offset_s = median(refreshes.offset_s(swap.returned) for swap in swaps)
        counted = self._shown - number
        refreshes.correct(number, offset_s, phase_gain=1, period_gain=0 if self.queue is None else 0.7)
        if self.queue is None:
            self.queue = max(counted, 0)
        elif counted < self.queue:  # a frame was in the queue before this probe began
            self._widen_margin(2 * MARGIN_S)
            self._probe_gap = FIRST_PROBE_GAP
        else:
            self._probe_gap = min(2 * self._probe_gap, round(LONGEST_PROBE_GAP_S / refreshes.period))
        self._shown = number + self.queue

    def _end_probe(self) -> None:
        self._probe = None
        self._draining = bool(self.queue)
        self._next_probe = self._shown + self._probe_gap
