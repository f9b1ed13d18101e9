"""A first shape for spots that were followed through a stretch of waving, and the test of its mirror image.

Pictures give no size. Until the user gives a distance, every layout is made as large as the built-in mask's.
"""

from collections.abc import Iterator
from dataclasses import replace

import cv2
import numpy as np

from stage.calibration.solvers.bundle import Bundle, Prior, adjust, cost, fit_poses, mirrored, unflipped
from stage.calibration.solvers.layout_trails import Stretch
from stage.calibration.solvers.mask_views import MaskView, as_bundle
from stage.calibration.solvers.readout import spot_velocities
from stage.geometry import Floats, Lens, Pose
from stage.production.calibration.mask import FEWEST_LEDS

RADIUS_MM = 80.0  # the LEDs' RMS distance from their middle
SHAPE_FRAMES = 30
WORST_NOISE_MM, WORST_NOISE_PX = 0.5, 0.25  # either will do
LOOSE_SPOT = 3.0  # times the others' miss
MOST_LOOSE_SPOTS = 2


def first_shape(stretch: Stretch, camera: Lens, prior: Prior) -> Bundle | None:
    """None if no rigid body explains the stretch. Only the lens is taken from `prior`."""
    chosen = np.unique(np.linspace(1, len(stretch.times) - 2, SHAPE_FRAMES).astype(int))
    pixels = stretch.pixels[chosen]
    velocities = np.nan_to_num(spot_velocities(stretch.times, stretch.pixels))[chosen]
    for _ in range(MOST_LOOSE_SPOTS + 1):
        starts = (_posed(leds, pixels, velocities, camera) for leds in _guesses(pixels, camera))
        found = [settled(start, prior) for start in starts if start]
        if not found:
            return None
        best = either_way(min(found, key=lambda each: each.noise_px), prior)[0]
        misses = np.median(best.misses, axis=0)
        if misses.max() < LOOSE_SPOT * np.median(misses) and is_rigid(best):
            return best
        if len(misses) == FEWEST_LEDS:
            return None
        pixels, velocities = (np.delete(each, misses.argmax(), axis=1) for each in (pixels, velocities))
    return None


def is_rigid(bundle: Bundle) -> bool:
    noise_mm = bundle.noise_px * np.median(bundle.positions[:, 2]) / bundle.terms[0]
    return bool(noise_mm <= WORST_NOISE_MM or bundle.noise_px <= WORST_NOISE_PX)


def settled(bundle: Bundle, prior: Prior, rounds: int = 2) -> Bundle:
    """The LEDs are held only to where each round finds them, which fixes the frame and the size and nothing else."""
    for _ in range(rounds):
        bundle = _at_usual_size(bundle)
        bundle = unflipped(adjust(bundle, replace(prior, leds=bundle.leds), steps=8)[0])
    return bundle


def either_way(bundle: Bundle, prior: Prior) -> tuple[Bundle, Bundle, float]:
    """The better of a shape and its mirror image in depth, the worse, and by how many variances they differ.

    Only perspective tells them apart. Nothing is assumed of which way a mask curves.
    """
    twin = settled(fit_poses(mirrored(bundle, leds_too=True), 10 * bundle.noise_px, steps=4), prior)
    noise_px = min(bundle.noise_px, twin.noise_px)
    own, other = (cost(each, replace(prior, leds=each.leds), noise_px) for each in (bundle, twin))
    return (bundle, twin, other - own) if own <= other else (twin, bundle, own - other)


def radius(leds: Floats) -> float:
    return float(np.sqrt(leds.var(0).sum()))


def _at_usual_size(bundle: Bundle) -> Bundle:
    middle = bundle.leds.mean(0)
    scale = RADIUS_MM / radius(bundle.leds)
    positions = scale * (bundle.positions + bundle.rotations @ middle)
    return replace(bundle, leds=scale * (bundle.leds - middle), positions=positions)


def _guesses(pixels: Floats, camera: Lens) -> Iterator[Floats]:
    """A flat shape, since factorisation fails on one; then a solid one and its mirror image."""
    flat = cv2.undistortPoints(pixels.reshape(-1, 1, 2), camera.matrix, camera.distortion)
    rays = np.asarray(flat, float).reshape(pixels.shape)
    rays -= rays.mean(1, keepdims=True)
    rays /= np.linalg.norm(rays, axis=(1, 2), keepdims=True)
    motion, _, shape = np.linalg.svd(rays.mT.reshape(-1, pixels.shape[1]), full_matrices=False)
    across, down = motion[0::2, :3], motion[1::2, :3]
    squarest = np.abs(np.linalg.det(rays.mT @ rays)).argmax()
    yield np.column_stack([rays[squarest], np.zeros(pixels.shape[1])])

    # Tomasi and Kanade (1992), with a scale for each frame: a picture's two axes are square and of one length.
    rows, columns = np.triu_indices(3)

    def products(first: Floats, second: Floats) -> Floats:
        return first[:, rows] * second[:, columns] + first[:, columns] * second[:, rows]

    equations = np.vstack([products(across, across) - products(down, down), 2 * products(across, down)])
    metric = np.zeros((3, 3))
    metric[rows, columns] = np.linalg.svd(equations)[2][-1]
    sizes, axes = np.linalg.eigh(metric + metric.T)
    solid = shape[:3].T @ axes / np.sqrt(np.abs(sizes) + 1e-9)
    yield solid
    yield -solid


def _posed(leds: Floats, pixels: Floats, velocities: Floats, camera: Lens) -> Bundle | None:
    leds = np.ascontiguousarray(leds * RADIUS_MM / radius(leds))
    mask_views = []
    for seen, speeds in zip(pixels, velocities, strict=True):
        try:
            found, turn, place = cv2.solvePnP(
                leds, np.ascontiguousarray(seen), camera.matrix, camera.distortion, flags=cv2.SOLVEPNP_SQPNP
            )
        except cv2.error:  # the spots are on one line
            return None
        if not found:
            return None
        mask_views.append(MaskView(Pose.from_vectors(turn, place), seen, speeds))
    return as_bundle(mask_views, leds, camera)
