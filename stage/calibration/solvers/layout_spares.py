"""LEDs that a layout still lacks: the points of the mask where the rays of its spare spots meet."""

import cv2
import numpy as np

from stage.calibration.solvers.bundle import Bundle
from stage.calibration.solvers.layout_shape import RADIUS_MM
from stage.calibration.solvers.mask_views import MERGED_PX
from stage.geometry import Floats, Lens, unit
from stage.tracking import Spots

TRIES = 4000
MOST_CANDIDATES = 400
ON_RAY_MM = 2.0
OWN_SPOT_MM = 4.0  # a spot as near as this to a known LED is that LED's
FARTHEST_MM = 4 * RADIUS_MM
LEAST_CROSSING = np.sin(np.radians(15))
LEAST_SPREAD = np.sin(np.radians(4))  # the RMS angle between an LED's rays and their mean
FEWEST_RAYS, LEAST_SHARE = 10, 0.06  # of the frames


def missing_leds(bundle: Bundle, spots: list[Spots], size: tuple[int, int]) -> Floats:
    """`spots` are those of the bundle's frames. A lamp or a reflection is at no one point of a moving mask."""
    eyes, ways = _spare_rays(bundle, spots, bundle.lens(size))
    fewest = max(FEWEST_RAYS, LEAST_SHARE * len(spots))
    random = np.random.default_rng(0)
    found = []
    while len(ways) >= fewest:
        candidates = _crossings(eyes, ways, random)
        if not len(candidates):
            break
        near = _gaps(candidates, eyes, ways) < ON_RAY_MM
        used = near[near.sum(1).argmax()]
        point = meeting_point(eyes[used], ways[used])
        gaps = _gaps(point[None], eyes, ways)[0]
        own = gaps < ON_RAY_MM
        if own.sum() < fewest:
            break
        if np.sqrt(ways[own].var(0).sum()) > LEAST_SPREAD:
            found.append(meeting_point(eyes[own], ways[own]))
        eyes, ways = eyes[gaps > OWN_SPOT_MM], ways[gaps > OWN_SPOT_MM]
    return np.reshape(found, (-1, 3))


def meeting_point(eyes: Floats, ways: Floats) -> Floats:
    """The point nearest to all of these rays. `ways` are unit vectors."""
    across = np.eye(3) - ways[:, :, None] * ways[:, None]
    return np.asarray(np.linalg.lstsq(across.sum(0), (across @ eyes[..., None]).sum(0)[:, 0])[0], float)


def _spare_rays(bundle: Bundle, spots: list[Spots], camera: Lens) -> tuple[Floats, Floats]:
    """Where each begins, and its direction, in the mask's frame."""
    eyes = [np.zeros((0, 3))]
    ways = [np.zeros((0, 3))]
    for rotation, position, frame in zip(bundle.rotations, bundle.positions, spots, strict=True):
        pixels = frame.xy[frame.doubt < MERGED_PX]
        if len(pixels):
            flat = cv2.undistortPoints(pixels[:, None], camera.matrix, camera.distortion).reshape(-1, 2)
            way = unit(np.column_stack([flat, np.ones(len(flat))])) @ rotation
            eye = np.tile(-position @ rotation, (len(way), 1))
            gaps = _gaps(bundle.leds, eye, way).min(0)
            spare = (gaps > OWN_SPOT_MM) & (gaps < FARTHEST_MM)
            eyes.append(eye[spare])
            ways.append(way[spare])
    return np.vstack(eyes), np.vstack(ways)


def _crossings(eyes: Floats, ways: Floats, random: np.random.Generator) -> Floats:
    """Where random pairs of the rays nearly meet."""
    first, second = random.integers(len(ways), size=(2, TRIES))
    normals = np.cross(ways[first], ways[second])
    sines = np.linalg.norm(normals, axis=1)
    between = eyes[second] - eyes[first]
    meet = (sines > LEAST_CROSSING) & (np.abs((between * normals).sum(1)) < ON_RAY_MM * sines)
    along = (np.cross(between, ways[second]) * normals).sum(1)[meet] / sines[meet] ** 2
    points = eyes[first[meet]] + along[:, None] * ways[first[meet]]
    return np.asarray(points[np.linalg.norm(points, axis=1) < FARTHEST_MM][:MOST_CANDIDATES])


def _gaps(points: Floats, eyes: Floats, ways: Floats) -> Floats:
    """(points, rays): how far each point is from each ray."""
    along = points @ ways.T - (eyes * ways).sum(1)
    squares = (points**2).sum(1)[:, None] - 2 * points @ eyes.T + (eyes**2).sum(1)
    return np.asarray(np.sqrt(np.maximum(squares - along**2, 0)))
