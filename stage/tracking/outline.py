"""Parts of kernels for the outline of some points in a picture."""

import math

import numpy as np

from stage.geometry import Floats
from stage.kernels import Matrix, kernel_part


@kernel_part
def enclosing_circle(points: Matrix) -> tuple[float, float, float]:
    """The points' mean, and the distance from it to the farthest."""
    x = y = square = 0.0
    for point in range(len(points)):
        x += points[point, 0] / len(points)
        y += points[point, 1] / len(points)
    for point in range(len(points)):
        across, down = points[point, 0] - x, points[point, 1] - y
        square = max(square, across * across + down * down)
    return x, y, math.sqrt(square)


@kernel_part
def convex_outline(points: Matrix) -> Floats:
    """Its corners, with the first again at the end. Jarvis's march: each next corner has all the points to one side."""
    first = 0
    for point in range(len(points)):
        if (points[point, 0], points[point, 1]) < (points[first, 0], points[first, 1]):
            first = point
    corners = np.empty((len(points) + 1, 2))
    corner = first
    count = 0
    while count == 0 or (corner != first and count < len(points)):
        corners[count, 0], corners[count, 1] = points[corner, 0], points[corner, 1]
        count += 1
        following = (corner + 1) % len(points)
        for point in range(len(points)):
            if _side(points, corner, following, points[point, 0], points[point, 1]) < 0:
                following = point
        corner = following
    corners[count, 0], corners[count, 1] = points[first, 0], points[first, 1]
    return corners[: count + 1]


@kernel_part
def area_inside(outline: Matrix) -> float:
    area = 0.0
    for corner in range(len(outline) - 1):
        area += _side(outline, corner, corner + 1, outline[0, 0], outline[0, 1]) / 2
    return area


@kernel_part
def is_inside(outline: Matrix, x: float, y: float) -> bool:
    least = math.inf
    for corner in range(len(outline) - 1):
        least = min(least, _side(outline, corner, corner + 1, x, y))
    return least > 0


@kernel_part
def _side(points: Matrix, start: int, end: int, x: float, y: float) -> float:
    """Twice the signed area of the triangle from two of the points to a third."""
    start_x, start_y = points[start, 0], points[start, 1]
    return float((points[end, 0] - start_x) * (y - start_y) - (points[end, 1] - start_y) * (x - start_x))
