"""Learns, as the show goes on, what the predictor keeps getting wrong about this performer.

Every neck has its own pivot and every dance its own rhythm, which fixed models cannot know. Each forecast is compared
with where the face then turned out to be, and the misses are regressed on the last few changes of velocity.
"""

import math
from collections import deque

import numpy as np

from stage.geometry import Floats

LAGS = 5  # changes of velocity
MEMORY_S = 20.0
CAUTION_S = 3.0  # after so much ordinary movement, half of what has been learned is applied
FAINT = 0.01  # mm^2: changes under this are the camera's noise
SOLVE_EVERY = 6  # frames
SHORTEST_HORIZON_S = 0.015
MM_PER_UNIT = np.array([100, 100, 100, 1, 1, 0.3])  # of turn and travel; depth is noisy, so it counts for less
FEATURES = len(MM_PER_UNIT) * LAGS


class LearnedCorrection:
    def __init__(self, latency_s: float) -> None:
        self.look_ahead(latency_s)
        self._products = np.zeros((FEATURES, FEATURES + 2))
        self._gains = np.zeros((FEATURES, 2))
        self._samples = 0
        self._seconds = 0.0
        self._changes = np.zeros(FEATURES)
        self._velocity = np.zeros(len(MM_PER_UNIT))
        self._places: deque[tuple[float, Floats]] = deque(maxlen=3)
        self._forecasts: deque[tuple[float, Floats, Floats]] = deque(maxlen=256)

    def look_ahead(self, seconds: float) -> None:
        """Where rows have times of their own, the horizon changes as the mask moves up and down the pictures."""
        self.horizon_s = max(seconds, SHORTEST_HORIZON_S)

    def interrupt(self) -> None:
        """After a gap in tracking, the recent past says nothing. What has been learned stays."""
        self._changes = np.zeros_like(self._changes)
        self._places.clear()
        self._forecasts.clear()

    def correction(self, t: float, place: Floats, velocity: Floats, forecast: Floats) -> Floats:
        """What to add to the `forecast` of the face's `place` for `horizon_s` after `t`. It is across the view."""
        self._places.append((t, place[:2]))
        change = velocity - self._velocity
        self._velocity = velocity
        if len(self._places) < 3:
            return np.zeros(3)
        interval_s = (t - self._places[0][0]) / 2
        self._changes = features = np.concatenate([change * interval_s * MM_PER_UNIT, self._changes[: -len(change)]])
        while self._forecasts and self._forecasts[0][0] <= t:
            due, earlier_features, expected = self._forecasts.popleft()
            self._learn(earlier_features, self._place_at(due) - expected, interval_s)
        self._forecasts.append((t + self.horizon_s, features, forecast[:2]))
        x, y = features @ self._gains
        return np.array([x, y, 0])

    def _place_at(self, t: float) -> Floats:
        """On the parabola through the last three places."""
        (t0, p0), (t1, p1), (t2, p2) = self._places
        early = (p1 - p0) / (t1 - t0)
        late = (p2 - p1) / (t2 - t1)
        return p2 + (t - t2) * (late + (late - early) * ((t - t1) / (t2 - t0)))

    def _learn(self, features: Floats, miss: Floats, interval_s: float) -> None:
        # Weighted down by their size, so that one jolt does not outweigh a minute of acting.
        weight = interval_s / math.sqrt(features @ features / FEATURES + FAINT)
        kept = math.exp(-interval_s / MEMORY_S)
        self._products *= kept
        self._products += (weight * features)[:, None] * np.concatenate([features, miss])
        self._samples += 1
        self._seconds = kept * self._seconds + interval_s
        if self._samples % SOLVE_EVERY == 0:
            gram = self._products[:, :-2]
            ridge = CAUTION_S * (gram.diagonal().mean() / self._seconds + math.sqrt(FAINT) / 2)
            self._gains = np.asarray(np.linalg.solve(gram + ridge * np.eye(FEATURES), self._products[:, -2:]), float)
