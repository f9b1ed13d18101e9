"""What the automatic path projects: flashes for the delay, stripes and dots for the projector, greys for its gamma."""

import bisect
import math
from dataclasses import dataclass

import numpy as np

from stage.geometry import Floats

FLASH_S = (0.05, 0.14)  # the shortest and the longest time between two changes
FINEST_CELL_PX = 4
DOT_SCATTER = 0.17  # of the spacing. An even grid would match itself when shifted by one dot
HALFTONE_STEPS = 16  # as in code.frag.glsl


@dataclass(frozen=True)
class Code:
    """One frame of white on black. With only a level, it is an even field."""

    level: float = 0.0  # the signal, from 0 to 1
    stripes: tuple[int, int, bool] | None = None  # the axis, a bit of the pixel's Gray code, and whether it is inverted
    halftone: int = HALFTONE_STEPS  # how many pixels in sixteen are lit
    dots: tuple[tuple[int, int], ...] | None = None  # their pixels
    radius_px: float = 0.0  # of a dot


class ShownCodes:
    """Which code left for the projector at which buffer swap."""

    def __init__(self) -> None:
        self.swaps: list[float] = []
        self.codes: list[Code] = []

    def add(self, t_swap: float, code: Code) -> None:
        if not self.codes or code != self.codes[-1]:
            self.swaps.append(t_swap)
            self.codes.append(code)

    def between(self, first: float, last: float) -> list[Code]:
        """All that were the newest at some time between two swaps. Empty if the first is before the record starts."""
        start = bisect.bisect_right(self.swaps, first) - 1
        return self.codes[start : bisect.bisect_right(self.swaps, last)] if start >= 0 else []


def flash_times(seconds: float) -> Floats:
    """When the light changes. The gaps are uneven, so that only one delay fits them."""
    gaps = np.random.default_rng(0).uniform(*FLASH_S, math.ceil(seconds / FLASH_S[0]))
    times = np.cumsum(gaps)
    return np.asarray(times[times < seconds])


def stripe_codes(size: tuple[int, int], level: float) -> list[Code]:
    """Each bit and then its inverse, from the coarsest to the finest."""
    bits = range((max(size) - 1).bit_length() - 1, FINEST_CELL_PX.bit_length() - 2, -1)
    used = [(axis, bit) for bit in bits for axis in (0, 1) if size[axis] > 1 << bit]
    return [Code(level, (axis, bit, inverted)) for axis, bit in used for inverted in (False, True)]


def decode_stripes(readings: dict[Code, Floats]) -> tuple[Floats, Floats]:
    """From the grey levels of some points under `stripe_codes`: the pixel that lights each, and its contrast.

    Stripes that are too fine to be seen give random bits, which move a point only within the last cell that was seen.
    """
    by_stripes = {code.stripes: levels for code, levels in readings.items() if code.stripes}
    count = len(next(iter(by_stripes.values())))
    pixels = np.full((count, 2), (FINEST_CELL_PX - 1) / 2)
    binary = np.zeros((count, 2), bool)
    contrasts = np.zeros(count)
    for axis, bit in sorted({stripes[:2] for stripes in by_stripes}, key=lambda pair: -pair[1]):
        difference = by_stripes[axis, bit, False] - by_stripes[axis, bit, True]
        binary[:, axis] ^= difference > 0
        pixels[:, axis] += binary[:, axis] * (1 << bit)
        contrasts = np.maximum(contrasts, np.abs(difference))
    return pixels, contrasts


def dot_grid(size: tuple[int, int], spacing_px: float) -> Floats:
    """Whole pixels (dots, 2), so that a dot is symmetric whatever the projector's gamma."""
    across, down = (np.arange(spacing_px / 2, side - spacing_px / 2, spacing_px) for side in size)
    even = np.stack(np.meshgrid(across, down), -1).reshape(-1, 2)
    return np.asarray(np.rint(even + spacing_px * np.random.default_rng(0).uniform(-1, 1, even.shape) * DOT_SCATTER))
