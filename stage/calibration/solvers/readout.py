"""A rolling shutter's readout: how fast the spots move, whether a fitted readout can be trusted, and how to say it."""

import numpy as np

from stage.geometry import Floats
from stage.production.calibration.rig_schema import LONGEST_SCAN_MS

NEAREST_NEIGHBOUR_S = 0.024  # over less, noise in the spots and the timestamps would pass for motion
FARTHEST_NEIGHBOUR_S = 0.15
JUMP_PX = 1.5
WORST_UNCERTAINTY_MS, WORST_UNCERTAINTY_SHARE = 1.5, 0.1  # either will do
SHORTEST_READOUT_MS, SIGNIFICANT_DEVIATIONS = 1.5, 3.0  # under either, the shutter is global
BRISKER = "sweep the mask from side to side, about one sweep a second"


def spot_velocities(times: Floats, pixels: Floats) -> Floats:
    """Pixels a second (frames, LEDs, 2), from the frames either side. NaN for a frame that has no such neighbours."""
    before = np.searchsorted(times, times - NEAREST_NEIGHBOUR_S, side="right") - 1
    after = np.searchsorted(times, times + NEAREST_NEIGHBOUR_S)
    inner = np.flatnonzero((before >= 0) & (after < len(times)))
    before, after = before[inner], after[inner]
    back_s = (times[inner] - times[before])[:, None, None]
    on_s = (times[after] - times[inner])[:, None, None]
    arriving = (pixels[inner] - pixels[before]) / back_s
    leaving = (pixels[after] - pixels[inner]) / on_s
    mean = (arriving * back_s + leaving * on_s) / (back_s + on_s)

    # A spot that was taken for another LED seems to jump, and one such speed would outweigh all the true ones.
    change, speed = (np.linalg.norm(each, axis=2, keepdims=True) for each in (leaving - arriving, mean))
    gap_s = np.maximum(back_s, on_s)
    smooth = (change < speed / 2 + JUMP_PX / gap_s) & (gap_s <= FARTHEST_NEIGHBOUR_S)
    velocities = np.full(pixels.shape, np.nan)
    velocities[inner] = np.where(smooth, mean, np.nan)
    return filled_in(velocities)


def filled_in(velocities: Floats) -> Floats:
    """An LED with no velocity of its own (..., LEDs, 2) takes the mean of the others'."""
    known = np.isfinite(velocities)
    counts = known.sum(-2, keepdims=True)
    means = np.nansum(velocities, axis=-2, keepdims=True) / np.where(counts, counts, np.nan)
    return np.where(known, velocities, means)


def trusted_readout(fitted_ms: float, uncertainty_ms: float) -> float | None:
    """Exactly 0 for a global shutter, and None if the mask moved too slowly to tell."""
    if abs(fitted_ms) > LONGEST_SCAN_MS or not uncertainty_ms <= max(
        WORST_UNCERTAINTY_MS, WORST_UNCERTAINTY_SHARE * abs(fitted_ms)
    ):
        return None
    return 0.0 if abs(fitted_ms) < max(SHORTEST_READOUT_MS, SIGNIFICANT_DEVIATIONS * uncertainty_ms) else fitted_ms


def shutter_in_words(readout_ms: float) -> str:
    if not readout_ms:
        return "the camera takes its whole picture at once (a global shutter)"
    way = "top to bottom" if readout_ms > 0 else "bottom to top"
    return f"the camera reads its picture from {way} in {abs(readout_ms):.1f} ms (a rolling shutter)"


def too_slow_in_words(kept_ms: float) -> str:
    kept = f"the saved readout of {kept_ms:g} ms is kept" if kept_ms else "quick moves may be a little off"
    return f"the waving was too slow to time the camera's shutter, so {kept}"
