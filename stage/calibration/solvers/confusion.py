"""Which masks of a production a tracker could take for each other."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np

from stage.calibration.solvers.shared_pattern import FEWEST_SHARED, pattern_gaps
from stage.production.calibration.mask import Mask

SAME_MM = 1.0  # RMS; the tracker calls a looser fit poor
SAME_SIZE = 0.02
# Among many LEDs, a few always lie roughly alike. The widest gap is that between two measurements with a ruler.
FEWEST_SHARED_MM, MM_FOR_EACH_MORE, WIDEST_GAP_MM = 2.0, 0.5, 4.5
CURE = "give one of them another layout, with `hypermask mask export --variant N`"


@dataclass(frozen=True)
class Confusion:
    """`str` gives the warning. One layout on two masks is allowed; the other kinds are worse."""

    names: tuple[str, str]
    kind: Literal["same", "nearly the same", "shared pattern"]
    leds: int  # how many lie alike
    gap_mm: float  # RMS

    def __str__(self) -> str:
        both = " and ".join(self.names)
        if self.kind == "same":
            return (
                f"{both} have the same layout. That is allowed: they are told apart by where they start and by "
                "following each, and the operator can swap them"
            )
        if self.kind == "nearly the same":
            return (
                f"{both} have nearly the same layout: {self.leds} LEDs lie alike within {self.gap_mm:.1f} mm, at some "
                f"distance. A face may go to the wrong mask, and fit it badly; {CURE}"
            )
        return (
            f"{both} share a pattern of {self.leds} LEDs, within {self.gap_mm:.1f} mm. While the others are hidden, "
            f"a face may go to the wrong mask; {CURE}"
        )


def confusions(masks: Mapping[str, Mask]) -> list[Confusion]:
    """One for each pair of these masks, by name, that can be confused."""
    found = (_confusion(names, masks[names[0]], masks[names[1]]) for names in combinations(masks, 2))
    return [each for each in found if each]


def _confusion(names: tuple[str, str], first: Mask, second: Mask) -> Confusion | None:
    gaps = pattern_gaps(first.leds, second.leds)
    shared = max((count for count, gap in gaps.items() if gap <= _confusing_gap_mm(count)), default=0)
    if not shared:
        return None
    if shared < max(len(first.leds), len(second.leds)) - 1:
        return Confusion(names, "shared pattern", shared, gaps[shared])
    scale = np.sqrt(first.leds.var(0).sum() / second.leds.var(0).sum())
    same = shared == len(first.leds) == len(second.leds) and gaps[shared] <= SAME_MM and abs(scale - 1) <= SAME_SIZE
    return Confusion(names, "same" if same else "nearly the same", shared, gaps[shared])


def _confusing_gap_mm(leds: int) -> float:
    return min(FEWEST_SHARED_MM + MM_FOR_EACH_MORE * (leds - FEWEST_SHARED), WIDEST_GAP_MM)
