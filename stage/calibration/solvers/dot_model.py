"""What explains the dots and the eye holes: the projector, where the LEDs sit, the colour shift and the true surface.

The camera's ray through a dot meets the mask at a point, and the projector must light that point with the dot's pixel.
As in `projector_solution`, every number is scaled by its prior deviation.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from stage.calibration.solvers.height_map import HeightMap
from stage.calibration.solvers.projector_solution import FRAME, ProjectorModel
from stage.geometry import Floats

# From a ray in visible light to the same ray in infrared: its scale, the scale's growth outwards, and a shift.
COLOUR_DEVIATIONS = np.array([0.006, 0.005, 4e-4, 4e-4])
HOLE_MM = (0.15, 0.15, 0.7)  # between an eye hole's middle and its anchor. A wall's thickness blurs its depth
BUMPS_MM = ((36.0, 3.0), (12.0, 1.0))  # the width and the height of the surface's errors, at two scales
ON_SURFACE_MM = 0.5  # the anchors are on the true surface
DIFFERENCE_STEP = 1e-5


@dataclass(frozen=True, eq=False)
class Sightings:
    """Things that were seen in visible light, each with the mask's pose in its picture."""

    rotations: Floats
    positions: Floats
    rays: Floats  # (n, 3), each with a z of 1
    pictures: NDArray[np.intp]

    def only(self, rows: NDArray[np.bool_]) -> "Sightings":
        return Sightings(self.rotations[rows], self.positions[rows], self.rays[rows], self.pictures[rows])


