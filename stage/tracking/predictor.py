"""An interacting multiple-model filter (Blom and Bar-Shalom, 1988): a Kalman filter for each gait, mixed by merit.

A state is a turn and a shift from one reference pose, in the camera's frame, then their velocities and accelerations.
filterpy runs the Kalman filters. The mixing is done here for all at once: its IMMEstimator takes four times as long,
and cannot take a covariance for each measurement or a time step that varies.
"""

import math
from dataclasses import dataclass

import numpy as np
from filterpy.kalman import KalmanFilter

from stage.geometry import Floats, Pose
from stage.tracking.dynamics import Dynamics
from stage.tracking.fit import moved, step_between

FIRST_DEVIATIONS = np.repeat([1.0, 1000.0, 2.0, 400.0, 15.0, 3000.0], 3)  # radians and millimetres, by seconds
LEAST_LIKELY = 1e-9
DEPTH_SHOWS = 0.2  # the part of an error in depth that shows across the beam, as the projector is beside the camera
_EYE = np.eye(6)


@dataclass(frozen=True, eq=False)
class Forecast:
    """The filter's belief at one time, from which any later pose follows."""

    dynamics: Dynamics
    reference: Pose
    weights: Floats  # (gaits,)
    states: Floats  # (gaits, 3, 6)
    spreads: Floats  # (gaits, 3, 3): the covariance of position, velocity and acceleration as the audience sees them
    visible: Floats  # (6,) mm^2 of error on the face for a unit of variance in each coordinate

    def ahead(self, seconds: float) -> tuple[Pose, float]:
        """The expected pose, and the RMS error in millimetres to expect of it."""
        transition, noise = self.dynamics.step(seconds)
        row = transition[:, :1]
        places = (row @ self.states)[:, 0]
        mean = self.weights @ places
        variances = (row @ self.spreads @ row.mT)[:, 0, 0] + noise[:, 0, 0] * (self.dynamics.densities @ self.visible)
        variance = self.weights @ (variances + (places - mean) ** 2 @ self.visible)
        return moved(self.reference, mean), math.sqrt(max(variance, 0))


class Predictor:
    def __init__(self, dynamics: Dynamics, pose: Pose, covariance: Floats, radius_mm: float) -> None:
        self._dynamics, self.pose = dynamics, pose
        self._visible = np.array([radius_mm**2 / 2] * 3 + [1, 1, DEPTH_SHOWS**2])
        count = len(dynamics.densities)
        self._weights = np.full(count, 1 / count)
        self._filters = [KalmanFilter(18, 6) for _ in range(count)]
        for kalman in self._filters:
            kalman.x, kalman.P, kalman.H = np.zeros(18), np.diag(FIRST_DEVIATIONS**2), np.eye(6, 18)
            kalman.P[:6, :6] = covariance

    @property
    def widest_covariance(self) -> Floats:
        """Of the pose, if the head is at its liveliest: where to look for it."""
        return np.asarray(self._filters[-1].P[:6, :6])

    def advance(self, seconds: float) -> None:
        states, covariances = self._stacked()
        flows = self._weights[:, None] * self._dynamics.switches(seconds)
        self._weights = flows.sum(0)
        shares = (flows / self._weights).T  # to, from
        mixed = shares @ states
        gaps = states - mixed[:, None]
        spreads = (shares @ covariances.reshape(len(states), -1)).reshape(-1, 18, 18) + gaps.mT * shares[:, None] @ gaps

        transition, noise = self._dynamics.step(seconds)
        transitions = _for_each_coordinate(transition, _EYE[None])
        noises = _for_each_coordinate(noise, self._dynamics.densities[:, None] * _EYE)
        for index, kalman in enumerate(self._filters):
            kalman.x, kalman.P = mixed[index], spreads[index]
            kalman.predict(F=transitions[index], Q=noises[index])
        self._recentre()

    def correct(self, measured: Pose, covariance: Floats) -> None:
        step = step_between(self.pose, measured)
        for kalman in self._filters:
            kalman.update(step, R=covariance, H=kalman.H)
        surprises = np.array([kalman.y @ kalman.SI @ kalman.y for kalman in self._filters])
        fits = -0.5 * (surprises + np.linalg.slogdet([kalman.S for kalman in self._filters])[1])
        weights = self._weights * np.maximum(np.exp(fits - fits.max()), LEAST_LIKELY)
        self._weights = weights / weights.sum()
        self._recentre()

    def forecast(self) -> Forecast:
        states, covariances = self._stacked()
        spreads = covariances.reshape(-1, 3, 6, 3, 6).diagonal(axis1=2, axis2=4) @ self._visible
        return Forecast(self._dynamics, self.pose, self._weights, states.reshape(-1, 3, 6), spreads, self._visible)

    def _stacked(self) -> tuple[Floats, Floats]:
        return np.array([kalman.x for kalman in self._filters]), np.array([kalman.P for kalman in self._filters])

    def _recentre(self) -> None:
        """Keep the turns small, so that they add like vectors."""
        mean = self._weights @ np.array([kalman.x[:6] for kalman in self._filters])
        self.pose = moved(self.pose, mean)
        for kalman in self._filters:
            kalman.x[:6] -= mean


def _for_each_coordinate(orders: Floats, coordinates: Floats) -> Floats:
    """The Kronecker products of (gaits, 3, 3) and (gaits, 6, 6)."""
    return (orders[:, :, None, :, None] * coordinates[:, None, :, None, :]).reshape(-1, 18, 18)
