"""Kernels for small matrices and rotations. At these sizes, numpy spends its time on the call and not on the sums."""

import math

import numpy as np

from stage.geometry import Floats
from stage.kernels import Matrix, Vector, kernel, kernel_part

LEAST_PIVOT = 1e-30


@kernel
def positive_inverse(matrix: Matrix) -> Floats:
    """Of a positive definite matrix, for which Gauss-Jordan elimination needs no exchange of rows."""
    size = len(matrix)
    result = matrix.copy()
    for pivot in range(size):
        scale = 1 / max(result[pivot, pivot], LEAST_PIVOT)
        result[pivot, pivot] = 1.0
        for column in range(size):
            result[pivot, column] *= scale
        for row in range(size):
            if row != pivot:
                factor = result[row, pivot]
                result[row, pivot] = 0.0
                for column in range(size):
                    result[row, column] -= factor * result[pivot, column]
    return result


@kernel_part
def dot(first: Vector, second: Vector) -> float:
    total = 0.0
    for index in range(len(first)):
        total += first[index] * second[index]
    return total


@kernel_part
def times(matrix: Matrix, vector: Vector) -> Floats:
    result = np.empty(len(matrix))
    for row in range(len(matrix)):
        total = 0.0
        for column in range(len(vector)):
            total += matrix[row, column] * vector[column]
        result[row] = total
    return result


@kernel
def placed(rotation: Matrix, position: Vector, point: Vector) -> Floats:
    """Where a pose puts one point."""
    result = times(rotation, point)
    for axis in range(3):
        result[axis] += position[axis]
    return result


@kernel
def stepped(rotation: Matrix, position: Vector, step: Vector) -> tuple[Floats, Floats]:
    """A pose after a turn (a rotation vector) and a shift, both in the camera's frame. Rodrigues' formula."""
    x, y, z = step[0], step[1], step[2]
    angle = math.sqrt(x * x + y * y + z * z)
    sine, versine = 1.0, 0.5  # over the angle, and over its square
    if 1e-8 < angle < math.inf:
        sine = math.sin(angle) / angle
        half = math.sin(angle / 2) / angle
        versine = 2 * half * half
    turned = np.empty((3, 3))
    shifted = np.empty(3)
    for axis in range(3):
        a, b, c = rotation[0, axis], rotation[1, axis], rotation[2, axis]
        u, v, w = y * c - z * b, z * a - x * c, x * b - y * a
        turned[0, axis] = a + sine * u + versine * (y * w - z * v)
        turned[1, axis] = b + sine * v + versine * (z * u - x * w)
        turned[2, axis] = c + sine * w + versine * (x * v - y * u)
        shifted[axis] = position[axis] + step[3 + axis]
    return turned, shifted


@kernel
def step_to(rotation: Matrix, position: Vector, end_rotation: Matrix, end_position: Vector) -> Floats:
    """The turn and shift from one pose to another. It goes through a quaternion, which is exact at a half turn too."""
    turn = np.zeros((3, 3))
    for row in range(3):
        for column in range(3):
            for inner in range(3):
                turn[row, column] += end_rotation[row, inner] * rotation[column, inner]
    a, b, c = turn[0, 0], turn[0, 1], turn[0, 2]
    d, e, f = turn[1, 0], turn[1, 1], turn[1, 2]
    g, h, i = turn[2, 0], turn[2, 1], turn[2, 2]
    if a + e + i >= max(a, e, i):
        w, x, y, z = 1 + a + e + i, h - f, c - g, d - b
    elif a >= max(e, i):
        w, x, y, z = h - f, 1 + a - e - i, b + d, c + g
    elif e >= i:
        w, x, y, z = c - g, b + d, 1 - a + e - i, f + h
    else:
        w, x, y, z = d - b, c + g, f + h, 1 - a - e + i
    sine = math.sqrt(x * x + y * y + z * z)
    scale = math.copysign(2 * math.atan2(sine, abs(w)) / sine, w) if sine > 0 else 0.0
    step = np.empty(6)
    step[0], step[1], step[2] = scale * x, scale * y, scale * z
    for axis in range(3):
        step[3 + axis] = end_position[axis] - position[axis]
    return step


@kernel_part
def rising_order(values: Vector) -> np.ndarray:
    """A stable insertion sort. numba takes seconds to compile numpy's."""
    order = np.empty(len(values), np.intp)
    for index in range(len(values)):
        place = index
        while place > 0 and values[order[place - 1]] > values[index]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = index
    return order


@kernel_part
def median(values: Vector) -> float:
    order = rising_order(values)
    return float(values[order[(len(values) - 1) // 2]] + values[order[len(values) // 2]]) / 2
