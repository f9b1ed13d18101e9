"""Operations on pictures that every part of a fit needs. A picture here is (rows, columns, channels) of floats."""

from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import RBFInterpolator

from stage.face.paint.grid import GAMMA, PaintGrid, Plane
from stage.geometry import Floats, Image

Region = NDArray[np.bool_]
LUMA = np.array([0.2126, 0.7152, 0.0722], np.float32)
WARP_GRID_MM = 1.2
WARP_SMOOTHING = 0.3  # enough that two points in one place still have a solution


def linear(picture: Image) -> Plane:
    return np.asarray(((np.arange(256, dtype=np.float32) / 255) ** GAMMA)[picture[..., :3]])


def encoded(colour: Plane) -> Image:
    return np.asarray(255 * np.clip(colour, 0, 1) ** (1 / GAMMA) + 0.5, np.uint8)


def hexadecimal(colour: Plane) -> str:
    return encoded(colour).tobytes().hex()


def mixed(under: Plane, over: Plane, share: Plane) -> Plane:
    return np.asarray(under + (over - under) * share[..., None], np.float32)


def resized(picture: Plane, grid: PaintGrid) -> Plane:
    method = cv2.INTER_AREA if picture.shape[1] > grid.shape[1] else cv2.INTER_CUBIC
    return np.asarray(cv2.resize(np.asarray(picture, np.float32), grid.shape[::-1], interpolation=method), np.float32)


def blurred(picture: Plane, pixels: float) -> Plane:
    return np.asarray(cv2.GaussianBlur(np.asarray(picture, np.float32), (0, 0), max(pixels, 0.1)), np.float32)


def typical(picture: Plane, where: NDArray[Any], percentile: float = 50) -> Plane:
    """The mean colour of the pixels that are about this far up the order of brightness."""
    pixels = picture[where >= 0.5 * where.max()]
    order = np.argsort(pixels @ LUMA)
    low, high = (int(len(order) * np.clip(percentile + step, 0, 99.9) / 100) for step in (-8, 8))
    return np.asarray(np.maximum(pixels[order[low : high + 1]].mean(0), 1e-4), np.float32)


def filled(picture: Plane, known: Plane) -> Plane:
    """The picture where it is known, carried smoothly on over the rest: averaged down a pyramid, and spread back up."""
    known = np.asarray(known, np.float32)[..., None]
    weighted = np.dstack([picture * known, known]).astype(np.float32)
    if max(picture.shape[:2]) <= 2:
        return np.asarray(mixed(weighted[..., :-1].sum((0, 1)) / max(known.sum(), 1e-9), picture, known[..., 0]))
    half = np.asarray(cv2.pyrDown(weighted), np.float32)
    coarse = filled(half[..., :-1] / np.maximum(half[..., -1:], 1e-9), np.minimum(2 * half[..., -1], 1))
    spread = np.atleast_3d(cv2.pyrUp(coarse, dstsize=picture.shape[1::-1]))
    return mixed(np.asarray(spread, np.float32), picture, known[..., 0])


def places_of(grid: PaintGrid) -> Plane:
    return np.dstack(np.broadcast_arrays(grid.x, grid.y))


def spline(origins: Floats, destinations: Floats) -> RBFInterpolator:
    """The smoothest map that takes these points to those: thin-plate radial basis functions."""
    return RBFInterpolator(origins, destinations, smoothing=WARP_SMOOTHING)


def over_grid(mapping: RBFInterpolator, grid: PaintGrid) -> Plane:
    """The map at every pixel. It is smooth, so it is worked out coarsely, on a grid with a margin."""
    coarse = PaintGrid.over(tuple(np.add(grid.bounds, (-3, -3, 3, 3)).tolist()), max(WARP_GRID_MM, 2 * grid.pixel_mm))
    values = mapping(places_of(coarse).reshape(-1, 2)).reshape(*coarse.shape, 2)
    return sampled(values, pixels_of(coarse, places_of(grid)), cv2.INTER_LINEAR)


def pixels_of(grid: PaintGrid, places: Plane) -> Plane:
    left, _, _, top = grid.bounds
    return np.asarray((places - (left, top)) / (grid.pixel_mm, -grid.row_mm) - 0.5, np.float32)


def sampled(picture: Plane, pixels: Plane, method: int = cv2.INTER_CUBIC) -> Plane:
    x, y = (np.ascontiguousarray(pixels[..., axis], np.float32) for axis in (0, 1))
    taken = cv2.remap(np.asarray(picture, np.float32), x, y, method, borderMode=cv2.BORDER_REPLICATE)
    return np.asarray(taken, np.float32)


def depth_within(grid: PaintGrid, inside: Region) -> Plane:
    """Millimetres from a region's edge, positive inside it."""
    depth, beyond = (cv2.distanceTransform(each.astype(np.uint8), cv2.DIST_L2, 5) for each in (inside, ~inside))
    return np.asarray(np.clip(depth, 0, 1e4) - np.clip(beyond, 0, 1e4), np.float32) * grid.pixel_mm
