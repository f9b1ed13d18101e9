"""From marks to a projector: which kind it is, which marks are bad, and how far to trust the answer."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from stage.calibration.solvers import projector_solution
from stage.calibration.solvers.camera_solution import CameraSolution
from stage.calibration.solvers.known import NOTHING_KNOWN, Known
from stage.calibration.solvers.layout_prior import layout_priors
from stage.calibration.solvers.mask_views import MaskView, refit_poses
from stage.calibration.solvers.projector_solution import MarkArrays, ProjectorModel, ProjectorSolution
from stage.geometry import Floats, Lens, Pose, unit
from stage.production.calibration.mask import Mask
from stage.production.calibration.surface import Surface

USUAL_THROW_RATIO = 1.4
BAD_MARK_LOG_DENSITY = math.log(0.05 / (2 * math.pi * 20**2))  # one mark in twenty is wrong, by 20 mm or so
MOST_BAD_SHARE = 0.25
SUSPECTS = 3
FEWEST_TO_JUDGE = 7
TRUSTED_AIM_MM, TRUSTED_CHI_SQUARE = 0.9, 6.0  # under both, no mark is worth suspecting
LEAST_PROBABILITY = 0.002
ANCHORS_MM = (0.2, 1.5)  # the anchors' error: when read from a model of the mask, and when measured by ruler
BUMP_RADIANS, BUMP_MM = 0.1, 40.0
SAME_PLACE_MM = 120.0
ACTING_DEPTHS = (0.8, 0.9, 1.0, 1.1, 1.2)  # times the marks' middle distance
ACTING_MARGIN = 0.12  # of the picture
ACTING_TURNS = ((25, 12), (-25, -12))  # degrees of yaw and pitch


@dataclass(frozen=True, eq=False)
class Mark:
    anchor: int
    pixel: Floats
    mask_view: MaskView


@dataclass(frozen=True, eq=False)
class ProjectorFit:
    mask: Mask
    camera: Lens
    projector: Lens
    points: Floats  # (marks, 3) in the camera's frame
    kept: NDArray[np.bool_]
    misses_mm: Floats  # of each mark, by a fit that it had no part in
    expected_mm: float  # RMS over the acting volume
    volume: Floats  # (n, 4): places in that volume, and the error to expect at each
    mirrored: bool

    @property
    def left_out_mm(self) -> float:
        return rms(self.misses_mm[self.kept])

    @property
    def places(self) -> Floats:
        """Where the good marks were made: one point for those that are close together."""
        groups: list[list[Floats]] = []
        for point in self.points[self.kept]:
            near = next((group for group in groups if math.dist(group[0], point) < SAME_PLACE_MM), None)
            if near:
                near.append(point)
            else:
                groups.append([point])
        return np.array([np.mean(group, axis=0) for group in groups])


@dataclass(frozen=True, eq=False)
class _Hypothesis:
    """One way to explain the marks: a kind of projector, and which marks to believe."""

    log_odds: float
    found: ProjectorSolution
    kept: NDArray[np.bool_]


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def mark_arrays(marks: Sequence[Mark], mask: Mask, camera: Lens) -> MarkArrays:
    poses, _ = refit_poses([mark.mask_view for mark in marks], mask.leds, camera)
    rotations = np.array([pose.rotation for pose in poses])
    positions = np.array([pose.position for pose in poses])
    return MarkArrays(rotations, positions, np.array([m.anchor for m in marks]), np.array([m.pixel for m in marks]))


def fit_projector(
    marks: Sequence[Mark],
    camera_solution: CameraSolution,
    size: tuple[int, int],
    surface: Surface | None = None,
    known: Known = NOTHING_KNOWN,
) -> ProjectorFit:
    """The likeliest projector, from even one mark. Whether it can be used is for `judge` to say."""
    marked = mark_arrays(marks, camera_solution.mask, camera_solution.camera)
    start, mirrored = _first_guess(marked.points(camera_solution.mask.anchors), marked.pixels, size)
    models: dict[bytes, tuple[float, ProjectorModel]] = {}  # some differ only in what is known
    for log_odds, model in _models(camera_solution, start, surface):
        held = known.held_in(model)
        models.setdefault(held.spread.tobytes(), (log_odds, held))
    hypotheses = [each for log_odds, model in models.values() for each in _hypotheses(model, log_odds, marked)]
    return _best_fit(hypotheses, marked, camera_solution.camera, mirrored)


def touch_up(marks: Sequence[Mark], mask: Mask, camera: Lens, projector: Lens) -> ProjectorFit:
    """Only the projector's pose changes."""
    deviations = np.zeros(projector_solution.COUNT)
    deviations[projector_solution.TURN] = BUMP_RADIANS
    deviations[projector_solution.PLACE] = BUMP_MM
    marked = mark_arrays(marks, mask, camera)
    model = ProjectorModel(mask, projector, np.diag(deviations)[:, deviations > 0])
    return _best_fit(list(_hypotheses(model, 0.0, marked, fewest=5)), marked, camera, mirrored=False)


