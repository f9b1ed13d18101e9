"""The projector that best explains some marks, given priors for projectors and for the ruler's error.

The marks also say where the anchors are among the LEDs, which the ruler gave only to a millimetre or two.
Every number is scaled by its prior deviation, so a model is just a list of deviations, and zero holds a number still.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from stage.geometry import Floats, Lens, Pose
from stage.production.calibration.mask import Mask

# Where each kind of number lies in a vector of them.
LOG_FOCAL, ASPECT, SKEW, K1 = 0, 1, 2, 5
CENTRE = slice(3, 5)
TURN = slice(6, 9)
PLACE = slice(9, 12)
FRAME = slice(12, 19)
ANCHOR_SHIFTS = slice(19, 31)
COUNT = 31
USUAL_AIM_MM = 0.7  # a technician's error along one axis
AIM_WORTH = 4  # the weight of that prior, in readings
NEAREST_MM = 50.0
DAMPINGS = (1e-3, 0.1, 10.0, 1e3, 1e5)  # all are tried at each step, in one call
MOST_STEPS = 60
SETTLED = 1e-3
DIFFERENCE_STEP = 1e-6


@dataclass(frozen=True, eq=False)
class MarkArrays:
    """Marks as arrays: where the mask was, which anchor was meant, and the pixel that fell on it."""

    rotations: Floats
    positions: Floats
    anchors: NDArray[np.intp]
    pixels: Floats

    def only(self, rows: NDArray[np.bool_]) -> "MarkArrays":
        return MarkArrays(self.rotations[rows], self.positions[rows], self.anchors[rows], self.pixels[rows])

    def points(self, anchors: Floats) -> Floats:
        """In the camera's frame, for anchors (..., 4, 3)."""
        return np.asarray(np.einsum("mij,...mj->...mi", self.rotations, anchors[..., self.anchors, :]) + self.positions)


