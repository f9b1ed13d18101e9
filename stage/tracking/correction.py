"""Learns, as the show goes on, what the predictor keeps getting wrong about this performer.

Every neck has its own pivot and every dance its own rhythm, which fixed models cannot know. Each forecast is compared
with where the face then turned out to be, and the misses are regressed on the last few changes of velocity.
"""

import math
from collections import deque

import numpy as np

from stage.geometry import Floats
from stage.kernels import ChangedMatrix, Matrix, Vector, kernel
from stage.tracking.algebra import dot

LAGS = 5  # changes of velocity
MEMORY_S = 20.0
CAUTION_S = 3.0  # after so much ordinary movement, half of what has been learned is applied
FAINT = 0.01  # mm^2: changes under this are the camera's noise
SOLVE_EVERY = 16  # frames
SHORTEST_HORIZON_S = 0.015
MM_PER_UNIT = np.array([100, 100, 100, 1, 1, 0.3])  # of turn and travel; depth is noisy, so it counts for less
FEATURES = len(MM_PER_UNIT) * LAGS


class LearnedCorrection:
    def __init__(self, latency_s: float) -> None:
        self.look_ahead(latency_s)
        self._products = np.zeros((FEATURES, FEATURES + 2))
        self._gains = np.zeros((FEATURES, 2))
        self._waiting: list[tuple[Floats, float, float, float]] = []  # features, the miss, and the interval
        self._seconds = 0.0
        self._changes = np.zeros(FEATURES)
        self._velocity = np.zeros(len(MM_PER_UNIT))
        self._places: deque[tuple[float, float, float]] = deque(maxlen=3)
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
        self._places.append((t, place.item(0), place.item(1)))
        before = self._velocity
        self._velocity = velocity
        if len(self._places) < 3:
            return np.zeros(3)
        interval_s = (t - self._places[0][0]) / 2
        features, miss = _with_change(self._changes, before, velocity, interval_s, self._gains)
        self._changes = features
        while self._forecasts and self._forecasts[0][0] <= t:
            due, earlier_features, expected = self._forecasts.popleft()
            x, y = self._place_at(due)
            self._waiting.append((earlier_features, x - expected.item(0), y - expected.item(1), interval_s))
        if len(self._waiting) >= SOLVE_EVERY:
            self._learn()
        self._forecasts.append((t + self.horizon_s, features, forecast))
        return miss

    def _place_at(self, t: float) -> tuple[float, float]:
        """On the parabola through the last three places."""
        (t0, x0, y0), (t1, x1, y1), (t2, x2, y2) = self._places
        first = (t - t1) * (t - t2) / ((t0 - t1) * (t0 - t2))
        second = (t - t0) * (t - t2) / ((t1 - t0) * (t1 - t2))
        return x2 + first * (x0 - x2) + second * (x1 - x2), y2 + first * (y0 - y2) + second * (y1 - y2)

    def _learn(self) -> None:
        for features, miss_x, miss_y, interval_s in self._waiting:
            kept = math.exp(-interval_s / MEMORY_S)
            _add_sample(self._products, kept, features, miss_x, miss_y, interval_s)
            self._seconds = kept * self._seconds + interval_s
        self._waiting.clear()
        gram = self._products[:, :-2]
        ridge = CAUTION_S * (gram.diagonal().mean() / self._seconds + math.sqrt(FAINT) / 2)
        self._gains = np.asarray(np.linalg.solve(gram + ridge * np.eye(FEATURES), self._products[:, -2:]), float)


@kernel
def _with_change(
    changes: Vector, before: Vector, velocity: Vector, interval_s: float, gains: Matrix
) -> tuple[Floats, Floats]:
    """The features with the newest change first and the oldest dropped, and the miss that they foretell."""
    features = np.empty(FEATURES)
    for term in range(FEATURES):
        if term < len(velocity):
            features[term] = (velocity[term] - before[term]) * interval_s * MM_PER_UNIT[term]
        else:
            features[term] = changes[term - len(velocity)]
    miss = np.zeros(3)
    for axis in range(2):
        miss[axis] = dot(features, gains[:, axis])
    return features, miss


@kernel
def _add_sample(
    products: ChangedMatrix, kept: float, features: Vector, miss_x: float, miss_y: float, interval_s: float
) -> None:
    # Weighted down by their size, so that one jolt does not outweigh a minute of acting.
    weight = interval_s / math.sqrt(dot(features, features) / FEATURES + FAINT)
    for row in range(FEATURES):
        weighted = weight * features[row]
        for column in range(row + 1):
            products[row, column] = products[column, row] = kept * products[row, column] + weighted * features[column]
        products[row, FEATURES] = kept * products[row, FEATURES] + weighted * miss_x
        products[row, FEATURES + 1] = kept * products[row, FEATURES + 1] + weighted * miss_y
