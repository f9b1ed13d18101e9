"""The middle of an eye hole in a picture of the evenly lit mask. It ties the anchors to the LEDs, as a mark would."""

import cv2
import numpy as np
from numpy.typing import NDArray

from stage.calibration.solvers.dots import window
from stage.geometry import Floats, Image

REACH_MM = 28.0  # round the anchor; enough for a hole 35 mm wide
TALLEST_MM = 24.0
FARTHEST_MM = 8.0  # a hole that is farther from the anchor is not at the middle of the eye
LEAST_DARKNESS = 0.2  # the share of the light that is missing at its middle
EDGE_SHARE = 0.5  # of that darkness
BLUR_PX = 2  # the hole's soft edge lies within this of its outline
SURROUND_PX = 2


def find_eye_hole(picture: Image, expected: Floats, pixel_mm: float) -> Floats | None:
    """The hole's pixel, near the `expected` one. None if there is no dark spot with white all round it."""
    corner, part = window(picture, expected[None], REACH_MM / pixel_mm + BLUR_PX)
    smooth = cv2.GaussianBlur(part, (0, 0), 0.7)
    side = 2 * round(TALLEST_MM / pixel_mm / 2 + 1) + 1
    filled = cv2.morphologyEx(smooth, cv2.MORPH_CLOSE, cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (side, side)))
    darkness = 1 - smooth / np.maximum(filled, 1)
    places = np.moveaxis(np.indices(part.shape)[::-1], 0, -1) + corner - expected
    near = np.linalg.norm(places, axis=-1) * pixel_mm < FARTHEST_MM
    darkest = np.unravel_index(np.argmax(darkness * near), part.shape)
    if not near.any() or darkness[darkest] < LEAST_DARKNESS:
        return None
    labels = cv2.connectedComponents((darkness > EDGE_SHARE * darkness[darkest]).astype(np.uint8))[1]
    hole = _grown(labels == labels[darkest], BLUR_PX)
    if hole[[0, -1]].any() or hole[:, [0, -1]].any():
        return None

    # The mask is shaded unevenly, which would pull the middle to the darker side. A plane through the white round the
    # hole says how bright it would have been.
    surround = _grown(hole, SURROUND_PX) & ~hole
    terms = np.concatenate([places, np.ones((*part.shape, 1))], -1)
    white = terms[hole] @ np.linalg.lstsq(terms[surround], smooth[surround])[0]
    missing = 1 - smooth[hole] / np.maximum(white, 1)
    weights = np.maximum(missing - 0.25 * missing.max(), 0)
    if missing.max() < LEAST_DARKNESS:
        return None
    middle = weights @ places[hole] / weights.sum()
    return np.asarray(expected + middle) if np.linalg.norm(middle) * pixel_mm < FARTHEST_MM else None


def _grown(region: NDArray[np.bool_], pixels: int) -> NDArray[np.bool_]:
    disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * pixels + 1, 2 * pixels + 1))
    return np.asarray(cv2.dilate(region.astype(np.uint8), disc), bool)
