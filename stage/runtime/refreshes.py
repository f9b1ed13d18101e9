"""When a screen refreshes, worked out from the swaps that waited for it. OpenGL has no portable way to ask."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from statistics import median

SHORTEST_WAIT_S = 0.0003  # a swap that waits for nothing may take this long
NEAR = 0.15  # of a period: a swap that returns this close to a refresh was released by it
SEARCH_FRAMES = 48
FILLING_FRAMES = 16  # at the start of a search, while a driver's queue may still have room


@dataclass(frozen=True)
class Swap:
    drawn: float  # when the picture was finished, and the swap was asked for
    returned: float

    @property
    def wait_s(self) -> float:
        return self.returned - self.drawn


@dataclass
class Refreshes:
    """Evenly spaced and numbered. Refresh `number` was the last to be measured, at `t`."""

    period: float
    t: float
    number: int = 0

    def time_of(self, number: int) -> float:
        return self.t + (number - self.number) * self.period

    def first_after(self, t: float) -> int:
        return self.number + math.ceil((t - self.t) / self.period)

    def nearest(self, t: float) -> int:
        return self.number + round((t - self.t) / self.period)

    def offset_s(self, t: float) -> float:
        return t - self.time_of(self.nearest(t))

    def released(self, swap: Swap) -> bool:
        return swap.wait_s > SHORTEST_WAIT_S and abs(self.offset_s(swap.returned)) < NEAR * self.period

    def correct(self, number: int, offset_s: float, phase_gain: float, period_gain: float) -> None:
        """That refresh came `offset_s` later than expected."""
        self.t = self.time_of(number) + phase_gain * offset_s
        self.period += period_gain * offset_s / max(number - self.number, 1)
        self.number = number


def search_delay_s(swaps: Sequence[Swap]) -> float:
    """How long to hold back a search's next frame.

    Every other frame is held for a third of the last wait. With vsync that shortens its own wait; a swap that is
    only slow takes as long as before.
    """
    return swaps[-1].wait_s / 3 if len(swaps) % 2 else 0.0


def find_refreshes(swaps: Sequence[Swap], fps: float) -> Refreshes | None:
    """From the SEARCH_FRAMES of a search. None if there is no vsync, or the computer was too slow to show it."""
    swaps = swaps[FILLING_FRAMES:]
    prompt_wait_s = median(swap.wait_s for swap in swaps[::2])
    delayed_wait_s = median(swap.wait_s for swap in swaps[1::2])
    if prompt_wait_s < 2 * SHORTEST_WAIT_S or delayed_wait_s > 0.85 * prompt_wait_s:
        return None
    times = [swap.returned for swap in swaps]
    gaps = [after - before for before, after in pairwise(times)]
    gap = median(gaps)
    if gap > 1.5 / fps and prompt_wait_s < gap / 2:  # slow drawing may have passed over every other refresh
        return None
    numbers = [0, *accumulate(round(each / gap) for each in gaps)]
    half = len(times) // 2
    period = median((times[i + half] - times[i]) / max(numbers[i + half] - numbers[i], 1) for i in range(half))
    last = median(t + (numbers[-1] - number) * period for t, number in zip(times, numbers, strict=True))
    refreshes = Refreshes(period, last)
    return refreshes if sum(map(refreshes.released, swaps)) > 0.7 * len(swaps) else None
