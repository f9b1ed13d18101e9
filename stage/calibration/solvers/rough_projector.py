"""A projector that is good enough to aim dots at the mask and tell them apart. It improves as the dots come in."""

import math
from dataclasses import replace

import numpy as np

from stage.calibration.solvers import projector_solution
from stage.calibration.solvers.projector_solution import MarkArrays, ProjectorModel
from stage.errors import UserError
from stage.geometry import Floats, Lens, Pose
from stage.production.calibration.mask import Mask

FEWEST_POINTS = 20
WORST_STRIPES_MM = 8.0  # the median miss
OUTLYING = 3.5  # times the median miss
MIRRORED = "the picture is mirrored; turn off the projector's rear projection, or the camera's mirroring"


def any_lens_deviations(size: tuple[int, int]) -> Floats:
    """The prior for a projector that may have lens shift, keystone and a little distortion."""
    deviations = np.zeros(projector_solution.COUNT)
    deviations[projector_solution.LOG_FOCAL] = 0.5
    deviations[projector_solution.ASPECT] = 0.1
    deviations[projector_solution.SKEW] = 0.03
    deviations[projector_solution.CENTRE] = (0.2 * size[0], 0.6 * size[1])
    deviations[projector_solution.K1] = 0.03
    deviations[projector_solution.TURN] = 0.3
    deviations[projector_solution.PLACE] = 500.0
    return deviations


def points_as_marks(points: Floats, pixels: Floats, mask: Mask) -> MarkArrays:
    """As if the first anchor had been at each point."""
    turns = np.broadcast_to(np.eye(3), (len(points), 3, 3))
    return MarkArrays(turns, points - mask.anchors[0], np.zeros(len(points), np.intp), pixels)


class RoughProjector:
    def __init__(self, points: Floats, pixels: Floats, size: tuple[int, int], mask: Mask) -> None:
        """From points in the camera's frame, and the pixels that the stripes gave for them."""
        if len(points) < FEWEST_POINTS:
            raise UserError("the stripes are too faint on the mask; hold it in the beam, and dim the room")
        deviations = any_lens_deviations(size)
        self._model = ProjectorModel(mask, _at_the_camera(points, pixels, size), np.diag(deviations)[:, deviations > 0])
        self._numbers: Floats | None = None
        self.lens: Lens
        if self.refit(points, pixels) > WORST_STRIPES_MM:
            raise UserError("the stripes could not be read; hold the mask still, and focus the projector on it")

    def refit(self, points: Floats, pixels: Floats) -> float:
        """Returns the median miss in millimetres."""
        marked = points_as_marks(points, pixels, self._model.mask)
        found = projector_solution.fit(self._model, marked, self._numbers)
        misses = found.misses_mm(marked)
        kept = misses <= OUTLYING * np.median(misses)
        if not kept.all():
            found = projector_solution.fit(self._model, marked.only(kept), found.numbers)
        self._numbers = found.numbers
        self.lens = self._model.mask_and_lens(found.numbers)[1]
        return float(np.median(found.misses_mm(marked)))


def _at_the_camera(points: Floats, pixels: Floats, size: tuple[int, int]) -> Lens:
    """With the roll and the focal length that the points show."""
    rays = (points[:, 0] + 1j * points[:, 1]) / points[:, 2]
    hits = pixels[:, 0] + 1j * pixels[:, 1]
    away = np.abs(hits - complex(*np.median(pixels, axis=0)))
    near = away <= OUTLYING * np.median(away)  # a wrong coarse bit throws a point far off
    rays = rays[near] - rays[near].mean()
    hits = hits[near] - hits[near].mean()
    straight = np.vdot(rays, hits)
    if abs(np.vdot(rays.conj(), hits)) > abs(straight):
        raise UserError(MIRRORED)
    focal = max(abs(straight) / float(np.vdot(rays, rays).real), 1.0)
    matrix = np.array([[focal, 0, (size[0] - 1) / 2], [0, focal, (size[1] - 1) / 2], [0, 0, 1]])
    roll = math.atan2(straight.imag, straight.real)
    return replace(Lens(size, matrix), camera_to_lens=Pose.from_vectors((0, 0, roll), (0, 0, 0)))
