"""Learns, as the show goes on, what the predictor keeps getting wrong about this performer.

Every neck has its own pivot and every dance its own rhythm, which fixed models cannot know. Each forecast is compared
with where the face then turned out to be, and the misses are regressed on the last few changes of velocity.
"""

import math
from collections import deque

import numpy as np

from stage.geometry import Floats

LAGS = 4
MEMORY_S = 20.0
CAUTION_S = 1.5  # of ordinary movement: what the belief that there is nothing to learn is worth
FAINT = 0.01  # mm^2: changes under this are the camera's noise
SOLVE_EVERY = 6  # frames
SHORTEST_HORIZON_S = 0.015
MM_PER_UNIT = np.array([100, 100, 100, 1, 1, 0.3])  # of turn and travel; depth is noisy, so it counts for less


class LearnedCorrection:
    def __init__(self, latency_s: float) -> None:
        self.horizon_s = max(latency_s, SHORTEST_HORIZON_S)
        self._products = np.zeros((6 * LAGS, 6 * LAGS + 2))
        self._gains = np.zeros((6 * LAGS, 2))
        self._lessons, self._seconds = 0, 0.0
        self._changes = np.zeros(6 * LAGS)
        self._velocity = np.zeros(6)
        self._places: deque[tuple[float, Floats]] = deque(maxlen=3)
        self._forecasts: deque[tuple[float, Floats, Floats]] = deque(maxlen=256)

    def look_ahead(self, seconds: float) -> None:
        """Where rows have times of their own, the horizon changes as the mask moves up and down the pictures."""
        self.horizon_s = max(seconds, SHORTEST_HORIZON_S)

    def interrupt(self) -> None:
        """After a gap in tracking, the recent past says nothing. What has been learned stays."""
        self._changes = np.zeros(6 * LAGS)
        self._places.clear()
        self._forecasts.clear()

    def correction(self, t: float, place: Floats, velocity: Floats, forecast: Floats) -> Floats:
        """What to add to the `forecast` of the face's `place` for `horizon_s` after `t`. It is across the view."""
        self._places.append((t, place[:2]))
        before, self._velocity = self._velocity, velocity
        if len(self._places) < 3:
            return np.zeros(3)
        interval_s = (t - self._places[0][0]) / 2
        self._changes = np.concatenate([(velocity - before) * interval_s * MM_PER_UNIT, self._changes[:-6]])
        while self._forecasts and self._forecasts[0][0] <= t:
            due, changes, expected = self._forecasts.popleft()
            self._learn(changes, self._place_at(due) - expected, interval_s)
        self._forecasts.append((t + self.horizon_s, self._changes, forecast[:2]))
        x, y = self._changes @ self._gains
        return np.array([x, y, 0])

    def _place_at(self, t: float) -> Floats:
        (t0, p0), (t1, p1), (t2, p2) = self._places
        early, late = (p1 - p0) / (t1 - t0), (p2 - p1) / (t2 - t1)
        return p2 + (t - t2) * (late + (late - early) * ((t - t1) / (t2 - t0)))

    def _learn(self, changes: Floats, miss: Floats, interval_s: float) -> None:
        # Weighted down by their size, so that one jolt does not outweigh a minute of acting.
        weight = interval_s / math.sqrt(changes @ changes / len(changes) + FAINT)
        kept = math.exp(-interval_s / MEMORY_S)
        self._products = kept * self._products + (weight * changes)[:, None] * np.concatenate([changes, miss])
        self._lessons, self._seconds = self._lessons + 1, kept * self._seconds + interval_s
        if self._lessons % SOLVE_EVERY == 0:
            gram = self._products[:, :-2]
            ridge = CAUTION_S * (gram.diagonal().mean() / self._seconds + math.sqrt(FAINT) / 2)
            self._gains = np.asarray(np.linalg.solve(gram + ridge * np.eye(len(gram)), self._products[:, -2:]), float)
