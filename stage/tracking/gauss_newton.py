"""Kernels that fit a pose to labelled spots."""

import math

import numpy as np

from stage.geometry import Floats
from stage.kernels import IndexVector, Matrix, Stack, Vector, kernel, kernel_part
from stage.tracking.algebra import dot, positive_inverse, stepped, times
from stage.tracking.imaging import can_be_projected, projected

MOST_STEPS = 8
SETTLED_PX = 0.3  # a step that moves no LED further leaves an error of under a hundredth of this
SETTLED_TURN = 0.01  # radians
LONGEST_TURN = 0.5  # radians in one step; further, the derivatives no longer hold
KNOWN_TURN, KNOWN_SHIFT = 1.0, 1e-6  # information of a radian and a metre: keeps every system solvable


@kernel
def descend(
    points: Matrix,
    optics: Vector,
    radius_mm: float,
    spot_pixels: Matrix,
    doubts: Vector,
    leds: IndexVector,
    spots: IndexVector,
    variance: float,
    start_rotation: Matrix,
    start_position: Vector,
    prior: Matrix,
    start_offset: Vector,
) -> tuple[Floats, Floats, Floats, Floats, Floats, Floats, Floats, float, float, float]:
    """A rotation and a position, and then the other fields of a `PoseFit`. The cost is NaN if there is no fit.

    `prior` is the information about a pose from which the start is `start_offset` away.
    """
    own_doubts = np.empty(len(leds))
    variances = np.empty(len(leds))
    for pair in range(len(leds)):
        own_doubts[pair] = doubts[spots[pair]]
        variances[pair] = variance + own_doubts[pair]
    known = _with_what_is_known_anyway(prior)
    rotation = start_rotation.copy()
    position = start_position.copy()
    offset = start_offset.copy()
    steps = 0
    while True:
        pixels, slopes = projected(points, optics, rotation, position)
        residuals = _residuals(spot_pixels, spots, pixels, leds)
        information, pull = _normal_equations(slopes, leds, residuals, variances)
        for row in range(6):
            for column in range(6):
                information[row, column] += known[row, column]
                pull[row] -= known[row, column] * offset[column]
        covariance = positive_inverse(information)
        step = times(covariance, pull)
        turn = math.sqrt(step[0] * step[0] + step[1] * step[1] + step[2] * step[2])
        for axis in range(6):
            step[axis] *= LONGEST_TURN / turn if turn > LONGEST_TURN else 1.0
            offset[axis] += step[axis]
        rotation, position = stepped(rotation, position, step)
        if not can_be_projected(position[0], position[1], position[2], radius_mm):
            return rotation, position, pixels, slopes, residuals, own_doubts, covariance, math.nan, 0.0, 0.0
        longest_px = shift_pixels(pixels, slopes, step)
        steps += 1
        if steps == MOST_STEPS or (longest_px < SETTLED_PX and turn < SETTLED_TURN):
            break
    residuals = _residuals(spot_pixels, spots, pixels, leds)
    cost, misfit_px = _cost_and_misfit(residuals, variances)
    surprise = dot(offset, times(known, offset))
    return rotation, position, pixels, slopes, residuals, own_doubts, covariance, cost, surprise, misfit_px


@kernel
def spots_alone(
    rotation: Matrix,
    position: Vector,
    slopes: Stack,
    leds: IndexVector,
    residuals: Matrix,
    doubts: Vector,
    jitter: float,
    fixed: float,
) -> tuple[Floats, Floats, Floats]:
    """See `PoseFit.measurement`."""
    whole_variances = np.empty(len(leds))
    for pair in range(len(leds)):
        whole_variances[pair] = jitter + doubts[pair] + fixed
    information, pull = _normal_equations(slopes, leds, residuals, whole_variances)
    whole = positive_inverse(_with_what_is_known_anyway(information))
    covariance = whole.copy()
    if fixed > 0:
        for pair in range(len(leds)):
            share = fixed / (whole_variances[pair] * whole_variances[pair])
            for axis in range(2):
                gain = times(whole, slopes[leds[pair], axis])
                for row in range(6):
                    for column in range(row + 1):
                        covariance[row, column] -= share * gain[row] * gain[column]
        _mirror(covariance)
    new_rotation, new_position = stepped(rotation, position, times(whole, pull))
    return new_rotation, new_position, covariance


@kernel_part
def shift_pixels(pixels: Floats, slopes: Stack, step: Vector) -> float:
    """Moves them as a small step of the pose would. Returns the longest move along an axis."""
    longest_px = 0.0
    for led in range(len(pixels)):
        for axis in range(2):
            shift = 0.0
            for term in range(6):
                shift += slopes[led, axis, term] * step[term]
            pixels[led, axis] += shift
            longest_px = max(longest_px, abs(shift))
    return longest_px


@kernel_part
def _with_what_is_known_anyway(information: Matrix) -> Floats:
    result = information.copy()
    for axis in range(6):
        result[axis, axis] += KNOWN_TURN if axis < 3 else KNOWN_SHIFT
    return result


@kernel_part
def _residuals(spot_pixels: Matrix, spots: IndexVector, pixels: Matrix, leds: IndexVector) -> Floats:
    residuals = np.empty((len(leds), 2))
    for pair in range(len(leds)):
        for axis in range(2):
            residuals[pair, axis] = spot_pixels[spots[pair], axis] - pixels[leds[pair], axis]
    return residuals


@kernel_part
def _normal_equations(slopes: Stack, leds: IndexVector, residuals: Matrix, variances: Vector) -> tuple[Floats, Floats]:
    information = np.zeros((6, 6))
    pull = np.zeros(6)
    for pair in range(len(leds)):
        across = slopes[leds[pair], 0]
        down = slopes[leds[pair], 1]
        for row in range(6):
            weighted_across = across[row] / variances[pair]
            weighted_down = down[row] / variances[pair]
            pull[row] += weighted_across * residuals[pair, 0] + weighted_down * residuals[pair, 1]
            for column in range(row + 1):
                information[row, column] += weighted_across * across[column] + weighted_down * down[column]
    _mirror(information)
    return information, pull


@kernel_part
def _mirror(matrix: Floats) -> None:
    """Fills the upper triangle from the lower."""
    for row in range(len(matrix)):
        for column in range(row):
            matrix[column, row] = matrix[row, column]


@kernel_part
def _cost_and_misfit(residuals: Matrix, variances: Vector) -> tuple[float, float]:
    count = len(variances)
    cost = weight = 0.0
    for pair in range(count):
        cost += (residuals[pair, 0] * residuals[pair, 0] + residuals[pair, 1] * residuals[pair, 1]) / variances[pair]
        weight += 1 / variances[pair]
    return cost, math.sqrt(cost * count / weight / max(2 * count - 6, 1))
