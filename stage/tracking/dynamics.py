"""The ways in which a head moves, as linear models that can be stepped by any length of time.

In each, every coordinate has a position, a velocity and an acceleration. Random jerk drives the acceleration, which
dies away by itself and is also pulled against the velocity: a movement that has begun is expected to stop.
"""

from typing import NamedTuple

import numpy as np

from stage.geometry import Floats


class Drive(NamedTuple):
    jerk: float  # the root of its spectral density: radians or millimetres over s^2.5
    damping: float  # of the acceleration, 1 / s
    stiffness: float  # against the velocity, 1 / s^2


class Gait(NamedTuple):
    turn: Drive
    travel: Drive


# The last three are least-squares fits to the error 40 ms ahead on twelve clips of the CMU motion capture database.
GAITS = (
    Gait(Drive(0.02, 60, 300), Drive(3, 60, 300)),  # at rest
    Gait(Drive(7.3, 3, 5), Drive(580, 3, 5)),  # gliding
    Gait(Drive(26, 29, 360), Drive(4400, 23, 120)),  # standing and gesturing
    Gait(Drive(210, 120, 900), Drive(25000, 70, 160)),  # shaking: laughter, footfalls
    Gait(Drive(94, 29, 150), Drive(23000, 15, 130)),  # dancing
)
GAIT_LASTS_S = 1.0
_NEARLY_ZERO = 1e-9  # position itself neither grows nor decays; this keeps that rate from dividing by zero


class Dynamics:
    """Arrays have a row for each gait, and then one for turn and one for travel."""

    def __init__(self) -> None:
        drives = np.array(GAITS, float)
        systems = np.zeros((*drives.shape[:2], 3, 3), complex)
        systems[..., 0, 1] = systems[..., 1, 2] = 1
        systems[..., 2, 2], systems[..., 2, 1] = -drives[..., 1], -drives[..., 2]
        # With the eigenvectors, the matrix exponential and its integral are sums of exponentials in time.
        rates, vectors = np.linalg.eig(systems)
        inverses = np.linalg.inv(vectors)
        self._rates = rates - _NEARLY_ZERO
        self._sums = (self._rates[..., None] + self._rates.conj()[..., None, :]).reshape(-1, 2, 1, 9)
        self._transitions = np.einsum("gdik,gdkj->gdkij", vectors, inverses).reshape(-1, 2, 3, 9)
        kicks = vectors * inverses[..., None, :, 2] * drives[..., :1, None]
        noises = np.einsum("gdik,gdjl->gdklij", kicks, kicks.conj()).reshape(-1, 2, 9, 9)
        self._noises = noises / self._sums.mT

    def transition(self, seconds: float) -> Floats:
        """(gaits, 2, 3, 3): how position, velocity and acceleration carry on."""
        return np.asarray(np.exp(self._rates * seconds)[..., None, :] @ self._transitions).real.reshape(-1, 2, 3, 3)

    def noise(self, seconds: float) -> Floats:
        """(gaits, 2, 3, 3): the covariance that the jerk adds to them."""
        return np.asarray(np.expm1(self._sums * seconds) @ self._noises).real.reshape(-1, 2, 3, 3)

    def switches(self, seconds: float) -> Floats:
        """The chance that the gait of each row has become that of each column."""
        leaves = -np.expm1(-seconds / GAIT_LASTS_S)
        each = leaves / (len(GAITS) - 1)
        return np.asarray(each + (1 - leaves - each) * np.eye(len(GAITS)))
