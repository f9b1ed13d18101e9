"""An interacting multiple-model filter (Blom and Bar-Shalom, 1988): a Kalman filter for each model, mixed by merit.

A state is a turn and a shift from one reference pose, in the camera's frame, then their velocities and accelerations.
filterpy runs the Kalman filters. The mixing is done here, for all of them at once: filterpy's IMMEstimator is slower,
and takes neither a covariance with each measurement nor a time step that varies.
"""

import math
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from stage.geometry import Floats, Pose
from stage.tracking.dynamics import MODELS, Dynamics
from stage.tracking.fit import inverse, moved, step_between
from stage.tracking.kalman_import import import_kalman

FIRST_DEVIATIONS = np.repeat([1.0, 1000.0, 2.0, 400.0, 15.0, 3000.0], 3)  # radians and millimetres, by seconds
LEAST_LIKELY = 1e-9  # of the best model's likelihood, so that none dies out
DEPTH_SHOWS = 0.2  # the part of an error in depth that shows across the beam, as the projector is beside the camera

# Where, in a flattened (18, 18) matrix, one coordinate meets itself: by coordinate, row and column.
_COORDINATE, _ROW, _COLUMN = np.indices((6, 3, 3))
_PLACES = (6 * _ROW + _COORDINATE) * 18 + 6 * _COLUMN + _COORDINATE


def kalman_filter_class() -> Any:
    """Imported on demand, which commands that track nothing need not pay for."""
    return import_kalman().KalmanFilter


@dataclass(frozen=True, eq=False)
class Forecast:
    """The filter's belief at one time, from which any later pose follows."""

    dynamics: Dynamics
    reference: Pose
    weights: Floats  # (models,)
    states: Floats  # (models, 6, 3): each coordinate's position, velocity and acceleration
    spreads: Floats  # (models, 6, 3, 3): the covariance of those three
    visible: Floats  # (6,): mm^2 of error on the face for a unit of variance

    def pose_ahead(self, seconds: float) -> Pose:
        places = np.vecdot(self.dynamics.transition(seconds)[..., 0, :], self.states)
        return moved(self.reference, self.weights @ places)

    def velocity_ahead(self, seconds: float) -> Floats:
        return np.asarray(self.weights @ np.vecdot(self.dynamics.transition(seconds)[..., 1, :], self.states))

    def ahead(self, seconds: float) -> tuple[Pose, float]:
        """The expected pose, and the RMS error in millimetres to expect of it."""
        rows = self.dynamics.transition(seconds)[..., 0, :]
        places = np.vecdot(rows, self.states)
        mean = self.weights @ places
        within = np.einsum("gci,gcij,gcj->gc", rows, self.spreads, rows)
        added = self.dynamics.noise(seconds)[..., 0, 0]
        variance = self.weights @ (within + added + (places - mean) ** 2) @ self.visible
        return moved(self.reference, mean), math.sqrt(max(variance, 0))


class Predictor:
    def __init__(self, dynamics: Dynamics, pose: Pose, covariance: Floats, radius_mm: float) -> None:
        self._dynamics = dynamics
        self.pose = pose
        self._visible = np.array([radius_mm**2 / 2] * 3 + [1, 1, DEPTH_SHOWS**2])
        self._weights = np.full(len(MODELS), 1 / len(MODELS))
        self._states = np.zeros((len(MODELS), 18))
        self._covariances = np.tile(np.diag(FIRST_DEVIATIONS**2), (len(MODELS), 1, 1))
        self._covariances[:, :6, :6] = covariance
        self._filters = [kalman_filter_class()(18, 6) for _ in MODELS]
        for kalman in self._filters:
            kalman.H = np.eye(6, 18)
            kalman.inv = inverse

    @property
    def velocity(self) -> Floats:
        return np.asarray(self._weights @ self._states[:, 6:12])

    @property
    def widest_covariance(self) -> Floats:
        """Of the pose, if the head is at its liveliest: where to look for it."""
        return np.asarray(self._covariances[-2:, :6, :6].sum(0) / 2)

    def advance(self, seconds: float) -> None:
        flows = self._weights[:, None] * self._dynamics.switches(seconds)
        self._weights = flows.sum(0)
        shares = (flows / self._weights).T  # to, from
        mixed = shares @ self._states
        gaps = self._states - mixed[:, None]
        spreads = (shares @ self._covariances.reshape(len(MODELS), -1)).reshape(-1, 18, 18)
        spreads += gaps.mT * shares[:, None] @ gaps
        transitions = _whole(self._dynamics.transition(seconds))
        noises = _whole(self._dynamics.noise(seconds))
        for index, kalman in enumerate(self._filters):
            kalman.x = mixed[index]
            kalman.P = spreads[index]
            kalman.predict(F=transitions[index], Q=noises[index])
        self._gather()

    def correct(self, measured: Pose, covariance: Floats) -> None:
        """After `advance` to the time of the measurement."""
        step = step_between(self.pose, measured)
        fits = []
        for kalman, state in zip(self._filters, self._states, strict=True):
            kalman.x = state
            kalman.update(step, R=covariance, H=kalman.H)
            # filterpy's own log_likelihood goes through scipy.stats, and costs more than the update.
            fits.append(
                -0.5 * (kalman.y.dot(kalman.SI).dot(kalman.y) + math.log(max(cv2.determinant(kalman.S), 1e-300)))
            )
        weights = self._weights * np.maximum(np.exp(np.subtract(fits, max(fits))), LEAST_LIKELY)
        self._weights = weights / weights.sum()
        self._gather()

    def forecast(self) -> Forecast:
        states = self._states.reshape(-1, 3, 6).swapaxes(1, 2).copy()
        spreads = self._covariances.reshape(len(MODELS), -1)[:, _PLACES]
        return Forecast(
            dynamics=self._dynamics,
            reference=self.pose,
            weights=self._weights,
            states=states,
            spreads=spreads,
            visible=self._visible,
        )

    def _gather(self) -> None:
        """Collect the filters' beliefs, and move the reference to their mean: small turns add like vectors."""
        self._states = np.array([kalman.x for kalman in self._filters])
        self._covariances = np.array([kalman.P for kalman in self._filters])
        mean = self._weights @ self._states[:, :6]
        self._states[:, :6] -= mean
        self.pose = moved(self.pose, mean)


def _whole(blocks: Floats) -> Floats:
    """Each model's (3, 3) matrices for the six coordinates, as one (18, 18)."""
    matrices = np.zeros((len(blocks), 18 * 18))
    matrices[:, _PLACES] = blocks
    return matrices.reshape(-1, 18, 18)
