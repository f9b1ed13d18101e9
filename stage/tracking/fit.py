"""The pose that best explains a set of labelled spots, by Gauss-Newton steps."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from stage.geometry import Floats, Pose, rotation_matrix
from stage.tracking.layout import Indices, Layout

MOST_STEPS = 8
SETTLED_PX = 0.3  # a step that moves no LED further leaves an error of under a hundredth of this
SETTLED_TURN = 0.01  # radians
LONGEST_TURN = 0.5  # radians in one step; further, the derivatives no longer hold
HALF_TRUSTED_PX2 = 1.0
KNOWN_ANYWAY = np.diag([1.0] * 3 + [1e-6] * 3)  # information of a radian and a metre: keeps every system solvable


@dataclass(frozen=True, eq=False)
class Observation:
    """One frame's spots, ready for fitting."""

    pixels: Floats  # (m, 2)
    doubts: Floats  # (m,) variance in px^2 that each has beyond the common one
    radii: Floats  # (m,) in pixels

    @property
    def trust(self) -> Floats:
        """How like an LED each spot is, from 0 to 1: round, and not a piece of something that was split."""
        return np.asarray(1 / (1 + self.doubts / HALF_TRUSTED_PX2))


@dataclass(frozen=True, eq=False)
class PosePrior:
    """A pose, and the inverse covariance (6, 6) of a turn and a shift from it."""

    pose: Pose
    information: Floats


@dataclass(frozen=True, eq=False)
class PoseFit:
    pose: Pose
    leds: Indices  # LED leds[i] made
    spots: Indices  # spot spots[i]
    pixels: Floats  # (n, 2) of every LED
    slopes: Floats  # (n, 2, 6)
    residuals: Floats  # (k, 2) in pixels
    variances: Floats  # (k,) that the residuals were weighed by
    covariance: Floats  # (6, 6), with the prior's help
    cost: float  # the sum of squared residuals, each over its variance
    surprise: float  # squared Mahalanobis distance from the prior

    def __len__(self) -> int:
        return len(self.leds)

    @property
    def pairs(self) -> list[tuple[int, int]]:
        return list(zip(self.leds.tolist(), self.spots.tolist(), strict=True))

    def measurement(self, variances: Floats, fixed: float = 0.0) -> tuple[Floats, Floats]:
        """What the spots alone say: a turn and shift from `pose`, and its covariance from frame to frame.

        `fixed` is a further variance, of errors that do not change. It evens out the weights, and adds no noise.
        """
        slopes = self.slopes[self.leds]
        weighted = (slopes / (variances + fixed)[:, None, None]).reshape(-1, 6).T
        covariance = inverse(weighted @ slopes.reshape(-1, 6) + KNOWN_ANYWAY)
        gains = covariance @ weighted
        return gains @ self.residuals.ravel(), covariance - fixed * gains @ gains.T


def inverse(matrix: Floats) -> Floats:
    """A third of the time that numpy takes, at this size."""
    return np.asarray(cv2.invert(matrix)[1], np.float64)


def moved(pose: Pose, step: Floats) -> Pose:
    return Pose(rotation_matrix(step[:3]) @ pose.rotation, pose.position + step[3:])


def step_between(start: Pose, end: Pose) -> Floats:
    return np.concatenate([Pose(end.rotation @ start.rotation.T).rotation_vector, end.position - start.position])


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
    targets = seen.pixels[spots]
    variances = variance + seen.doubts[spots]
    weights = np.repeat(1 / variances, 2)
    information = KNOWN_ANYWAY + prior.information if prior else KNOWN_ANYWAY
    offset = step_between(prior.pose, start) if prior and prior.pose is not start else np.zeros(6)
    pose = start
    for _ in range(MOST_STEPS):
        pixels, slopes = layout.project(pose)
        rows = slopes[leds].reshape(-1, 6)
        weighted = rows.T * weights
        covariance = inverse(weighted @ rows + information)
        pull = weighted @ (targets - pixels[leds]).ravel()
        step = covariance @ (pull - information @ offset if prior else pull)
        step *= LONGEST_TURN / max(turn := math.hypot(*step[:3].tolist()), LONGEST_TURN)
        pose = moved(pose, step)
        offset = offset + step
        shifts = slopes @ step
        if not layout.is_ahead(pose):
            return None
        if np.abs(shifts).max() < SETTLED_PX and turn < SETTLED_TURN:
            break
    pixels = pixels + shifts
    surprise = float(offset @ information @ offset) if prior else 0.0
    residuals = targets - pixels[leds]
    cost = float(residuals.ravel() ** 2 @ weights)
    return PoseFit(
        pose=pose,
        leds=leds,
        spots=spots,
        pixels=pixels,
        slopes=slopes,
        residuals=residuals,
        variances=variances,
        covariance=covariance,
        cost=cost,
        surprise=surprise,
    )