@dataclass(frozen=True, eq=False)
class ProjectorModel:
    mask: Mask
    start: Lens  # the numbers are changes to this projector
    spread: Floats  # (COUNT, free): the prior's covariance is spread @ spread.T
    mean: Floats = field(default_factory=lambda: np.zeros(COUNT))

    def project(self, numbers: Floats, marked: MarkArrays) -> tuple[Floats, Floats]:
        """For several vectors of free numbers at once: the pixels (k, marks, 2), and the size of one there."""
        values = self.mean + numbers @ self.spread.T
        matrices, turns, places, anchors = self._unpacked(values)
        local = (marked.points(anchors) - places[:, None]) @ turns.mT
        depths = np.maximum(local[..., 2:], NEAREST_MM)
        rays = local[..., :2] / depths
        k1, k2, p1, p2, k3 = self.start.distortion
        r2 = (rays**2).sum(-1, keepdims=True)
        bent = rays * (1 + r2 * (k1 + values[:, K1, None, None] + r2 * (k2 + r2 * k3)))
        bent += 2 * rays.prod(-1, keepdims=True) * (p1, p2) + (r2 + 2 * rays**2) * (p2, p1)
        return bent @ matrices[:, :2, :2].mT + matrices[:, None, :2, 2], depths / matrices[:, :1, :1]

    def slopes(self, numbers: Floats, marked: MarkArrays) -> tuple[Floats, Floats, Floats]:
        """The pixels, their size, and their slopes (marks, 2, free)."""
        pixels, scale = self.project(numbers + np.vstack([0 * numbers, DIFFERENCE_STEP * np.eye(len(numbers))]), marked)
        return pixels[0], scale[0], np.moveaxis(pixels[1:] - pixels[0], 0, -1) / DIFFERENCE_STEP

    def mask_and_lens(self, numbers: Floats) -> tuple[Mask, Lens]:
        """In the frame of the anchors and the surface, which stay put: it is the LEDs that move."""
        values = self.mean + self.spread @ numbers
        matrix, turn, place, _ = (each[0] for each in self._unpacked(values[None]))
        frame = values[FRAME]
        middle = self.mask.leds.mean(0)
        scale = math.exp(frame[6])
        leds = Rotation.from_rotvec(frame[:3]).inv().apply(self.mask.leds - middle - frame[3:6]) / scale + middle
        mask = replace(self.mask, leds=leds, anchors=self.mask.anchors + values[ANCHOR_SHIFTS].reshape(4, 3))
        distortion = self.start.distortion + values[K1] * np.eye(5)[0]
        return mask, Lens(self.start.size, matrix, distortion, Pose(turn, -turn @ place / scale))

    def _unpacked(self, values: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        matrices = np.tile(self.start.matrix, (len(values), 1, 1))
        matrices[:, :2, :2] *= np.exp(values[:, LOG_FOCAL, None, None].clip(-5, 5))
        matrices[:, 1, 1] *= np.exp(values[:, ASPECT].clip(-5, 5))
        matrices[:, 0, 1] += values[:, SKEW] * matrices[:, 0, 0]
        matrices[:, :2, 2] += values[:, CENTRE]
        frame = values[:, FRAME]
        middle = self.mask.leds.mean(0)
        placed = self.start.camera_to_lens
        turns, tilts = np.split(Rotation.from_rotvec(np.vstack([values[:, TURN], frame[:, :3]])).as_matrix(), 2)
        anchors = self.mask.anchors + values[:, ANCHOR_SHIFTS].reshape(-1, 4, 3) - middle
        anchors = anchors @ tilts.mT * np.exp(frame[:, 6, None, None]) + frame[:, None, 3:6] + middle
        return matrices, turns @ placed.rotation, placed.inverse().position + values[:, PLACE], anchors


@dataclass(frozen=True, eq=False)
class ProjectorSolution:
    model: ProjectorModel
    numbers: Floats
    covariance: Floats
    aim_mm: float  # the marks' own error along one axis
    log_evidence: float  # by Laplace's approximation, for choosing between models (MacKay, 1992)
    left_out_mm: Floats  # (marks,) how far each is missed by a fit to the others
    chi_squares: Floats  # (marks,) that miss squared, over its expected variance

    def uncertainties_mm(self, marked: MarkArrays) -> Floats:
        """The RMS error to expect across the beam at each of these."""
        _, scale, slopes = self.model.slopes(self.numbers, marked)
        return np.asarray(np.sqrt((slopes @ self.covariance * slopes).sum((1, 2))) * scale[:, 0])

    def pixels(self, marked: MarkArrays) -> Floats:
        return np.asarray(self.model.project(self.numbers[None], marked)[0][0])

    def misses_mm(self, marked: MarkArrays) -> Floats:
        pixels, scale = self.model.project(self.numbers[None], marked)
        return np.asarray(np.linalg.norm((marked.pixels - pixels[0]) * scale[0], axis=1))


def fit(model: ProjectorModel, marked: MarkArrays, numbers: Floats | None = None) -> ProjectorSolution:
    """Levenberg-Marquardt, with the marks' own error estimated on the way."""
    numbers = np.zeros(model.spread.shape[1]) if numbers is None else numbers
    eye = np.eye(len(numbers))
    aim_mm = USUAL_AIM_MM
    for _ in range(MOST_STEPS):
        pixels, scale, slopes = model.slopes(numbers, marked)
        misses = (marked.pixels - pixels) * scale
        slopes = slopes * scale[..., None]
        rows = slopes.reshape(-1, len(numbers))
        freedom = misses.size - len(numbers) + np.trace(np.linalg.inv(rows.T @ rows / aim_mm**2 + eye))
        before = aim_mm
        aim_mm = math.sqrt(((misses**2).sum() + AIM_WORTH * USUAL_AIM_MM**2) / (freedom + AIM_WORTH))
        information = rows.T @ rows / aim_mm**2 + eye
        cost = (misses**2).sum() / aim_mm**2 + numbers @ numbers
        gradient = rows.T @ misses.ravel() / aim_mm**2 - numbers
        trials = numbers + [np.linalg.solve(information + damping * eye, gradient) for damping in DAMPINGS]
        tried = (((marked.pixels - model.project(trials, marked)[0]) * scale) ** 2).sum((1, 2)) / aim_mm**2
        tried = np.nan_to_num(tried + (trials**2).sum(1), nan=np.inf)
        if cost - tried.min() < SETTLED and abs(aim_mm / before - 1) < 0.01:
            break
        if tried.min() < cost:
            numbers = trials[tried.argmin()]

    covariance = np.asarray(np.linalg.inv(information), np.float64)
    own = np.eye(2) - slopes @ covariance @ slopes.mT / aim_mm**2
    left_out = np.linalg.solve(own, misses[..., None])[..., 0]
    log_evidence = -(cost + np.linalg.slogdet(information)[1] + AIM_WORTH * (USUAL_AIM_MM / aim_mm) ** 2) / 2
    log_evidence -= (misses.size + AIM_WORTH) * math.log(aim_mm) + len(misses) * math.log(2 * math.pi)
    chi_squares = (left_out * misses).sum(1) / aim_mm**2
    return ProjectorSolution(
        model=model,
        numbers=numbers,
        covariance=covariance,
        aim_mm=aim_mm,
        log_evidence=log_evidence,
        left_out_mm=np.linalg.norm(left_out, axis=1),
        chi_squares=chi_squares,
    )
