"""Kernels for where a pose puts the LEDs in the picture, through OpenCV's lens model."""

import math

import numpy as np

from stage.geometry import Floats
from stage.kernels import Matrix, Vector, kernel, kernel_part


@kernel
def projected(leds: Matrix, optics: Vector, rotation: Matrix, position: Vector) -> tuple[Floats, Floats]:
    """Each LED's pixel (n, 2), and its derivatives (n, 2, 6) by a turn and a shift in the camera's frame.

    `optics` holds the two focal lengths, the centre, and k1, k2, p1, p2 and k3.
    """
    k1, k2, p1, p2, k3 = optics[4], optics[5], optics[6], optics[7], optics[8]
    pixels = np.empty((len(leds), 2))
    slopes = np.empty((len(leds), 2, 6))
    for led in range(len(leds)):
        a, b, c = leds[led, 0], leds[led, 1], leds[led, 2]
        arm_x = rotation[0, 0] * a + rotation[0, 1] * b + rotation[0, 2] * c
        arm_y = rotation[1, 0] * a + rotation[1, 1] * b + rotation[1, 2] * c
        arm_z = rotation[2, 0] * a + rotation[2, 1] * b + rotation[2, 2] * c
        depth = arm_z + position[2]
        nearness = 1 / depth if depth != 0 else 1.0
        x = (arm_x + position[0]) * nearness
        y = (arm_y + position[1]) * nearness
        r2 = x * x + y * y
        radial = 1 + r2 * (k1 + r2 * (k2 + r2 * k3))
        growth = 2 * (k1 + r2 * (2 * k2 + r2 * 3 * k3))
        pixels[led, 0] = optics[2] + optics[0] * (x * radial + 2 * p1 * x * y + p2 * (r2 + 2 * x * x))
        pixels[led, 1] = optics[3] + optics[1] * (y * radial + 2 * p2 * x * y + p1 * (r2 + 2 * y * y))
        shear = growth * x * y + 2 * p1 * x + 2 * p2 * y
        for axis in range(2):
            scale = optics[axis] * nearness
            by_x = scale * (shear if axis else radial + growth * x * x + 2 * p1 * y + 6 * p2 * x)
            by_y = scale * (radial + growth * y * y + 2 * p2 * x + 6 * p1 * y if axis else shear)
            by_z = -(by_x * x + by_y * y)
            slopes[led, axis, 0] = arm_y * by_z - arm_z * by_y
            slopes[led, axis, 1] = arm_z * by_x - arm_x * by_z
            slopes[led, axis, 2] = arm_x * by_y - arm_y * by_x
            slopes[led, axis, 3] = by_x
            slopes[led, axis, 4] = by_y
            slopes[led, axis, 5] = by_z
    return pixels, slopes


@kernel
def facing_cosines(facing: Matrix, rotation: Matrix, position: Vector) -> Floats:
    """How squarely each of the mask's directions faces the camera."""
    x, y, z = position[0], position[1], position[2]
    distance = math.sqrt(x * x + y * y + z * z)
    cosines = np.zeros(len(facing))
    for axis in range(3):
        to_camera = -(x * rotation[0, axis] + y * rotation[1, axis] + z * rotation[2, axis]) / distance
        for led in range(len(facing)):
            cosines[led] += facing[led, axis] * to_camera
    return cosines


@kernel_part
def can_be_projected(x: float, y: float, z: float, radius_mm: float) -> bool:
    return z > 2 * radius_mm and x * x + y * y < 9 * z * z
