"""From marks to a projector: which kind it is, which marks are bad, and how far to trust the answer."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from stage.geometry import Floats, Lens, Pose, unit
from stage.production.mask import Mask
from stage.wizard.solve import throw
from stage.wizard.solve.sightings import Sighting, posed
from stage.wizard.solve.survey import Survey
from stage.wizard.solve.throw import Aims, Model, Throw

USUAL_THROW_RATIO = 1.4
BAD_MARK_LOG_DENSITY = math.log(0.05 / (2 * math.pi * 20**2))  # one mark in twenty is astray, by 20 mm or so
MOST_BAD_SHARE, SUSPECTS, FEWEST_TO_JUDGE = 0.25, 2, 7
ANCHORS_MM = (0.2, 1.5)  # their error if read from a model of the mask, and if with the ruler
BUMP_RADIANS, BUMP_MM = 0.1, 40.0
SAME_PLACE_MM = 120.0
ACTING_DEPTHS, ACTING_MARGIN = (0.8, 0.9, 1.0, 1.1, 1.2), 0.12  # times the marks' middle distance; of the picture
ACTING_TURNS = ((25, 12), (-25, -12))  # degrees of yaw and pitch


@dataclass(frozen=True, eq=False)
class Mark:
    anchor: int
    pixel: Floats
    sighting: Sighting


@dataclass(frozen=True, eq=False)
class Placing:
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
            near.append(point) if near else groups.append([point])
        return np.array([np.mean(group, axis=0) for group in groups])


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def aims_of(marks: Sequence[Mark], mask: Mask, camera: Lens) -> Aims:
    poses, _ = posed([mark.sighting for mark in marks], mask.leds, camera)
    rotations, positions = np.array([pose.rotation for pose in poses]), np.array([pose.position for pose in poses])
    return Aims(rotations, positions, np.array([m.anchor for m in marks]), np.array([m.pixel for m in marks]))


def place(marks: Sequence[Mark], survey: Survey, size: tuple[int, int]) -> Placing:
    """The likeliest projector, from even one mark. Whether it can be used is for `judge` to say."""
    aims = aims_of(marks, survey.mask, survey.camera)
    start, mirrored = _first_guess(aims.points(survey.mask.anchors), aims.pixels, size)
    tried = [
        (log_odds + score, found, kept)
        for log_odds, model in _models(survey, start)
        for score, found, kept in _without_bad_marks(model, aims)
    ]
    _, found, kept = max(tried, key=lambda each: each[0])
    return _placing(found, kept, aims, survey.camera, mirrored)


def touch_up(marks: Sequence[Mark], mask: Mask, camera: Lens, projector: Lens) -> Placing:
    """Only the projector's pose changes."""
    deviations = np.zeros(throw.COUNT)
    deviations[throw.TURN], deviations[throw.PLACE] = BUMP_RADIANS, BUMP_MM
    aims = aims_of(marks, mask, camera)
    model = Model(mask, projector, np.diag(deviations)[:, deviations > 0])
    _, found, kept = max(_without_bad_marks(model, aims, fewest=5), key=lambda each: each[0])
    return _placing(found, kept, aims, camera, mirrored=False)


def misses_mm(marks: Sequence[Mark], mask: Mask, camera: Lens, projector: Lens) -> Floats:
    """How far any calibration is from each mark."""
    aims = aims_of(marks, mask, camera)
    points = aims.points(mask.anchors)
    pixels = np.linalg.norm(projector.pixels(points) - aims.pixels, axis=1)
    return np.asarray(pixels * np.abs(projector.millimetres_per_pixel(points)))


def in_beam(projector: Lens, pixels: Floats, depths: Floats | float) -> Floats:
    """Points in the camera's frame, leaving distortion aside."""
    rays = np.concatenate([pixels, np.ones((*pixels.shape[:-1], 1))], -1) @ np.linalg.inv(projector.matrix).T
    return projector.camera_to_lens.inverse().apply(rays * np.asarray(depths)[..., None])


