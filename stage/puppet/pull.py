"""What one puppeteer asks of the face at one moment. It holds all that is needed to show it, fades included."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

RISE_S = 0.2
HOLD_S = 0.3  # Wi-Fi stalls for this long without anything being wrong
FALL_S = 0.7
STEPS = 255  # weights are kept as bytes, so that a take holds exactly what was shown


def ease(progress: float) -> float:
    progress = min(max(progress, 0.0), 1.0)
    return progress * progress * (3 - 2 * progress)


@dataclass(frozen=True, eq=False)
class Pull:
    t: float
    since: float  # when its source began to fade in
    shapes: NDArray[np.uint8]  # in the order of SHAPES, from 0 to STEPS
    feelings: NDArray[np.uint8]  # in the order of EMOTIONS

    @staticmethod
    def after(last: "Pull | None", t: float, shapes: ArrayLike, feelings: ArrayLike) -> "Pull":
        """A source that comes back while it is fading out rises again from where it was."""
        if last is None:
            since = t
        elif t - last.t <= HOLD_S:
            since = last.since
        else:
            since = t - RISE_S * last._progress(t)
        return Pull(t, since, _bytes(shapes), _bytes(feelings))

    def presence(self, now: float) -> float:
        """1 while its source is sending, and 0 once it has been silent for a second."""
        return ease(self._progress(now))

    def _progress(self, now: float) -> float:
        return max(min((now - self.since) / RISE_S, 1 - (now - self.t - HOLD_S) / FALL_S, 1.0), 0.0)


def _bytes(weights: ArrayLike) -> NDArray[np.uint8]:
    return np.asarray(np.rint(STEPS * np.clip(np.nan_to_num(np.asarray(weights)), 0, 1)), np.uint8)
