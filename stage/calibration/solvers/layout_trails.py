"""Follows unnamed spots from frame to frame, and finds the stretches of waving that show a shape best."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from stage.calibration.solvers.mask_views import MERGED_PX, Frames
from stage.geometry import Floats
from stage.production.calibration.mask import FEWEST_LEDS
from stage.tracking.layout import Indices

MOST_SPOTS = 40  # pairing them costs the fourth power of their number
LONGEST_GAP_S = 0.15
SAME_SHIFT = 0.35  # of the usual distance between neighbouring spots
LEAST_REACH_PX = 1.0
SAME_SPOT = 0.3  # of the distance to the spot's nearest neighbour
FOLLOWED_VOTES = 2.0  # so that the mask is not given up for its reflection
STRETCH_GAP_S = 0.4
SHORTEST_STRETCH_S, LONGEST_STRETCH_S = 0.5, 4.0
AMPLE_CHANGE = 0.3  # more than this is as often a stray light as a turn
FEWEST_WHOLE_FRAMES = 6
KEPT_SHARE = 0.7  # of the trails that a stretch begins with
NEIGHBOUR_REACH = 1.5  # times the usual distance to the fourth nearest spot


@dataclass(frozen=True, eq=False)
class Stretch:
    """Frames in which the same spots were followed throughout."""

    times: Floats
    pixels: Floats  # (frames, spots, 2)

    @property
    def change(self) -> float:
        """How much the pattern changed beyond shifting, rolling and growing, as a share of its size."""
        flat = self.pixels[..., 0] + 1j * self.pixels[..., 1]
        flat = flat - flat.mean(1, keepdims=True)
        flat = flat / np.linalg.norm(flat, axis=1, keepdims=True)
        return float(np.sqrt(max(1 - np.abs(flat @ flat.conj().T).min() ** 2, 0)))


def best_stretches(frames: Frames) -> list[Stretch]:
    """The longest, with the most spots and the most turning, come first. None is mostly within a better one."""
    times = np.array([t for t, _ in frames])
    trails = _trails(frames)
    starts = np.unique(np.searchsorted(times, np.arange(times[0], times[-1], STRETCH_GAP_S)))
    found = [stretch for start in starts.tolist() if (stretch := _stretch(times, trails, start))]
    chosen: list[Stretch] = []
    for stretch in sorted(found, key=_merit, reverse=True):
        if all(np.isin(stretch.times, better.times).mean() < 0.5 for better in chosen):
            chosen.append(stretch)
    return chosen


def _merit(stretch: Stretch) -> float:
    seconds = stretch.times[-1] - stretch.times[0]
    return float(min(stretch.change, AMPLE_CHANGE) * (stretch.pixels.shape[1] - 3) * np.sqrt(seconds))


def _trails(frames: Frames) -> list[dict[int, Floats]]:
    """For each frame, its spots by the number of their trail; NaN for one that is missed for a moment.

    A spot that hides or merges for longer comes back with a new number.
    """
    trails: list[dict[int, Floats]] = []
    before = np.zeros((0, 2))
    numbers = np.zeros(0, int)
    followed_t = np.zeros(0)  # when each was last paired with an earlier spot
    last_t = -np.inf
    count = 0
    for t, spots in frames:
        now = spots.xy[spots.doubt < MERGED_PX][:MOST_SPOTS]
        named = count + np.arange(len(now))
        expected = before
        missed = np.zeros(len(before), bool)
        if t - last_t <= LONGEST_GAP_S and min(len(before), len(now)) >= 3:
            missed = t - followed_t <= LONGEST_GAP_S
            expected, earlier, later = _pairs(before, now, np.where(missed, FOLLOWED_VOTES, 1))
            named[later] = numbers[earlier]
            missed[earlier] = False
        followed_t = np.append(np.where(named < count, t, -np.inf), followed_t[missed])
        numbers = np.append(named, numbers[missed])
        before = np.vstack([now, expected[missed]])
        count += len(now)
        last_t = t
        trails.append(dict(zip(numbers.tolist(), np.vstack([now, np.nan * expected[missed]]), strict=True)))
    return trails


def _pairs(before: Floats, now: Floats, votes: Floats) -> tuple[Floats, Indices, Indices]:
    """Where the earlier spots should be now, and which earlier ones are which later ones.

    The mask may move by more than the distance between its LEDs, so its spots are paired as one pattern.
    """
    room = np.sort(cdist(before, before), axis=1)[:, 1]
    reach = max(SAME_SHIFT * float(np.median(room)), LEAST_REACH_PX)
    shifts = (now - before[:, None]).reshape(-1, 2)
    agree = (cdist(shifts, shifts) < reach).reshape(len(shifts), len(before), len(now)).any(2)
    expected = before + shifts[(agree @ votes).argmax()]
    earlier, later = _nearest(expected, now, np.full(len(before), reach))
    # A small turn is nearly an affine map. The ridge holds it still in any direction that the spots do not fix.
    arms = np.column_stack([before - before[earlier].mean(0), np.ones(len(before))])
    used = arms[earlier]
    ridge = np.diag([reach**2, reach**2, 0]) + 1e-9 * np.eye(3)
    expected += arms @ np.linalg.solve(used.T @ used + ridge, used.T @ (now[later] - expected[earlier]))
    return expected, *_nearest(expected, now, np.minimum(SAME_SPOT * room, reach))


def _nearest(expected: Floats, now: Floats, reach: Floats) -> tuple[Indices, Indices]:
    gaps = cdist(expected, now)
    later = gaps.argmin(1)
    earlier = np.flatnonzero((gaps.argmin(0)[later] == np.arange(len(expected))) & (gaps.min(1) <= reach))
    return earlier, later[earlier]


def _stretch(times: Floats, trails: list[dict[int, Floats]], start: int) -> Stretch | None:
    if start + 2 >= len(times):
        return None
    alive = trails[start].keys() & trails[start + 2].keys()
    fewest = max(FEWEST_LEDS, KEPT_SHARE * len(alive))
    end = start
    while end < len(times) and times[end] - times[start] <= LONGEST_STRETCH_S:
        if len(alive & trails[end].keys()) < fewest:
            break
        alive &= trails[end].keys()
        end += 1
    if end == start or times[end - 1] - times[start] < SHORTEST_STRETCH_S:
        return None
    pixels = np.array([[frame[number] for number in sorted(alive)] for frame in trails[start:end]])
    whole = np.isfinite(pixels).all((1, 2))
    if whole.sum() < FEWEST_WHOLE_FRAMES:
        return None
    pixels = _largest_group(pixels[whole])
    return Stretch(times[start:end][whole], pixels) if pixels.shape[1] >= FEWEST_LEDS else None


def _largest_group(pixels: Floats) -> Floats:
    """In slow waving, a lamp or a reflection seems to move with the mask. An LED that goes with them is found later."""
    farthest = np.linalg.norm(pixels[:, :, None] - pixels[:, None], axis=-1).max(0)
    reach = NEIGHBOUR_REACH * np.median(np.sort(farthest, axis=1)[:, FEWEST_LEDS - 1])
    groups = connected_components(farthest < reach)[1]
    return np.asarray(pixels[:, groups == np.bincount(groups).argmax()])