class DotModel:
    """Its numbers are the `ProjectorModel`'s, the colour shift, the holes' offsets, and the heights of the bumps."""

    def __init__(
        self,
        projector: ProjectorModel,
        heights: HeightMap,
        dots: Sightings,
        pixels: Floats,
        holes: Sightings,
        eyes: NDArray[np.intp],
    ) -> None:
        """`pixels` are the projector's for each dot, and `eyes` the anchor for each hole."""
        self.projector = projector
        self._heights = heights
        self._dots = dots
        self._pixels = pixels
        self._holes = holes
        self._eyes = eyes
        self.lens_part = slice(0, projector.spread.shape[1])
        self.colour_part = slice(self.lens_part.stop, self.lens_part.stop + len(COLOUR_DEVIATIONS))
        self._hole_part = slice(self.colour_part.stop, self.colour_part.stop + 6)
        self._bumps = [(heights.grid(width)[:, :2], width, height) for width, height in BUMPS_MM]
        self._bump_part = slice(self._hole_part.stop, None)
        self.count = self._hole_part.stop + sum(len(centres) for centres, _, _ in self._bumps)
        self._basis = np.zeros((len(pixels), self.count - self._hole_part.stop))
        self._normals = np.zeros((len(pixels), 3))
        self._offsets = np.zeros(len(pixels))

    def meet_surface(self, numbers: Floats) -> NDArray[np.bool_]:
        """Finds the tangent plane under each dot, which `misses` then uses. Returns which dots are on the mask."""
        hits = self._heights.hits(*self._in_mask_frame(numbers, self._dots), self.raised_mm(numbers))
        on_mask = np.isfinite(hits[:, 0])
        xy = np.nan_to_num(hits[:, :2])
        self._normals = self._heights.normals(xy)
        self._offsets = (self._normals * self._heights.points(xy)).sum(1)
        self._basis = self._bumps_at(xy)
        return np.asarray(on_mask)

    def raised_mm(self, numbers: Floats) -> Floats:
        """How far the true surface is above the assumed one at each dot."""
        return np.asarray(self._basis @ numbers[self._bump_part])

    def misses(self, numbers: Floats, raised_mm: Floats) -> Floats:
        """Millimetres (dots and then holes, 2): across the beam for a dot, and across the camera's view for a hole."""
        mask, lens = self.projector.mask_and_lens(numbers[self.lens_part])
        origins, directions = self._in_mask_frame(numbers, self._dots)
        closing = np.minimum((self._normals * directions).sum(1), -0.1)
        depths = (self._offsets + raised_mm - (self._normals * origins).sum(1)) / closing
        points = self._infrared(numbers, self._dots.rays) * depths[:, None]
        of_dots = (self._pixels - lens.pixels(points)) * lens.millimetres_per_pixel(points)[:, None]

        rotations, positions = self._poses(numbers, self._holes)
        middles = mask.anchors[:2] + numbers[self._hole_part].reshape(2, 3) * HOLE_MM
        points = np.einsum("nij,nj->ni", rotations, middles[self._eyes]) + positions
        of_holes = (self._infrared(numbers, self._holes.rays) * points[:, 2:] - points)[:, :2]
        # In the millimetres that were filmed. Otherwise a fit could lessen the noise by shrinking the whole stage.
        shrinking = math.exp(self._frame(numbers)[6]) / (1 + numbers[self.colour_part][0] * COLOUR_DEVIATIONS[0])
        return np.asarray(np.vstack([of_dots, of_holes]) * shrinking)

    def slopes(self, numbers: Floats) -> tuple[Floats, Floats]:
        """The misses, and how they fall as each number rises (rows, 2, numbers)."""
        raised = self.raised_mm(numbers)
        misses = self.misses(numbers, raised)
        slopes = np.zeros((*misses.shape, self.count))
        for column, step in enumerate(DIFFERENCE_STEP * np.eye(self.count)[: self._hole_part.stop]):
            slopes[..., column] = (misses - self.misses(numbers + step, raised)) / DIFFERENCE_STEP
        by_height = (misses - self.misses(numbers, raised + DIFFERENCE_STEP))[: len(raised)] / DIFFERENCE_STEP
        slopes[: len(raised), :, self._bump_part] = by_height[..., None] * self._basis[:, None]
        return misses, slopes

    def prior(self) -> tuple[Floats, Floats]:
        """Its information matrix, and that times its mean."""
        anchors = self.projector.mask.anchors
        rows = np.zeros((len(anchors), self.count))
        rows[:, self._bump_part] = self._bumps_at(anchors[:, :2]) / ON_SURFACE_MM
        gaps = (anchors - self._heights.points(anchors[:, :2]))[:, 2] / ON_SURFACE_MM
        return np.eye(self.count) + rows.T @ rows, rows.T @ gaps

    def _bumps_at(self, xy: Floats) -> Floats:
        """Gaussians a width apart. The sum of their squares is about pi, so the surface's deviation is `height`."""
        return np.hstack(
            [
                height / math.sqrt(math.pi) * np.exp(-0.5 * np.square(xy[:, None] - centres).sum(2) / width**2)
                for centres, width, height in self._bumps
            ]
        )

    def _infrared(self, numbers: Floats, rays: Floats) -> Floats:
        scale, growth, *shift = numbers[self.colour_part] * COLOUR_DEVIATIONS
        flat = rays[:, :2]
        return np.column_stack([flat * (1 + scale + growth * (flat**2).sum(1, keepdims=True)) + shift, rays[:, 2]])

    def _frame(self, numbers: Floats) -> Floats:
        return np.asarray((self.projector.mean + self.projector.spread @ numbers[self.lens_part])[FRAME])

    def _poses(self, numbers: Floats, seen: Sightings) -> tuple[Floats, Floats]:
        """What the tracker would give with the LEDs of `mask_and_lens`."""
        frame = self._frame(numbers)
        middle = self.projector.mask.leds.mean(0)
        tilt = Rotation.from_rotvec(frame[:3]).as_matrix()
        scale = math.exp(frame[6])
        origin = middle + frame[3:6] - scale * tilt @ middle
        stacked = seen.rotations.reshape(-1, 3)
        return (stacked @ tilt).reshape(-1, 3, 3), ((stacked @ origin).reshape(-1, 3) + seen.positions) / scale

    def _in_mask_frame(self, numbers: Floats, seen: Sightings) -> tuple[Floats, Floats]:
        """Each ray's origin and direction."""
        rotations, positions = self._poses(numbers, seen)
        rays = self._infrared(numbers, seen.rays)
        return -np.einsum("nij,ni->nj", rotations, positions), np.einsum("nij,ni->nj", rotations, rays)