def assessed(found: ProjectorSolution, marked: MarkArrays, camera: Lens) -> ProjectorFit:
    """For a solution that has no rivals, and no bad marks."""
    return _best_fit([_Hypothesis(0.0, found, np.ones(len(marked.pixels), bool))], marked, camera, mirrored=False)


def misses_mm(marks: Sequence[Mark], mask: Mask, camera: Lens, projector: Lens) -> Floats:
    """How far any calibration is from each mark."""
    marked = mark_arrays(marks, mask, camera)
    points = marked.points(mask.anchors)
    pixels = np.linalg.norm(projector.pixels(points) - marked.pixels, axis=1)
    return np.asarray(pixels * np.abs(projector.millimetres_per_pixel(points)))


def in_beam(projector: Lens, pixels: Floats, depths: Floats | float) -> Floats:
    """Points in the camera's frame, leaving distortion aside."""
    rays = np.concatenate([pixels, np.ones((*pixels.shape[:-1], 1))], -1) @ np.linalg.inv(projector.matrix).T
    return projector.camera_to_lens.inverse().apply(rays * np.asarray(depths)[..., None])


def _first_guess(points: Floats, pixels: Floats, size: tuple[int, int]) -> tuple[Lens, bool]:
    """A projector at the camera's place, either way up; and whether the marks look mirrored."""
    rays = (points[:, 0] + 1j * points[:, 1]) / points[:, 2]
    hits = pixels[:, 0] + 1j * pixels[:, 1]
    rays = rays - rays.mean()
    hits = hits - hits.mean()
    roll = 0.0
    mirrored = False
    if np.abs(rays).max() > 0.01:
        straight = np.vdot(rays, hits)
        reflected = np.vdot(rays.conj(), hits)
        roll = round(float(np.angle(straight)) / (math.pi / 2)) * math.pi / 2
        mirrored = bool(abs(reflected) > 1.2 * abs(straight))
    focal = USUAL_THROW_RATIO * size[0]
    matrix = np.array([[focal, 0, (size[0] - 1) / 2], [0, focal, (size[1] - 1) / 2], [0, 0, 1]])
    return Lens(size, matrix, camera_to_lens=Pose.from_vectors((0, 0, roll), (0, 0, 0))), mirrored


def _models(
    camera_solution: CameraSolution, start: Lens, surface: Surface | None
) -> Iterator[tuple[float, ProjectorModel]]:
    """Most projectors have square pixels, no distortion, and a lens that is shifted only up or down."""
    width, height = start.size
    plain = np.zeros(projector_solution.COUNT)
    plain[projector_solution.LOG_FOCAL] = 0.5
    plain[projector_solution.CENTRE] = (0.01 * width, 0.5 * height)
    plain[projector_solution.TURN] = 0.3
    plain[projector_solution.PLACE] = 500.0
    plain[projector_solution.FRAME] = 1.0
    shifted = plain.copy()
    shifted[projector_solution.CENTRE] = (0.3 * width, 0.6 * height)
    shifted[projector_solution.K1] = 0.03
    keystoned = shifted.copy()
    keystoned[projector_solution.ASPECT] = 0.15
    keystoned[projector_solution.SKEW] = 0.05
    lenses = ((0.0, plain), (-1.0, shifted), (-1.5, keystoned))
    frames = layout_priors(camera_solution.mask.leds, camera_solution.ruler_mm, surface)
    for (lens_odds, deviations), anchor_mm, prior in product(lenses, ANCHORS_MM, frames):
        deviations[projector_solution.ANCHOR_SHIFTS] = anchor_mm
        spread = np.diag(deviations)
        mean = np.zeros(projector_solution.COUNT)
        spread[projector_solution.FRAME, projector_solution.FRAME] = prior.spread
        mean[projector_solution.FRAME] = prior.mean
        yield lens_odds + prior.log_odds, ProjectorModel(camera_solution.mask, start, spread[:, deviations > 0], mean)


