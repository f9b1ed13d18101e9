"""From the dots and the eye holes that one camera saw to one projector, and how far to trust it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from stage.calibration.solvers import projector_solution
from stage.calibration.solvers.camera_solution import CameraSolution
from stage.calibration.solvers.dot_model import COLOUR_DEVIATIONS, DotModel, Sightings
from stage.calibration.solvers.filter_shift import FilterShift
from stage.calibration.solvers.height_map import HeightMap
from stage.calibration.solvers.known import NOTHING_KNOWN, Known
from stage.calibration.solvers.layout_prior import layout_priors
from stage.calibration.solvers.mask_views import MaskView, refit_poses
from stage.calibration.solvers.projector_fit import BUMP_MM, BUMP_RADIANS, Mark, ProjectorFit, assessed, rms
from stage.calibration.solvers.projector_solution import MarkArrays, ProjectorModel, ProjectorSolution
from stage.calibration.solvers.readout import spot_velocities
from stage.calibration.solvers.rough_projector import any_lens_deviations
from stage.errors import UserError
from stage.geometry import Floats, Lens, Pose

FEWEST_DOTS, MOST_DOTS = 150, 4000
FEWEST_HOLES = 8  # sightings of each
WORST_HOLES_MM = 1.5  # their scatter
STEPS = 8
SETTLED = 0.3  # a chi-square
OUTLYING = 3.0  # deviations, at which a sighting has half its weight
# Sightings close in time share their errors, so each is worth less than its scatter says.
DOT_INFLATION, HOLE_INFLATION = 2.5, 2.0
FOLDS, FOLD_S = 4, 1.5
SUMMARY_MARKS = 24
NOSE = 2
UNSEEN_MM = 0.2  # what no sighting can show: the error of the filter's shift, and of the camera's own calibration
HELD_MASK_MM = 0.5  # in its place when the mask is held as it was saved, whose own error then counts too


@dataclass(eq=False)
class FilmedDots:
    """What was seen while the mask was carried about with the camera's filter off. Pictures are counted from 0."""

    times: list[float] = field(default_factory=list)
    mask_views: list[MaskView] = field(default_factory=list)
    # The picture, the camera's pixel and the projector's; and the picture, the camera's pixel and which eye.
    dots: list[tuple[int, float, float, float, float]] = field(default_factory=list)
    holes: list[tuple[int, float, float, int]] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class DotFit:
    fit: ProjectorFit  # its points are those of `marks`
    marks: tuple[Mark, ...]  # a few that stand for all: each is the mean of one picture's dots, moved to the nose
    dots: int  # how many were believed
    holes_seen: bool
    colour_percent: float  # how much larger the camera's picture is in infrared
    surface_mm: float  # the RMS between the true surface and the assumed one
    filter_px: float
    touch_up: bool


