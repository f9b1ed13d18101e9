"""Kernels for what the predictor does between its Kalman filters, and for what it forecasts.

A state has 18 terms: the six coordinates' positions, then their velocities, then their accelerations.
"""

import math

import numpy as np

from stage.geometry import Floats
from stage.kernels import ChangedMatrix, Matrix, Stack, Vector, kernel, kernel_part
from stage.tracking.algebra import LEAST_PIVOT, dot, placed, stepped

LEAST_LIKELY = 1e-9  # of the best model's likelihood, so that the weights never add up to nothing


@kernel
def mixed(weights: Vector, states: Matrix, covariances: Stack, leaves: float) -> tuple[Floats, Floats, Floats]:
    """Each model's weight, state and covariance, after it has become one of the others with the chance `leaves`.

    Every model takes the same from each other one, so it is a blend of two things: itself, and the mean of them all.
    """
    models = len(weights)
    to_each = leaves / (models - 1)
    new_weights = np.empty(models)
    own_shares = np.empty(models)
    for model in range(models):
        kept = weights[model] * (1 - leaves - to_each)
        new_weights[model] = kept + to_each
        own_shares[model] = kept / new_weights[model]

    new_states = np.empty((models, 18))
    gaps = np.empty((models, 18))
    for term in range(18):
        mean = dot(weights, states[:, term])
        for model in range(models):
            gaps[model, term] = states[model, term] - mean
            new_states[model, term] = mean + own_shares[model] * gaps[model, term]

    new_covariances = np.empty((models, 18, 18))
    for row in range(18):
        for column in range(row + 1):
            overall = 0.0
            for model in range(models):
                overall += weights[model] * (covariances[model, row, column] + gaps[model, row] * gaps[model, column])
            for model in range(models):
                own = own_shares[model]
                others = overall + own * gaps[model, row] * gaps[model, column]
                blend = own * covariances[model, row, column] + (1 - own) * others
                new_covariances[model, row, column] = new_covariances[model, column, row] = blend
    return new_weights, new_states, new_covariances


@kernel
def whole_matrices(knot: Matrix, beyond_s: float) -> Floats:
    """Each model's (18, 18) transition, and then each one's noise, for a step `beyond_s` longer than the knot's."""
    matrices = np.zeros((len(knot) // 6, 18, 18))
    for block in range(len(knot)):
        matrix, coordinate = divmod(block, 6)
        for row in range(3):
            for column in range(3):
                value = _between(knot, block, 3 * row + column, beyond_s)
                matrices[matrix, 6 * row + coordinate, 6 * column + coordinate] = value
    return matrices


@kernel
def recentred(
    weights: Vector, states: ChangedMatrix, rotation: Matrix, position: Vector
) -> tuple[Floats, Floats, Floats]:
    """Moves the reference pose to the states' mean, as small turns add like vectors. Returns it, and the velocity."""
    mean = np.zeros(12)
    for term in range(12):
        for model in range(len(weights)):
            mean[term] += weights[model] * states[model, term]
    for term in range(6):
        for model in range(len(weights)):
            states[model, term] -= mean[term]
    new_rotation, new_position = stepped(rotation, position, mean)
    return new_rotation, new_position, mean[6:]


@kernel
def reweighed(
    weights: Vector, states: Matrix, covariances: Stack, step: Vector, noise: Matrix, negligible: float
) -> Floats:
    """By how well each model foresaw the measured `step`. filterpy's own likelihood costs more than its update."""
    fits = np.empty(len(weights))
    best = -math.inf
    for model in range(len(weights)):
        fits[model] = _log_likelihood(states[model], covariances[model], step, noise)
        best = max(best, fits[model])
    result = np.empty(len(weights))
    total = 0.0
    for model in range(len(weights)):
        result[model] = weights[model] * max(math.exp(fits[model] - best), LEAST_LIKELY)
        total += result[model]
    kept = 0.0
    for model in range(len(weights)):
        if result[model] < negligible * total:
            result[model] = 0.0
        kept += result[model]
    for model in range(len(weights)):
        result[model] /= kept
    return result


@kernel
def mean_ahead(knot: Matrix, beyond_s: float, weights: Vector, states: Matrix, order: int) -> Floats:
    """The expected step from the reference pose if `order` is 0, and the expected velocity if it is 1."""
    mean = np.zeros(6)
    for model in range(len(weights)):
        for coordinate in range(6):
            mean[coordinate] += weights[model] * _carried_on(knot, beyond_s, states, model, coordinate, order)
    return mean


@kernel
def point_ahead(
    knot: Matrix, beyond_s: float, weights: Vector, states: Matrix, rotation: Matrix, position: Vector, point: Vector
) -> tuple[Floats, Floats]:
    """The expected rotation, and where one point of the mask is expected."""
    later_rotation, later_position = stepped(rotation, position, mean_ahead(knot, beyond_s, weights, states, 0))
    return later_rotation, placed(later_rotation, later_position, point)


@kernel
def error_ahead(
    knot: Matrix, beyond_s: float, weights: Vector, states: Matrix, covariances: Stack, visible: Vector
) -> float:
    """The RMS error to expect. `visible` is what a unit of each coordinate's variance adds to its square."""
    models = len(weights)
    total = 0.0
    for coordinate in range(6):
        mean = mean_square = 0.0
        for model in range(models):
            block = 6 * model + coordinate
            variance = _between(knot, 6 * models + block, 0, beyond_s)
            carry = (
                _between(knot, block, 0, beyond_s),
                _between(knot, block, 1, beyond_s),
                _between(knot, block, 2, beyond_s),
            )
            place = 0.0
            for row in range(3):
                term = 6 * row + coordinate
                place += carry[row] * states[model, term]
                for column in range(3):
                    variance += carry[row] * carry[column] * covariances[model, term, 6 * column + coordinate]
            mean += weights[model] * place
            mean_square += weights[model] * (variance + place * place)
        total += visible[coordinate] * (mean_square - mean * mean)
    return math.sqrt(total) if total > 0 else 0.0


@kernel_part
def _between(knot: Matrix, block: int, entry: int, beyond_s: float) -> float:
    return float(knot[block, entry] + beyond_s * knot[block, 9 + entry])


@kernel_part
def _carried_on(knot: Matrix, beyond_s: float, states: Matrix, model: int, coordinate: int, order: int) -> float:
    total = 0.0
    for column in range(3):
        carry = _between(knot, 6 * model + coordinate, 3 * order + column, beyond_s)
        total += carry * states[model, 6 * column + coordinate]
    return total


@kernel_part
def _log_likelihood(state: Vector, covariance: Matrix, step: Vector, noise: Matrix) -> float:
    """But for a constant. Elimination turns the six misses into independent ones, whose variances are the pivots."""
    spread = np.empty((6, 6))
    miss = np.empty(6)
    for row in range(6):
        miss[row] = step[row] - state[row]
        for column in range(row + 1):
            spread[row, column] = covariance[row, column] + noise[row, column]
    total = 0.0
    for pivot in range(6):
        variance = max(spread[pivot, pivot], LEAST_PIVOT)
        total += miss[pivot] * miss[pivot] / variance + math.log(variance)
        for row in range(pivot + 1, 6):
            factor = spread[row, pivot] / variance
            miss[row] -= factor * miss[pivot]
            for column in range(pivot + 1, row + 1):
                spread[row, column] -= factor * spread[column, pivot]
    return -total / 2