def _first_guess(points: Floats, pixels: Floats, size: tuple[int, int]) -> tuple[Lens, bool]:
    """A projector at the camera's place, either way up; and whether the marks look mirrored."""
    rays, hits = (points[:, 0] + 1j * points[:, 1]) / points[:, 2], pixels[:, 0] + 1j * pixels[:, 1]
    rays, hits = rays - rays.mean(), hits - hits.mean()
    roll, mirrored = 0.0, False
    if np.abs(rays).max() > 0.01:
        straight, reflected = np.vdot(rays, hits), np.vdot(rays.conj(), hits)
        roll = round(float(np.angle(straight)) / (math.pi / 2)) * math.pi / 2
        mirrored = bool(abs(reflected) > 1.2 * abs(straight))
    focal = USUAL_THROW_RATIO * size[0]
    matrix = np.array([[focal, 0, (size[0] - 1) / 2], [0, focal, (size[1] - 1) / 2], [0, 0, 1]])
    return Lens(size, matrix, camera_to_lens=Pose.from_vectors((0, 0, roll), (0, 0, 0))), mirrored


def _models(survey: Survey, start: Lens) -> Iterator[tuple[float, Model]]:
    """Most projectors have square pixels, no distortion, and a lens that is shifted only up or down."""
    width, height = start.size
    plain = np.zeros(throw.COUNT)
    plain[throw.LOG_FOCAL], plain[throw.CENTRE] = 0.5, (0.01 * width, 0.5 * height)
    plain[throw.TURN], plain[throw.PLACE], plain[throw.FRAME] = 0.3, 500.0, 1.0
    shifted = plain.copy()
    shifted[throw.CENTRE], shifted[throw.K1] = (0.3 * width, 0.6 * height), 0.03
    keystoned = shifted.copy()
    keystoned[throw.ASPECT], keystoned[throw.SKEW] = 0.15, 0.05
    for lens_odds, deviations in ((0.0, plain), (-1.0, shifted), (-1.5, keystoned)):
        for anchor_mm in ANCHORS_MM:
            deviations[throw.ANCHOR_SHIFTS] = anchor_mm
            spread = np.diag(deviations)
            spread[throw.FRAME, throw.FRAME] = throw.frame_spread(survey.mask.leds, survey.ruler_mm)
            yield lens_odds, Model(survey.mask, start, spread[:, deviations > 0])


def _without_bad_marks(
    model: Model, aims: Aims, fewest: int = FEWEST_TO_JUDGE
) -> Iterator[tuple[float, Throw, NDArray[np.bool_]]]:
    """Fits with ever more of the worst marks left out, each with its log odds. Two bad marks can hide each other."""
    count = len(aims.pixels)
    kept, found = np.ones(count, bool), throw.fit(model, aims)
    yield found.log_evidence, found, kept
    for dropped in range(1, int(MOST_BAD_SHARE * count) + 1 if count >= fewest else 0):
        if found.aim_mm < 1.3 * throw.USUAL_AIM_MM and found.surprises.max() < 7:
            return
        suspects = np.flatnonzero(kept)[np.argsort(-found.surprises)[:SUSPECTS]]
        choices = [kept & (np.arange(count) != suspect) for suspect in suspects]
        fits = [(throw.fit(model, aims.only(choice), found.numbers), choice) for choice in choices]
        found, kept = max(fits, key=lambda each: each[0].log_evidence)
        yield found.log_evidence + dropped * BAD_MARK_LOG_DENSITY, found, kept


def _placing(found: Throw, kept: NDArray[np.bool_], aims: Aims, camera: Lens, mirrored: bool) -> Placing:
    mask, projector = found.model.outcome(found.numbers)
    misses = found.misses_mm(aims)
    misses[kept] = found.left_out_mm
    points = aims.points(found.model.mask.anchors)
    places = np.vstack([_acting_volume(projector, camera, points[kept]), points[kept]])
    turns = Rotation.from_matrix(aims.rotations[kept]).mean() * Rotation.from_euler("yx", ACTING_TURNS, degrees=True)
    where, turn, anchor = np.indices((len(places), len(turns), len(mask.anchors))).reshape(3, -1)
    positions = places[where] - turns[turn].apply(mask.anchors[anchor])
    doubts = found.doubts_mm(Aims(turns.as_matrix()[turn], positions, anchor, positions[:, :2]))
    doubts = np.sqrt((doubts.reshape(len(places), -1) ** 2).mean(1))
    volume = np.c_[places, doubts][: -kept.sum()]
    return Placing(mask, camera, projector, points, kept, misses, rms(doubts), volume, mirrored)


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