def fit_dots(
    film: FilmedDots,
    solved: CameraSolution,
    heights: HeightMap,
    shift: FilterShift,
    start: Lens,
    touch_up: bool,
    known: Known = NOTHING_KNOWN,
) -> DotFit:
    """`start` is the rough projector. For a touch-up it is the saved one, and only its pose changes."""
    if len(film.dots) < FEWEST_DOTS:
        raise UserError(f"only {len(film.dots)} dots were seen on the mask; dim the room, and move the mask slowly")
    camera = solved.camera
    dots = np.array(film.dots)[:: -(-len(film.dots) // MOST_DOTS)]
    holes = np.reshape(film.holes, (-1, 4))
    if np.bincount(holes[:, 3].astype(int), minlength=2).min() < FEWEST_HOLES:
        holes = holes[:0]
    views = _with_filter(film, solved, shift, np.unique(np.append(dots[:, 0], holes[:, 0])).astype(int).tolist())

    def sightings(table: Floats) -> Sightings:
        pictures = table[:, 0].astype(np.intp)
        rotations = np.reshape([views[picture].pose.rotation for picture in pictures], (-1, 3, 3))
        positions = np.reshape([views[picture].pose.position for picture in pictures], (-1, 3))
        return Sightings(rotations, positions, shift.rays(camera, table[:, 1:3]), pictures)

    seen = sightings(dots)
    projector = _projector_model(solved, start, touch_up, known)
    for believed in (holes, holes[:0]):
        model = DotModel(projector, heights, seen, dots[:, 3:], sightings(believed), believed[:, 3].astype(np.intp))
        solution = _solve(model, len(dots))
        if not len(believed) or _scatter_mm(solution.misses[len(dots) :]) < WORST_HOLES_MM:
            break

    left_out = _left_out(solution, np.array(film.times)[np.append(seen.pictures, believed[:, 0]).astype(int)])
    kept = solution.kept[: len(dots)]
    fit, marks = _summary(model, solution, views, seen.pictures[kept], left_out[: len(dots)][kept], camera)
    return DotFit(
        fit=_with_unseen_error(fit, HELD_MASK_MM if known.mask else UNSEEN_MM),
        marks=marks,
        dots=round(len(film.dots) * float(kept.mean())),
        holes_seen=bool(len(believed)),
        colour_percent=100 * float(solution.numbers[model.colour_part][0] * COLOUR_DEVIATIONS[0]),
        surface_mm=rms(model.raised_mm(solution.numbers)[kept]),
        filter_px=shift.shift_px,
        touch_up=touch_up,
    )


def _with_filter(
    film: FilmedDots, solved: CameraSolution, shift: FilterShift, wanted: Sequence[int]
) -> dict[int, MaskView]:
    """The views that the camera would have had with its filter on. Each pose is for the time of the mask's rows."""
    pixels = shift.leds(solved.camera, np.array([view.pixels for view in film.mask_views]))
    velocities = np.nan_to_num(spot_velocities(np.array(film.times), pixels))
    views = [MaskView(film.mask_views[picture].pose, pixels[picture], velocities[picture]) for picture in wanted]
    poses, _ = refit_poses(views, solved.mask.leds, solved.camera)
    return {picture: replace(view, pose=pose) for picture, view, pose in zip(wanted, views, poses, strict=True)}


def _projector_model(solved: CameraSolution, start: Lens, touch_up: bool, known: Known) -> ProjectorModel:
    if touch_up:
        deviations = np.zeros(projector_solution.COUNT)
        deviations[projector_solution.TURN] = BUMP_RADIANS
        deviations[projector_solution.PLACE] = BUMP_MM
        return ProjectorModel(solved.mask, start, np.diag(deviations)[:, deviations > 0])
    deviations = any_lens_deviations(start.size)
    deviations[projector_solution.FRAME] = 1.0
    spread = np.diag(deviations)
    [by_ruler] = layout_priors(solved.mask.leds, solved.ruler_mm, None)
    spread[projector_solution.FRAME, projector_solution.FRAME] = by_ruler.spread
    return known.held_in(ProjectorModel(solved.mask, start, spread[:, deviations > 0]))


@dataclass(frozen=True, eq=False)
class _Solution:
    numbers: Floats
    information: Floats
    misses: Floats
    slopes: Floats
    weights: Floats  # (rows,) the inverse of each one's variance
    kept: NDArray[np.bool_]


def _scatter_mm(misses: Floats) -> float:
    """The deviation along one axis, from the median of a Rayleigh distribution."""
    return max(float(np.median(np.linalg.norm(misses, axis=1))) / 1.177, 0.02) if len(misses) else 1.0


def _solve(model: DotModel, dots: int) -> _Solution:
    """Gauss-Newton with Cauchy's weights. The start is near enough to need no damping."""
    numbers = np.zeros(model.count)
    prior, pull = model.prior()
    for _ in range(STEPS):
        on_mask = model.meet_surface(numbers)
        misses, slopes = model.slopes(numbers)
        counts = dots, len(misses) - dots
        scatters = np.repeat([_scatter_mm(misses[:dots][on_mask]), _scatter_mm(misses[dots:])], counts)
        belief = 1 / (1 + (np.linalg.norm(misses, axis=1) / scatters / OUTLYING) ** 4)
        belief[:dots] *= on_mask
        weights = belief / (scatters * np.repeat([DOT_INFLATION, HOLE_INFLATION], counts)) ** 2
        information, gradient = _normal_equations(misses, slopes, weights)
        information += prior
        step = np.linalg.solve(information, gradient + pull - prior @ numbers)
        numbers = numbers + step
        if step @ information @ step < SETTLED:
            break
    return _Solution(numbers, information, misses - slopes @ step, slopes, weights, belief > 0.1)


def _normal_equations(misses: Floats, slopes: Floats, weights: Floats) -> tuple[Floats, Floats]:
    roots = np.sqrt(weights)[:, None]
    rows = (slopes * roots[..., None]).reshape(-1, slopes.shape[-1])
    return rows.T @ rows, rows.T @ (misses * roots).ravel()


def _left_out(found: _Solution, times: Floats) -> Floats:
    """Each miss, by a fit that had no part of the seconds round it."""
    folds = (times // FOLD_S).astype(int) % FOLDS
    misses = found.misses.copy()
    for fold in range(FOLDS):
        rows = folds == fold
        information, gradient = _normal_equations(found.misses[rows], found.slopes[rows], found.weights[rows])
        misses[rows] += found.slopes[rows] @ np.linalg.solve(found.information - information, gradient)
    return misses


def _summary(
    model: DotModel,
    found: _Solution,
    views: dict[int, MaskView],
    pictures: NDArray[np.intp],
    misses: Floats,
    camera: Lens,
) -> tuple[ProjectorFit, tuple[Mark, ...]]:
    """In the terms of the manual path, so that one verdict and one check serve both."""
    chosen = np.unique(pictures[np.linspace(0, len(pictures) - 1, SUMMARY_MARKS).astype(int)])
    poses: list[Pose] = [views[picture].pose for picture in chosen]
    rotations = np.array([pose.rotation for pose in poses])
    positions = np.array([pose.position for pose in poses])
    marked = MarkArrays(rotations, positions, np.full(len(chosen), NOSE), positions[:, :2])
    numbers = found.numbers[model.lens_part]
    pixels, pixel_mm = (each[0] for each in model.projector.project(numbers[None], marked))
    marked = replace(marked, pixels=pixels + [misses[pictures == each].mean(0) for each in chosen] / pixel_mm)
    covariance = np.asarray(np.linalg.inv(found.information)[model.lens_part, model.lens_part], np.float64)
    left_out_mm = np.array([rms(np.linalg.norm(misses[pictures == each], axis=1)) for each in chosen])
    solution = ProjectorSolution(model.projector, numbers, covariance, _scatter_mm(misses), 0, left_out_mm, left_out_mm)
    fit = assessed(solution, marked, camera)
    marks = tuple(Mark(NOSE, pixel, views[each]) for pixel, each in zip(marked.pixels, chosen, strict=True))
    return fit, marks


def _with_unseen_error(fit: ProjectorFit, mm: float) -> ProjectorFit:
    volume = np.column_stack([fit.volume[:, :3], np.hypot(fit.volume[:, 3], mm)])
    return replace(fit, expected_mm=float(np.hypot(fit.expected_mm, mm)), volume=volume)
