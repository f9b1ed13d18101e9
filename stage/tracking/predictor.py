"""An interacting multiple-model filter (Blom and Bar-Shalom, 1988): a Kalman filter for each model, mixed by merit.

A state is a turn and a shift from one reference pose, in the camera's frame, then their velocities and accelerations.
filterpy runs the Kalman filters. The mixing is done here, for all of them at once: filterpy's IMMEstimator is slower,
and takes neither a covariance with each measurement nor a time step that varies.
"""

from typing import Any, NamedTuple

import numpy as np

from stage.geometry import Floats, Pose
from stage.tracking.algebra import positive_inverse
from stage.tracking.dynamics import MODELS, chance_of_leaving, knot_before
from stage.tracking.fit import step_between
from stage.tracking.kalman_import import import_kalman
from stage.tracking.mixing import error_ahead, mean_ahead, mixed, point_ahead, recentred, reweighed, whole_matrices

FIRST_DEVIATIONS = np.repeat([1.0, 1000.0, 2.0, 400.0, 15.0, 3000.0], 3)  # radians and millimetres, by seconds
# A model whose weight falls under this share of what mixing gives it in each frame is dropped until the next.
NEGLIGIBLE = 0.3
DEPTH_SHOWS = 0.2  # the part of an error in depth that shows across the beam, as the projector is beside the camera
_PIVOT = np.zeros(3)


def kalman_filter_class() -> Any:
    """Imported on demand, which commands that track nothing need not pay for."""
    return import_kalman().KalmanFilter


class Forecast(NamedTuple):
    """The filter's belief at one time, from which any later pose follows."""

    reference: Pose
    weights: Floats  # (models,)
    states: Floats  # (models, 18)
    covariances: Floats  # (models, 18, 18)
    visible: Floats  # (6,): mm^2 of error on the face for a unit of variance
    side_on: bool = False

    def pose_ahead(self, seconds: float) -> Pose:
        return Pose(*self.point_ahead(seconds, _PIVOT))

    def point_ahead(self, seconds: float, point: Floats) -> tuple[Floats, Floats]:
        """The expected rotation, and the expected place of one point of the mask."""
        knot, beyond_s = knot_before(seconds, self.side_on)
        reference = self.reference
        return point_ahead(knot, beyond_s, self.weights, self.states, reference.rotation, reference.position, point)

    def velocity_ahead(self, seconds: float) -> Floats:
        knot, beyond_s = knot_before(seconds, self.side_on)
        return mean_ahead(knot, beyond_s, self.weights, self.states, 1)

    def error_mm_ahead(self, seconds: float) -> float:
        """The RMS error to expect of the pose."""
        knot, beyond_s = knot_before(seconds, self.side_on)
        return error_ahead(knot, beyond_s, self.weights, self.states, self.covariances, self.visible)


class Predictor:
    """`advance` makes new arrays, so a forecast can share the old ones."""

    def __init__(self, pose: Pose, covariance: Floats, radius_mm: float) -> None:
        self.pose = pose
        self.side_on = False  # whether the performer is taken to face along x, and not along z
        self.velocity = np.zeros(6)
        self.covariances = np.tile(np.diag(FIRST_DEVIATIONS**2), (len(MODELS), 1, 1))
        self.covariances[:, :6, :6] = covariance
        self._visible = np.array([radius_mm**2 / 2] * 3 + [1, 1, DEPTH_SHOWS**2])
        self._weights = np.full(len(MODELS), 1 / len(MODELS))
        self._negligible = 0.0
        self._states = np.zeros((len(MODELS), 18))
        self._filters = [kalman_filter_class()(18, 6) for _ in MODELS]
        for kalman in self._filters:
            kalman.H = np.eye(6, 18)
            kalman.inv = positive_inverse

    def advance(self, seconds: float) -> None:
        leaves = chance_of_leaving(seconds)
        self._negligible = NEGLIGIBLE * leaves / (len(MODELS) - 1)
        self._weights, states, covariances = mixed(self._weights, self._states, self.covariances, leaves)
        matrices = whole_matrices(*knot_before(seconds, self.side_on))
        for model, kalman in enumerate(self._filters):
            kalman.x = states[model]
            kalman.P = covariances[model]
            kalman.F = matrices[model]
            kalman.Q = matrices[len(MODELS) + model]
            kalman.predict()
            states[model] = kalman.x
            covariances[model] = kalman.P
        self._believe(states, covariances)

    def correct(self, measured: Pose, covariance: Floats) -> None:
        """Straight after `advance` to the time of the measurement."""
        step = step_between(self.pose, measured)
        states = self._states  # new since the last forecast, so they may be changed
        covariances = self.covariances
        self._weights = reweighed(self._weights, states, covariances, step, covariance, self._negligible)
        for model, weight in enumerate(self._weights.tolist()):
            if weight:
                kalman = self._filters[model]
                kalman.x = states[model]
                kalman.R = covariance
                kalman.update(step, H=kalman.H)
                states[model] = kalman.x
                covariances[model] = kalman.P
        self._believe(states, covariances)

    def forecast(self) -> Forecast:
        return Forecast(self.pose, self._weights, self._states, self.covariances, self._visible, self.side_on)

    def _believe(self, states: Floats, covariances: Floats) -> None:
        rotation, position, self.velocity = recentred(self._weights, states, self.pose.rotation, self.pose.position)
        self.pose = Pose(rotation, position)
        self.covariances = covariances
        self._states = states
