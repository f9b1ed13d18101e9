"""The faults of a practice rig's camera, projector and mask. The wizard is told none of them."""

from dataclasses import dataclass

import numpy as np

from stage.calibration.solvers.height_map import HeightMap
from stage.geometry import Floats, Pose
from stage.production.calibration.mask import Mask
from stage.production.calibration.surface import built_in_surface, load_surface

SCANOUTS_MS = (0.0, 15.5, -15.5)  # a DLP projector, an LCD, and an LCD that hangs upside down
PATCH_MM = 1.6  # well under the camera's blur
STEEPEST = 4.0
WAVES = 12
WAVELENGTHS_MM = (50, 220)
PINNED_MM = 16.0  # how far round an anchor the surface is drawn back to it
HOLE_ALBEDO = 0.06


@dataclass(frozen=True, eq=False)
class PracticeGear:
    # The projector.
    gamma: float
    scanout_ms: float
    rate: float  # its frame rate over the nominal one
    white: float  # the grey level of its full white on the mask, at the usual distance and exposure
    # The camera.
    jpeg_quality: int
    jitter_ms: float
    halo: float
    # The camera without its filter.
    ambient: float  # the grey level of the room's light on the mask
    blur_px: float  # it was focused in infrared
    tone: float  # the power of its tone curve
    colour_scale: tuple[float, float]  # of the visible picture about `colour_centre`: at the middle, and its growth
    colour_centre: Floats  # pixels from the middle
    unfiltered: Pose  # the filter turns the rays, and its thickness moves the lens's pupil
    unfiltered_px: Floats  # and it shifts the picture

    @staticmethod
    def of(seed: int) -> "PracticeGear":
        random = np.random.default_rng([seed, 11])
        return PracticeGear(
            gamma=random.uniform(1.8, 2.6),
            scanout_ms=float(random.choice(SCANOUTS_MS)),
            rate=float(random.choice([1, 1000 / 1001])),
            white=random.uniform(300, 900),
            jpeg_quality=int(random.integers(75, 91)),
            jitter_ms=random.uniform(0.3, 1.5),
            halo=random.uniform(0.01, 0.03),
            ambient=random.uniform(5, 18),
            blur_px=random.uniform(1.2, 1.6),
            tone=random.uniform(0.8, 1),
            colour_scale=(random.choice([-1, 1]) * random.uniform(0.002, 0.006), random.uniform(-0.003, 0.003)),
            colour_centre=random.uniform(-30, 30, 2),
            unfiltered=Pose.from_vectors([*random.uniform(-0.002, 0.002, 2), 0], [0, 0, random.uniform(0.3, 1)]),
            unfiltered_px=random.uniform(-1, 1, 2),
        )


@dataclass(frozen=True, eq=False)
class TrueFace:
    """Small patches of the mask's white front, in its frame."""

    points: Floats
    areas: Floats  # each one's outward normal, as long as its area in square millimetres
    albedos: Floats
    off_mm: Floats  # how far each is above the surface that the mask's file gives

    @staticmethod
    def of(mask: Mask, seed: int) -> "TrueFace":
        """It has eye holes, and is a few millimetres off the file's surface everywhere but at the anchors."""
        random = np.random.default_rng([seed, 12])
        heights = HeightMap(load_surface(mask) if mask.surface else built_in_surface(mask, fineness=2))
        points = heights.grid(PATCH_MM)
        xy = points[:, :2]
        numbers = 2 * np.pi * np.exp(2j * np.pi * random.random(WAVES)) / random.uniform(*WAVELENGTHS_MM, WAVES)
        phases = random.uniform(0, 2 * np.pi, WAVES)
        anchors = mask.anchors[:, :2]

        def waves(places: Floats) -> Floats:
            return np.asarray(np.sin(places @ np.array([numbers.real, numbers.imag]) + phases) @ (1 / np.abs(numbers)))

        def near_anchors(places: Floats) -> Floats:
            return np.asarray(np.exp(-0.5 * np.square(places[:, None] - anchors).sum(2) / PINNED_MM**2))

        def pinned(places: Floats) -> Floats:
            return waves(places) - near_anchors(places) @ np.linalg.solve(near_anchors(anchors), waves(anchors))

        size = random.uniform(2, 3) / np.sqrt(np.mean(pinned(xy) ** 2))  # to an RMS of 2 to 3 mm
        off_mm = size * pinned(xy)
        normals = heights.normals(xy)
        normals[:, :2] -= np.column_stack([size * (pinned(xy + step) - pinned(xy - step)) for step in np.eye(2) / 2])
        hole_mm = random.uniform((5, 4), (11, 6))  # its half width and half height
        outside = (np.linalg.norm((xy[:, None] - anchors[:2]) / hole_mm, axis=2).min(1) - 1) * hole_mm.min()
        albedos = np.clip(outside / PATCH_MM + 0.5, HOLE_ALBEDO, 1)
        areas = PATCH_MM**2 * normals.clip(-STEEPEST, STEEPEST)
        return TrueFace(points + off_mm[:, None] * (0, 0, 1), areas, albedos, off_mm)
