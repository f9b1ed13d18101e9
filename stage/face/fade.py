"""A vector that eases towards each new target, as a function of time alone."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

MOST_MOVES = 32
_INSTANT_S = 1e-9


def ease(progress: float) -> float:
    """Slow, fast, slow, as onsets were measured to be."""
    progress = min(max(progress, 0.0), 1.0)
    return progress * progress * (3 - 2 * progress)


class Fade:
    """Each move mixes its target over whatever the earlier ones are still doing.

    Restarting from rest instead would jerk, and a fader that sends a hundred targets a second would never get going.
    """

    def __init__(self, value: ArrayLike) -> None:
        self._settled = np.array(value, np.float32)
        self._targets = np.empty((0, len(self._settled)), np.float32)
        self._starts = np.empty(self._targets.shape)
        self._ends = np.empty(0)

    def move(self, t: float, target: ArrayLike, seconds: float, lags: ArrayLike = 0.0) -> None:
        """Each element sets off after its own lag, and all arrive together after `seconds`."""
        finished = np.flatnonzero(self._ends <= t)
        if finished.size:
            self._settle(self._targets[finished[-1]], finished[-1] + 1)
        if len(self._ends) == MOST_MOVES:
            self._settle(self._settled + self._progress(t)[0] * (self._targets[0] - self._settled), 1)
        starts = t + np.minimum(lags, seconds / 2) + np.zeros(len(self._settled))
        self._targets = np.vstack([self._targets, np.asarray(target, np.float32)])
        self._starts = np.vstack([self._starts, starts])
        self._ends = np.append(self._ends, t + seconds)

    def widen(self, count: int) -> None:
        """Add elements that are, and have been, zero."""
        self._settled = np.pad(self._settled, (0, count))
        self._targets = np.pad(self._targets, ((0, 0), (0, count)))
        self._starts = np.pad(self._starts, ((0, 0), (0, count)))

    def at(self, t: float) -> NDArray[np.float32]:
        if not len(self._ends):
            return self._settled.copy()
        if t >= self._ends[-1]:
            return np.array(self._targets[-1])
        progress = self._progress(t)
        uncovered = np.cumprod(1 - progress[::-1], axis=0)[::-1]
        progress[:-1] *= uncovered[1:]
        return np.asarray(self._settled * uncovered[0] + (progress * self._targets).sum(0), np.float32)

    def _progress(self, t: float) -> NDArray[np.float64]:
        ends = self._ends[:, None]
        linear = np.clip(1 - (ends - t) / np.maximum(ends - self._starts, _INSTANT_S), 0, 1)
        return np.asarray(linear * linear * (3 - 2 * linear))

    def _settle(self, value: NDArray[np.floating], moves: int | np.integer) -> None:
        self._settled = value.astype(np.float32)
        self._targets = self._targets[moves:]
        self._starts = self._starts[moves:]
        self._ends = self._ends[moves:]
