"""The ways in which a head moves, as linear models that can be stepped by any length of time.

In each, every coordinate has a position, a velocity and an acceleration. Random jerk drives the acceleration, which
dies away by itself and is also pulled against the velocity: a movement that has begun is expected to stop.
"""

from typing import NamedTuple

import numpy as np

from stage.geometry import Floats


class Gait(NamedTuple):
    jerk: float  # root of the jerk's spectral density, mm / s^2.5
    damping: float  # of the acceleration, 1 / s
    stiffness: float  # against the velocity, 1 / s^2
    lever_mm: float  # a radian of turn is as likely as this much travel
    lasts_s: float


GAITS = (
    Gait(3, 60, 300, 150, 2.0),  # at rest
    Gait(1000, 12, 60, 150, 1.0),
    Gait(6000, 12, 100, 150, 0.5),
    Gait(35000, 15, 150, 150, 0.3),  # dancing
)


class Dynamics:
    """Arrays have one row for each gait."""

    def __init__(self, gaits: tuple[Gait, ...] = GAITS) -> None:
        jerk, damping, stiffness, lever, self._lasts_s = np.array(gaits, float).T
        systems = np.array([[[0, 1, 0], [0, 0, 1], [0, -k, -d]] for d, k in zip(damping, stiffness, strict=True)])
        # With the eigenvectors, the matrix exponential and its integral are closed forms.
        rates, vectors = np.linalg.eig(systems.astype(complex))
        self._rates, self._vectors, self._inverses = rates - 1e-9, vectors, np.linalg.inv(vectors)
        drive = self._inverses[:, :, 2]
        self._sums = self._rates[:, :, None] + self._rates.conj()[:, None]
        self._drives = drive[:, :, None] * drive.conj()[:, None] / self._sums
        self.densities: Floats = (jerk[:, None] / np.where(np.arange(6) < 3, lever[:, None], 1)) ** 2
        steps = np.abs(np.subtract.outer(*[np.arange(len(gaits))] * 2))
        changes = np.where(steps, 0.2**steps, 0)  # mostly to the next gait up or down
        self._changes = changes / changes.sum(1, keepdims=True)

    def step(self, seconds: float) -> tuple[Floats, Floats]:
        """The transition (3, 3) of one coordinate, and the covariance (3, 3) that unit jerk adds to it."""
        transition = (self._vectors * np.exp(self._rates * seconds)[:, None]) @ self._inverses
        noise = self._vectors @ (self._drives * np.expm1(self._sums * seconds)) @ self._vectors.conj().mT
        return transition.real, noise.real

    def switches(self, seconds: float) -> Floats:
        """The chance that the gait of each row has become that of each column."""
        stays = np.exp(-seconds / self._lasts_s)
        return np.asarray(np.diag(stays) + (1 - stays)[:, None] * self._changes)