def _hypotheses(
    model: ProjectorModel, log_odds: float, marked: MarkArrays, fewest: int = FEWEST_TO_JUDGE
) -> Iterator[_Hypothesis]:
    """Fits with ever more of the worst marks left out. Two bad marks can hide each other."""
    count = len(marked.pixels)
    found = projector_solution.fit(model, marked)
    best = _Hypothesis(log_odds + found.log_evidence, found, np.ones(count, bool))
    yield best
    most_dropped = int(MOST_BAD_SHARE * count) if count >= fewest else 0
    for dropped in range(1, most_dropped + 1):
        if best.found.aim_mm < TRUSTED_AIM_MM and best.found.chi_squares.max() < TRUSTED_CHI_SQUARE:
            return
        hypotheses = []
        for suspect in np.flatnonzero(best.kept)[np.argsort(-best.found.chi_squares)[:SUSPECTS]]:
            kept = best.kept & (np.arange(count) != suspect)
            found = projector_solution.fit(model, marked.only(kept), best.found.numbers)
            hypotheses.append(_Hypothesis(log_odds + found.log_evidence + dropped * BAD_MARK_LOG_DENSITY, found, kept))
        yield from hypotheses
        best = max(hypotheses, key=lambda hypothesis: hypothesis.log_odds)


def _best_fit(hypotheses: list[_Hypothesis], marked: MarkArrays, camera: Lens, mirrored: bool) -> ProjectorFit:
    """The likeliest hypothesis. Where another fits nearly as well and disagrees, the expected error is raised."""
    best = max(hypotheses, key=lambda hypothesis: hypothesis.log_odds)
    found = best.found
    kept = best.kept
    mask, projector = found.model.mask_and_lens(found.numbers)
    misses = found.misses_mm(marked)
    misses[kept] = found.left_out_mm
    points = marked.points(found.model.mask.anchors)
    places = np.vstack([_acting_volume(projector, camera, points[kept]), points[kept]])

    turns = Rotation.from_matrix(marked.rotations[kept]).mean() * Rotation.from_euler("yx", ACTING_TURNS, degrees=True)
    where, turn, anchor = np.indices((len(places), len(turns), len(mask.anchors))).reshape(3, -1)
    positions = places[where] - turns[turn].apply(mask.anchors[anchor])
    acted = MarkArrays(turns.as_matrix()[turn], positions, anchor, positions[:, :2])
    acted = replace(acted, pixels=found.pixels(acted))
    odds = np.exp([hypothesis.log_odds - best.log_odds for hypothesis in hypotheses])
    squares = found.uncertainties_mm(acted) ** 2
    for share, other in zip(odds / odds.sum(), hypotheses, strict=True):
        if share > LEAST_PROBABILITY:
            squares += share * other.found.misses_mm(acted) ** 2
    uncertainties = np.sqrt(squares.reshape(len(places), -1).mean(1))
    volume = np.c_[places, uncertainties][: -kept.sum()]
    return ProjectorFit(
        mask=mask,
        camera=camera,
        projector=projector,
        points=points,
        kept=kept,
        misses_mm=misses,
        expected_mm=rms(uncertainties),
        volume=volume,
        mirrored=mirrored,
    )


def _acting_volume(projector: Lens, camera: Lens, marked: Floats) -> Floats:
    """Where the beam and the camera's view overlap, from somewhat nearer than the marks to somewhat farther."""
    depths = np.abs(projector.camera_to_lens.apply(marked)[:, 2])
    across, down = (np.linspace(ACTING_MARGIN, 1 - ACTING_MARGIN, count) for count in (7, 5))
    pixels = np.stack(np.meshgrid(across, down), -1).reshape(-1, 2) * projector.size
    middle = (depths.min() + depths.max()) / 2
    places = np.vstack([in_beam(projector, pixels, np.full(len(pixels), middle * share)) for share in ACTING_DEPTHS])
    rays = unit(places)[:, :2] / np.maximum(unit(places)[:, 2:], 1e-3)
    seen = (np.abs(rays) * camera.matrix[0, 0] < np.array(camera.size) / 2).all(1)
    return np.asarray(places[seen])
