"""The front of the mask as a height over its x and y: where rays meet it, and which parts show light cleanly."""

import cv2
import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import LinearNDInterpolator
from scipy.ndimage import distance_transform_edt, map_coordinates

from stage.geometry import Floats, Lens, Pose, unit
from stage.production.calibration.mask import Mask
from stage.production.calibration.surface import Surface

CELL_MM = 1.0
SMOOTH_MM = 1.5  # hides the mesh's facets
LEAST_FRONT = 0.1  # the z of a normal. The inside of a shell has less
RIM_MM = 10.0
EYE_HOLE_MM = 14.0  # a radius
LEAST_FACING = 0.55  # a cosine
NEWTON_STEPS = 6
LONGEST_STEP_MM = 25.0


class HeightMap:
    def __init__(self, surface: Surface) -> None:
        front = surface.vertices[surface.normals[:, 2] > LEAST_FRONT]
        self.low: Floats = front[:, :2].min(0) - 2 * CELL_MM
        self.high: Floats = front[:, :2].max(0) + 2 * CELL_MM
        grid = np.meshgrid(*(np.arange(low, high, CELL_MM) for low, high in zip(self.low, self.high, strict=True)))
        heights = LinearNDInterpolator(front[:, :2], front[:, 2])(*grid)
        self._rim_mm = CELL_MM * distance_transform_edt(np.isfinite(heights))
        nearest = distance_transform_edt(np.isnan(heights), return_distances=False, return_indices=True)
        self._heights = cv2.GaussianBlur(heights[tuple(nearest)], (0, 0), SMOOTH_MM / CELL_MM)
        self._slopes = np.gradient(self._heights, CELL_MM)[::-1]

    def points(self, xy: Floats) -> Floats:
        return np.column_stack([xy, self._read(self._heights, xy)])

    def normals(self, xy: Floats) -> Floats:
        """Outward, with a z of 1."""
        return np.column_stack([*(-self._read(slopes, xy) for slopes in self._slopes), np.ones(len(xy))])

    def rim_mm(self, xy: Floats) -> Floats:
        """How far inside the mask's outline; 0 outside it."""
        return self._read(self._rim_mm, xy)

    def grid(self, step_mm: float) -> Floats:
        """Points all over the mask."""
        sides = (np.arange(low, high, step_mm) for low, high in zip(self.low, self.high, strict=True))
        xy = np.stack(np.meshgrid(*sides), -1).reshape(-1, 2)
        return self.points(xy[self.rim_mm(xy) > 0])

    def hits(self, origins: Floats, directions: Floats, raised_mm: Floats | float = 0.0) -> Floats:
        """Where rays meet the surface, or one that much higher, in the mask's frame. NaN for a ray that misses."""
        directions = unit(directions)
        middle = self.points((self.low + self.high)[None] / 2)
        points = origins + directions * ((middle - origins) * directions).sum(1, keepdims=True)
        for _ in range(NEWTON_STEPS):
            above = points[:, 2] - self._read(self._heights, points) - raised_mm
            closing = np.maximum(-(self.normals(points) * directions).sum(1), 0.3)
            points = points + directions * np.clip(above / closing, -LONGEST_STEP_MM, LONGEST_STEP_MM)[:, None]
        met = (np.abs(above) < 1) & (self.rim_mm(points) > 0)
        return np.where(met[:, None], points, np.nan)

    def seen_at(self, camera: Lens, mask_to_camera: Pose, pixels: Floats) -> Floats:
        """The points of the mask that a camera's pixels show."""
        to_mask = mask_to_camera.inverse()
        return self.hits(to_mask.position[None], rays_of(camera, pixels) @ to_mask.rotation.T)

    def are_clear(self, points: Floats, mask: Mask, pose: Pose, camera: Lens, gap_px: float) -> NDArray[np.bool_]:
        """Which points face the camera, and are away from the rim and the eye holes, and `gap_px` from every LED."""
        known = np.isfinite(points).all(1)
        points = np.nan_to_num(points)
        placed = pose.apply(points)
        pixels = camera.pixels(placed)
        facing = -(unit(self.normals(points)) @ pose.rotation.T * unit(placed)).sum(1)
        from_eyes = np.linalg.norm(points[:, None, :2] - mask.anchors[:2, :2], axis=2).min(1)
        from_leds = np.linalg.norm(pixels[:, None] - camera.pixels(pose.apply(mask.leds)), axis=2).min(1)
        on_white = (self.rim_mm(points) > RIM_MM) & (from_eyes > EYE_HOLE_MM)
        in_view = ((pixels > gap_px) & (pixels < np.subtract(camera.size, gap_px))).all(1)
        return np.asarray(known & on_white & in_view & (facing > LEAST_FACING) & (from_leds > gap_px))

    def _read(self, table: NDArray[np.generic], xy: Floats) -> Floats:
        cells = ((xy[:, :2] - self.low) / CELL_MM).T[::-1]
        return np.asarray(map_coordinates(table, cells, order=1, mode="nearest"), np.float64)


def rays_of(camera: Lens, pixels: Floats) -> Floats:
    """In the camera's own frame, each with a z of 1."""
    if not len(pixels):
        return np.zeros((0, 3))
    flat = cv2.undistortPoints(np.ascontiguousarray(pixels)[:, None], camera.matrix, camera.distortion)
    return np.column_stack([np.reshape(flat, (-1, 2)), np.ones(len(pixels))])
