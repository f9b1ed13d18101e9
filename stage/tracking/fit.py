"""The pose that best explains a set of labelled spots, by Gauss-Newton steps."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from stage.geometry import Floats, Pose
from stage.kernels import Float32Table, kernel
from stage.tracking.algebra import step_to, stepped
from stage.tracking.gauss_newton import descend, spots_alone
from stage.tracking.layout import Indices, Layout
from stage.tracking.spots import Spots

MOST_SPOTS = 256
LARGEST_PX = 1e5  # a spot with a larger number, or a NaN, is ignored
HALF_TRUSTED_PX2 = 1.0
_NO_INFORMATION = np.zeros((6, 6))
_NO_STEP = np.zeros(6)

# Nothing here is changed once it is made. The classes are not frozen only because that is slow to build.


@dataclass(eq=False, slots=True)
class Observation:
    """One frame's spots, ready for fitting."""

    pixels: Floats  # (m, 2)
    doubts: Floats  # (m,) variance in px^2 that each has beyond the common one
    radii: Floats  # (m,) in pixels

    @property
    def trust(self) -> Floats:
        """How like an LED each spot is, from 0 to 1: round, and not a piece of something that was split."""
        return np.asarray(1 / (1 + self.doubts / HALF_TRUSTED_PX2))

    def part(self, rows: Indices) -> "Observation":
        """`rows` are in rising order."""
        if len(rows) == len(self.pixels):
            return self
        return Observation(self.pixels.take(rows, 0), self.doubts.take(rows), self.radii.take(rows))


@dataclass(eq=False, slots=True)
class PosePrior:
    """A pose, and the inverse covariance (6, 6) of a turn and a shift from it."""

    pose: Pose
    information: Floats


@dataclass(eq=False, slots=True)
class PoseFit:
    pose: Pose
    leds: Indices  # LED leds[i] made
    spots: Indices  # spot spots[i]
    pixels: Floats  # (n, 2) of every LED
    slopes: Floats  # (n, 2, 6)
    residuals: Floats  # (k, 2) in pixels
    variance: float  # that each residual was weighed by, with
    doubts: Floats  # (k,) its own further variance
    covariance: Floats  # (6, 6), with the prior's help
    cost: float  # the sum of squared residuals, each over its variance
    surprise: float  # squared Mahalanobis distance from the prior
    misfit_px: float  # the deviation of a spot from its LED along one axis, allowing for the six fitted numbers

    def __len__(self) -> int:
        return len(self.leds)

    @property
    def variances(self) -> Floats:
        return self.variance + self.doubts

    @property
    def pairs(self) -> list[tuple[int, int]]:
        return list(zip(self.leds.tolist(), self.spots.tolist(), strict=True))

    def measurement(self, jitter: float, fixed: float = 0.0) -> tuple[Pose, Floats]:
        """What the spots alone say: a pose, and its covariance from frame to frame.

        `jitter` is the variance that the spots have in common. `fixed` is a further one, of errors that do not change:
        it evens out the weights, and adds no noise.
        """
        pose = self.pose
        rotation, position, covariance = spots_alone(
            pose.rotation, pose.position, self.slopes, self.leds, self.residuals, self.doubts, jitter, fixed
        )
        return Pose(rotation, position), covariance


def observe(layout: Layout, spots: Spots) -> tuple[Observation, Indices]:
    """The spots that can be used, and the row of each in `spots`."""
    pixels, doubts, radii, rows = _usable(spots.array, layout.skew, layout.optics[3])
    return Observation(pixels, doubts, radii), rows


@kernel
def _usable(table: Float32Table, skew: float, middle_row: float) -> tuple[Floats, Floats, Floats, Indices]:
    most = min(len(table), MOST_SPOTS)
    pixels = np.empty((most, 2))
    doubts = np.empty(most)
    radii = np.empty(most)
    rows = np.empty(most, np.intp)
    count = 0
    for row in range(len(table)):
        x, y = np.float64(table[row, 0]), np.float64(table[row, 1])
        radius, doubt = np.float64(table[row, 2]), np.float64(table[row, 3])
        sound = abs(x) < LARGEST_PX and abs(y) < LARGEST_PX and abs(radius) < LARGEST_PX and abs(doubt) < LARGEST_PX
        if sound and count < most:
            pixels[count, 0] = x - skew * (y - middle_row)
            pixels[count, 1] = y
            doubts[count] = doubt * doubt
            radii[count] = radius
            rows[count] = row
            count += 1
    return pixels[:count], doubts[:count], radii[:count], rows[:count]


def inverse(matrix: Floats) -> Floats:
    """A third of the time that numpy takes, at this size."""
    return np.asarray(cv2.invert(matrix)[1], np.float64)


def moved(pose: Pose, step: Floats) -> Pose:
    return Pose(*stepped(pose.rotation, pose.position, step))


def step_between(start: Pose, end: Pose) -> Floats:
    return step_to(start.rotation, start.position, end.rotation, end.position)


def fit_pose(
    layout: Layout,
    seen: Observation,
    leds: Indices,
    spots: Indices,
    variance: float,
    start: Pose,
    prior: PosePrior | None,
) -> PoseFit | None:
    """None if the steps leave the space in front of the camera."""
    information = prior.information if prior else _NO_INFORMATION
    offset = step_between(prior.pose, start) if prior and prior.pose is not start else _NO_STEP
    rotation, position, pixels, slopes, residuals, doubts, covariance, cost, surprise, misfit_px = descend(
        layout.leds,
        layout.optics,
        layout.radius_mm,
        seen.pixels,
        seen.doubts,
        leds,
        spots,
        variance,
        start.rotation,
        start.position,
        information,
        offset,
    )
    if math.isnan(cost):
        return None
    return PoseFit(
        pose=Pose(rotation, position),
        leds=leds,
        spots=spots,
        pixels=pixels,
        slopes=slopes,
        residuals=residuals,
        variance=variance,
        doubts=doubts,
        covariance=covariance,
        cost=cost,
        surprise=surprise if prior else 0.0,
        misfit_px=misfit_px,
    )
