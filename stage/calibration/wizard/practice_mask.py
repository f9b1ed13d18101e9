"""A home-made mask for the practice stage, and how its face looks to a camera that can hardly see it."""

import cv2
import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist, pdist
from scipy.spatial.transform import Rotation

from stage.calibration.solvers.layout_search import GUESSED_ANCHORS
from stage.calibration.solvers.layout_shape import radius
from stage.geometry import Floats, Image, Lens, Pose, unit
from stage.meshes.oval_mask import oval_mask
from stage.production.calibration.mask import Mask
from stage.production.calibration.surface import load_surface

LED_COUNTS = (7, 12)
BETWEEN_LEDS_MM = 30.0
FROM_FEATURES_MM = 32.0
MOST_DEPTH_MM = 50.0  # behind the eyes
MATCHING_ROUNDS = 3
FACE_LEVEL = 4.0  # grey levels above black at the LEDs' exposure, where the camera's noise is 1.5
LAMP = unit(np.array([-0.1, -0.2, -1.0]))  # towards it, in the camera's frame
BOUNCE = 0.5  # the share of the light that comes from all round
MARK_RADII_MM = (5.0, 5.0, 3.0, 3.0)
MARK_DARKNESS = 0.85
FRACTION_BITS = 4


def home_made_mask(seed: int, count: int | None = None) -> Mask:
    """A face of its own size and proportions, with LEDs put anywhere that is clear of the features."""
    random = np.random.default_rng([seed, 3])
    count = count or int(random.integers(*LED_COUNTS, endpoint=True))
    anchors = GUESSED_ANCHORS * random.uniform(0.92, 1.08, 3)
    anchors[2:, 1:] += random.uniform(-4, 4, (2, 2))
    anchors += np.array([0, 25, -8]) - anchors[:2].mean(0)
    vertices = oval_mask(anchors, np.zeros((0, 3)))[0]
    clear = cdist(vertices[:, :2], anchors[:, :2]).min(1) > FROM_FEATURES_MM
    places = vertices[clear & (vertices[:, 2] > anchors[0, 2] - MOST_DEPTH_MM)]
    room_mm = BETWEEN_LEDS_MM
    leds = places[:0]
    while len(leds) < count:
        more = np.vstack([leds, random.choice(places) + random.normal(0, 1, 3)])
        if len(more) == 1 or pdist(more[:, :2]).min() > room_mm:
            leds = more
        room_mm -= 0.01  # so that it ends, however crowded the mask
    return Mask(leds.round(2), anchors.round(2))


def same_leds(found: Floats, true: Floats) -> Floats:
    """The true LEDs in the order of the found ones, which may be of another size, and a little turned."""
    found_shape, true_shape = ((leds - leds.mean(0)) / radius(leds) for leds in (found, true))
    for _ in range(MATCHING_ROUNDS):
        gaps = cdist(found_shape, true_shape, "sqeuclidean")
        order = gaps.argmin(1)
        rows, columns = linear_sum_assignment(gaps)
        order[rows] = columns
        found_shape = Rotation.align_vectors(true_shape[order], found_shape)[0].apply(found_shape)
    return np.asarray(true[order])


class DimFace:
    """The white of the mask under a little infrared, with dark eye holes, and pencil dots on the nose and the lips."""

    def __init__(self, mask: Mask, camera: Lens, seed: int) -> None:
        self._surface = load_surface(mask)
        self._normals = self._surface.normals[self._surface.triangles].mean(1)
        self._anchors = mask.anchors
        self._camera = camera
        self._random = np.random.default_rng([seed, 4])

    def added_to(self, picture: Image, mask_to_camera: Pose) -> Image:
        corners = mask_to_camera.apply(self._surface.vertices)[self._surface.triangles]
        shades = BOUNCE + (1 - BOUNCE) * (self._normals @ mask_to_camera.rotation.T @ LAMP).clip(0)
        outlines = np.rint(self._camera.pixels(corners) * 2**FRACTION_BITS).astype(np.int32)
        white = np.zeros(picture.shape, np.float32)
        for triangle in np.argsort(-corners[:, 0, 2]).tolist():
            cv2.fillConvexPoly(white, outlines[triangle], float(shades[triangle]), shift=FRACTION_BITS)
        rows, columns = np.nonzero(white)
        levels = FACE_LEVEL * white[rows, columns]
        marks = mask_to_camera.apply(self._anchors)
        radii = np.divide(MARK_RADII_MM, self._camera.millimetres_per_pixel(marks))
        for (x, y), pixels in zip(self._camera.pixels(marks), radii, strict=True):
            levels *= 1 - MARK_DARKNESS * np.clip(pixels + 0.5 - np.hypot(columns - x, rows - y), 0, 1)
        lit = picture.copy()
        lit[rows, columns] = np.minimum(picture[rows, columns] + levels + self._random.random(len(rows)), 255)
        return lit
