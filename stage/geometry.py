"""Rigid poses and lenses. Millimetres and pixels; OpenCV's camera frame, pixel centres and distortion model."""

import math
from dataclasses import dataclass, field, replace

import cv2
import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Image = NDArray[np.uint8]


def rotation_matrix(rotation_vector: ArrayLike) -> Floats:
    return np.asarray(cv2.Rodrigues(np.asarray(rotation_vector, np.float64))[0], np.float64)


def unit(vectors: Floats) -> Floats:
    """Each vector along the last axis at length 1; a zero vector stays zero."""
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-12))


@dataclass(frozen=True, eq=False)
class Pose:
    """A rigid transform from one frame to another, such as `mask_to_camera`."""

    rotation: Floats = field(default_factory=lambda: np.eye(3))
    position: Floats = field(default_factory=lambda: np.zeros(3))

    @staticmethod
    def from_vectors(rotation_vector: ArrayLike, position: ArrayLike) -> "Pose":
        return Pose(rotation_matrix(rotation_vector), np.array(position, np.float64).reshape(3))

    def apply(self, points: Floats) -> Floats:
        return points @ self.rotation.T + self.position

    def inverse(self) -> "Pose":
        return Pose(self.rotation.T, -self.position @ self.rotation)

    def __matmul__(self, first: "Pose") -> "Pose":
        return Pose(self.rotation @ first.rotation, self.apply(first.position))

    @property
    def matrix(self) -> Floats:
        matrix = np.eye(4)
        matrix[:3, :3], matrix[:3, 3] = self.rotation, self.position
        return matrix

    @property
    def quaternion(self) -> Floats:
        """(w, x, y, z) with w >= 0. Exact near a half turn too, which is a mask that faces the camera."""
        (a, b, c), (d, e, f), (g, h, i) = self.rotation.tolist()
        products = (
            (1 + a + e + i, h - f, c - g, d - b),
            (h - f, 1 + a - e - i, b + d, c + g),
            (c - g, b + d, 1 - a + e - i, f + h),
            (d - b, c + g, f + h, 1 - a - e + i),
        )
        diagonal = [products[0][0], products[1][1], products[2][2], products[3][3]]
        w, x, y, z = products[diagonal.index(max(diagonal))]
        length = math.copysign(math.hypot(w, x, y, z), w)
        return np.array([w / length, x / length, y / length, z / length])

    @property
    def rotation_vector(self) -> Floats:
        quaternion = self.quaternion
        sine = math.hypot(*quaternion[1:])
        return quaternion[1:] * (2 * math.atan2(sine, quaternion[0]) / sine if sine else 0.0)


@dataclass(frozen=True, eq=False)
class Lens:
    """A camera or a projector. Points are given in the camera's frame, so the camera's own pose is the identity."""

    size: tuple[int, int]  # width, height
    matrix: Floats  # its skew is honoured, which OpenCV's own functions do not do
    distortion: Floats = field(default_factory=lambda: np.zeros(5))  # k1, k2, p1, p2, k3
    camera_to_lens: Pose = field(default_factory=Pose)
    # From the top row's moment to the bottom row's: a camera's readout, or a projector's scan-out. It is negative from
    # the bottom up, and 0 if all rows have one moment.
    scan_ms: float = 0.0

    def pixels(self, points: Floats) -> Floats:
        """Where points (..., 3) fall in the picture (..., 2)."""
        local = self.camera_to_lens.apply(points)
        x, y = local[..., 0] / local[..., 2], local[..., 1] / local[..., 2]
        k1, k2, p1, p2, k3 = self.distortion
        r2 = x * x + y * y
        radial = 1 + r2 * (k1 + r2 * (k2 + r2 * k3))
        bent_x = x * radial + 2 * p1 * x * y + p2 * (r2 + 2 * x * x)
        bent_y = y * radial + 2 * p2 * x * y + p1 * (r2 + 2 * y * y)
        return np.asarray(np.stack([bent_x, bent_y], -1) @ self.matrix[:2, :2].T + self.matrix[:2, 2])

    def row_delay_s(self, pixels: Floats) -> Floats:
        """How long after the middle row each of the pixels (..., 2) is exposed or lit."""
        height = self.size[1]
        return self.scan_ms / 1000 * np.clip((pixels[..., 1] + 0.5) / height - 0.5, -0.5, 0.5)

    def millimetres_per_pixel(self, points: Floats) -> Floats:
        return np.asarray(self.camera_to_lens.apply(points)[..., 2] / self.matrix[0, 0])

    def resized(self, size: tuple[int, int]) -> "Lens":
        """The same field of view on another grid of pixels."""
        x, y = size[0] / self.size[0], size[1] / self.size[1]
        scale = np.array([[x, 0, (x - 1) / 2], [0, y, (y - 1) / 2], [0, 0, 1]])
        return replace(self, size=size, matrix=scale @ self.matrix)
