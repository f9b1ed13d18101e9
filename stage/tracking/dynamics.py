"""The ways in which a head moves, as linear models that can be stepped by any length of time.

In each, every coordinate has a position, a velocity and an acceleration. Random jerk drives the acceleration, which
dies away by itself and is also pulled against the velocity: a movement that has begun is expected to stop.
"""

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from stage.geometry import Floats


class AxisModel(NamedTuple):
    jerk: float  # the root of its spectral density: radians or millimetres over s^2.5
    damping: float  # of the acceleration, 1 / s
    stiffness: float  # against the velocity, 1 / s^2


class MotionModel(NamedTuple):
    turn: AxisModel
    travel: AxisModel


# All but the first, and the figures after them, come from `python -m tools.fit_motion_models`: a fit to six clips of
# the CMU motion capture database.
MODELS = (
    MotionModel(AxisModel(0.02, 60, 300), AxisModel(3, 60, 300)),  # at rest
    MotionModel(AxisModel(2.8, 17.5, 41.8), AxisModel(1110, 4.14, 16.9)),  # gliding
    MotionModel(AxisModel(19.7, 25.7, 480), AxisModel(2650, 21, 148)),  # standing and gesturing
    MotionModel(AxisModel(165, 72, 513), AxisModel(28600, 95, 70.6)),  # shaking: laughter, footfalls
    MotionModel(AxisModel(89.4, 22, 69.6), AxisModel(14800, 11.3, 49)),  # dancing
)
# Factors on every model's terms: for a turn about the camera's x, y and z, and for travel along them.
BY_AXIS = np.array(
    [
        [AxisModel(1.1, 1.12, 0.73), AxisModel(0.71, 0.89, 1.14), AxisModel(1.26, 1.13, 1.12)],
        [AxisModel(1.44, 1.3, 0.56), AxisModel(0.89, 0.93, 1.13), AxisModel(1.01, 0.88, 0.94)],
    ]
).reshape(6, 3)
SIDE_ON_AXES = [2, 1, 0, 5, 4, 3]  # the fit was to people who face the camera; for one side on, x and z change places
MODEL_LASTS_S = 4.4
KNOT_S = 0.0005  # a straight line between knots is off by 0.0003 mm for a head that accelerates at 1 g
_NEARLY_ZERO = 1e-9  # position itself neither grows nor decays; this keeps that rate from dividing by zero


class Dynamics:
    """Arrays have a row for each model, and then one for each coordinate: three of turn and three of travel."""

    def __init__(self, side_on: bool = False) -> None:
        terms = np.repeat(np.array(MODELS, float), 3, axis=1) * (BY_AXIS[SIDE_ON_AXES] if side_on else BY_AXIS)
        systems = np.zeros((*terms.shape[:2], 3, 3), complex)
        systems[..., 0, 1] = systems[..., 1, 2] = 1
        systems[..., 2, 2], systems[..., 2, 1] = -terms[..., 1], -terms[..., 2]
        # With the eigenvectors, the matrix exponential and its integral are sums of exponentials in time.
        rates, vectors = np.linalg.eig(systems)
        inverses = np.linalg.inv(vectors)
        self._rates = rates - _NEARLY_ZERO
        self._sums = (self._rates[..., None] + self._rates.conj()[..., None, :]).reshape(-1, 6, 1, 9)
        self._transitions = np.einsum("gdik,gdkj->gdkij", vectors, inverses).reshape(-1, 6, 3, 9)
        kicks = vectors * inverses[..., None, :, 2] * terms[..., :1, None]
        noises = np.einsum("gdik,gdjl->gdklij", kicks, kicks.conj()).reshape(-1, 6, 9, 9)
        self._noises = noises / self._sums.mT

    def transition(self, seconds: float) -> Floats:
        """(models, 6, 3, 3): how position, velocity and acceleration carry on."""
        return np.asarray(np.exp(self._rates * seconds)[..., None, :] @ self._transitions).real.reshape(-1, 6, 3, 3)

    def noise(self, seconds: float) -> Floats:
        """(models, 6, 3, 3): the covariance that the jerk adds to them."""
        return np.asarray(np.expm1(self._sums * seconds) @ self._noises).real.reshape(-1, 6, 3, 3)


def chance_of_leaving(seconds: float) -> float:
    """That one model has given way to another."""
    return -math.expm1(-seconds / MODEL_LASTS_S)


def knot_before(seconds: float, side_on: bool = False) -> tuple[Floats, float]:
    """The dynamics of a slightly shorter step, and how much shorter it is. Working them out for each step is slow.

    A knot has a row for each model and coordinate of the transition, and then of the noise. A row holds the nine
    entries, and then the change of each in a second.
    """
    index, beyond_s = divmod(seconds, KNOT_S)
    return _knot(index, side_on), beyond_s


@lru_cache(maxsize=512)
def _knot(index: float, side_on: bool) -> Floats:
    dynamics = _dynamics(side_on)
    here, following = (
        np.concatenate([dynamics.transition(seconds), dynamics.noise(seconds)]).reshape(-1, 9)
        for seconds in (index * KNOT_S, (index + 1) * KNOT_S)
    )
    return np.hstack([here, (following - here) / KNOT_S])


@cache
def _dynamics(side_on: bool) -> Dynamics:
    return Dynamics(side_on)
