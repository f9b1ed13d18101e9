"""The projector's light in a picture of the mask: how bright it is, where its dots are, and which dot is which."""

import cv2
import numpy as np
from numpy.typing import NDArray

from stage.geometry import Floats, Image

SMOOTH_SHARE = 1 / 8  # of the dots' spacing
SURROUND = 1.5  # times the smoothing. Taking it away removes the room's light and its slope
FAINTEST_SHARE = 0.3  # of the brighter dots
NOISE_MULTIPLE = 4.0
MATCH_SHARE = 0.13  # of the spacing
FEWEST_MATCHES = 3
LEAST_MATCHED = 0.6  # of the dots that were found
TRUSTED_SHIFT = 0.35  # of the spacing. A larger shift could be to the wrong dots, and needs more of them to agree
FEWEST_SHIFTED_MATCHES = 6


def window(picture: Image, pixels: Floats, margin_px: float) -> tuple[Floats, NDArray[np.float32]]:
    """The left and top of the part of the picture round some pixels, and that part."""
    last = np.array(picture.shape[::-1]) - 1
    left, top = np.clip(pixels.min(0) - margin_px, 0, last).astype(int)
    right, bottom = np.clip(pixels.max(0) + margin_px, 0, last).astype(int) + 1
    return np.array([left, top], float), picture[top:bottom, left:right].astype(np.float32)


def grey_levels(picture: Image, pixels: Floats) -> Floats:
    """The mean of the nine pixels round each."""
    corner, part = window(picture, pixels, 3)
    places = (pixels - corner).astype(np.float32)[None]
    read = cv2.remap(cv2.blur(part, (3, 3)), places, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    return np.asarray(read[0], np.float64)


def find_dots(picture: Image, leds: Floats, spacing_px: float, gap_px: float) -> Floats:
    """The pixels of the dots among the LEDs, leaving out all within `gap_px` of one."""
    corner, part = window(picture, leds, spacing_px)
    sigma = SMOOTH_SHARE * spacing_px
    peaks = cv2.GaussianBlur(part, (0, 0), sigma) - cv2.GaussianBlur(part, (0, 0), SURROUND * sigma)
    side = 2 * round(spacing_px / 4) + 1
    rows, columns = np.nonzero((peaks == cv2.dilate(peaks, np.ones((side, side), np.uint8)))[1:-1, 1:-1])
    places = np.column_stack([columns, rows]) + 1
    places = places[np.linalg.norm(places[:, None] + corner - leds, axis=2).min(1) > gap_px]
    if not len(places):
        return np.zeros((0, 2))
    heights = peaks[places[:, 1], places[:, 0]]
    noise = float(np.median(np.abs(peaks)))
    bright = heights > max(FAINTEST_SHARE * np.sort(heights)[-FEWEST_MATCHES:][0], NOISE_MULTIPLE * noise)
    return np.asarray(_summits(peaks, places[bright]) + corner)


def _summits(values: NDArray[np.generic], places: NDArray[np.intp]) -> Floats:
    """The top of the quadratic through the nine values round each place."""
    steps = np.arange(-1, 2)
    near = np.asarray(values[places[:, 1, None, None] + steps[:, None], places[:, 0, None, None] + steps], float)
    slopes = np.column_stack([near[:, 1, 2] - near[:, 1, 0], near[:, 2, 1] - near[:, 0, 1]]) / 2
    xx = near[:, 1, 2] + near[:, 1, 0] - 2 * near[:, 1, 1]
    yy = near[:, 2, 1] + near[:, 0, 1] - 2 * near[:, 1, 1]
    xy = (near[:, 2, 2] + near[:, 0, 0] - near[:, 0, 2] - near[:, 2, 0]) / 4
    determinants = xx * yy - xy**2
    round_enough = determinants > 0.15 * (xx + yy) ** 2  # an edge or a streak has no one summit
    moves = np.column_stack([xy * slopes[:, 1] - yy * slopes[:, 0], xy * slopes[:, 0] - xx * slopes[:, 1]])
    return np.asarray(places[round_enough] + moves[round_enough] / determinants[round_enough, None])


def match_dots(expected: Floats, lit: Floats, spacing_px: float) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Pairs the dots that were found with those that were lit, as rows of each; none if that is in doubt.

    `expected` are the projector's pixels that a rough calibration gives. They may all be off by the same shift.
    """
    none = np.zeros(0, np.intp)
    if min(len(expected), len(lit)) < FEWEST_MATCHES:
        return none, none
    offsets = (lit[:, 0] + 1j * lit[:, 1] - (expected[:, 0] + 1j * expected[:, 1])[:, None]) / spacing_px
    shifts = offsets.ravel()[np.abs(offsets.ravel()) < 2.5]
    if not len(shifts):
        return none, none
    votes = (np.abs(shifts[:, None] - shifts) < MATCH_SHARE).sum(1)
    best = shifts[np.argmax(votes - np.abs(shifts))]
    shift = shifts[np.abs(shifts - best) < MATCH_SHARE].mean()
    found, which = np.nonzero(np.abs(offsets - shift) < MATCH_SHARE)
    fewest = FEWEST_MATCHES if abs(shift) < TRUSTED_SHIFT else FEWEST_SHIFTED_MATCHES
    return (found, which) if len(found) >= max(fewest, LEAST_MATCHED * len(expected)) else (none, none)
