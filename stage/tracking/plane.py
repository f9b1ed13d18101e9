"""The two attitudes that the picture of a plane allows.

Seen from afar, a plane that leans left looks like one that leans right. Points here are complex numbers, x + iy, in
the picture of a camera turned to look straight at them. A pose is then a complex 3-vector `w`, with which the LED at
p falls on w . p: the real and imaginary parts of `w` are two rows of the rotation, over the distance.
"""

import cv2
import numpy as np
from numpy.typing import NDArray

from stage.geometry import Floats, Pose
from stage.tracking.fit import Observation, PoseFit
from stage.tracking.layout import Layout

Complexes = NDArray[np.complex128]


def look_along(rays: Floats, direction: Floats) -> tuple[Floats, Complexes]:
    """The least rotation from the camera's frame to one that looks along `direction`, and the rays' points there."""
    x, y, z = direction / np.sqrt(direction @ direction)
    k = 1 / (1 + z)
    turn = np.array([[1 - k * x * x, -k * x * y, -x], [-k * x * y, 1 - k * y * y, -y], [x, y, z]])
    local = rays @ turn.T
    return turn, (local[:, 0] + 1j * local[:, 1]) / np.maximum(local[:, 2], 1e-3)


def leaning(flat: Complexes, normals: Floats) -> Complexes:
    """Both poses (2h, 3) from the part of each (h, 3) that lies in its plane. Orthogonal rows mean w . w = 0."""
    lean = np.sqrt(-np.einsum("hi,hi->h", flat, flat))[:, None] * normals
    return np.concatenate([flat + lean, flat - lean])


def depth_rows(w: Complexes) -> Floats:
    """The third row of each rotation, over the distance. The LED at p is 1 + row . p times as far away."""
    (a, b, c), (d, e, f) = w.real.T, w.imag.T
    rows = np.array([b * f - c * e, c * d - a * f, a * e - b * d])
    return np.asarray((rows / np.sqrt(a * a + b * b + c * c)).T)


def in_perspective(
    w: Complexes, origin: complex, ends: Complexes, edges: Floats, duals: Floats, normals: Floats
) -> Complexes:
    """Poses of triangles, corrected for their corners' depths as in POSIT (DeMenthon and Davis, 1995).

    Each triangle's first corner falls on `origin`, and its two `edges` (h, 2, 3) end on `ends`.
    """
    for _ in range(2):
        depths = 1 + np.einsum("hei,hi->he", edges, depth_rows(w))
        both = leaning(np.einsum("hie,he->hi", duals, ends * depths - origin), normals).reshape(2, -1, 3)
        first_is_nearer = np.einsum("hi,hi->h", both[0] - both[1], w.conj()).real > 0
        w = np.where(first_is_nearer[:, None], both[0], both[1])
    return w


def as_pose(w: Complexes, turn: Floats, point: Floats, falls_on: complex) -> Pose:
    """`w` as a pose in the camera's frame, with the mask's `point` on the ray through `falls_on`."""
    distance = 1 / np.sqrt(w.real @ w.real)
    (a, b, c), (d, e, f) = w.real * distance, w.imag * distance
    rotation = turn.T @ np.array([[a, b, c], [d, e, f], [b * f - c * e, c * d - a * f, a * e - b * d]])
    return Pose(rotation, distance * np.array([falls_on.real, falls_on.imag, 1]) @ turn - rotation @ point)


def plane_poses(layout: Layout, seen: Observation, fit: PoseFit) -> list[Pose]:
    """Both poses from the homography between the LEDs' plane and their spots, the one that is nearer to `fit` first.

    They are read from the homography's derivative at the plane's middle (Collins and Bartoli, 2014).
    """
    middle = layout.leds[fit.leds].mean(0)
    axes = np.linalg.svd(centred := layout.leds[fit.leds] - middle)[2]
    local = centred @ axes.T
    # An LED that stands off the plane is moved to where its foot would be seen.
    places = fit.pose.apply(layout.leds[fit.leds])
    feet = layout.rays(seen.pixels[fit.spots]) * np.linalg.norm(places, axis=1, keepdims=True)
    feet -= np.outer(local[:, 2], fit.pose.rotation @ axes[2])
    turn, points = look_along(feet, feet.mean(0))
    homography = cv2.findHomography(local[:, :2], np.column_stack([points.real, points.imag]))[0]
    if homography is None:
        return []
    row = homography[0] + 1j * homography[1]
    derivative = row[:2] - row[2] * homography[2, :2]
    if not np.abs(derivative).max() > 0:
        return []
    poses = [as_pose(w, turn, middle, row[2]) for w in leaning((derivative @ axes[:2])[None], axes[2:])]
    return sorted(filter(layout.is_ahead, poses), key=lambda pose: -float((pose.rotation * fit.pose.rotation).sum()))
