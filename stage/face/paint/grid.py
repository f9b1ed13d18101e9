"""A grid of pixels over part of face space, and the brushes that work on it. Every size is in millimetres,
so a face looks the same at any resolution."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import cv2
import numpy as np
from numpy.typing import ArrayLike, NDArray

from stage.face.anatomy import curve
from stage.face.space import FACE_BOUNDS
from stage.geometry import Floats, Image

Plane = NDArray[np.floating[Any]]  # (rows, columns), or (3, rows, columns) of linear light
Bounds = tuple[float, float, float, float]  # left, bottom, right, top
Points = Sequence[Sequence[float]] | Floats
GAMMA = 2.2
_SUBPIXEL_BITS = 4
_STENCIL_PIXEL_MM = 0.11


def smoothstep(start: Any, end: Any, value: Any) -> Plane:
    part = np.clip((value - start) / (end - start), 0, 1)
    return np.asarray(part * part * (3 - 2 * part))


def bell(value: Any, width: Any = 1.0) -> Plane:
    # The limit keeps float32 out of its subnormal range, where arithmetic is many times slower.
    return np.asarray(np.exp(-np.minimum(np.square(value / width), 20)))


def ramp(value: Any, stops: ArrayLike, levels: ArrayLike) -> Plane:
    return np.asarray(np.interp(value, np.asarray(stops, float), np.asarray(levels, float)), np.float32)


def rgb(colour: str) -> Plane:
    """Six hexadecimal digits as linear light, shaped to broadcast over a picture."""
    return (np.array(list(bytes.fromhex(colour)), np.float32).reshape(3, 1, 1) / 255) ** GAMMA


def cover(picture: Plane, colour: Plane, opacity: Any) -> None:
    """Mixes the square roots of the colours, which looks more even than mixing linear light."""
    picture[:] = np.square(np.sqrt(picture) * (1 - opacity) + np.sqrt(colour) * opacity)


def glaze(picture: Plane, tint: tuple[float, float, float], amount: Any) -> None:
    """Multiplies the picture by a tint, so that one blush or shadow suits any skin."""
    picture *= 1 + (np.array(tint, np.float32).reshape(3, 1, 1) - 1) * amount


def mirrored(half: Plane) -> Plane:
    return np.concatenate([half[..., ::-1], half], axis=-1)


def to_picture(colour: Plane, alpha: Plane | None = None) -> Image:
    planes = [*np.clip(colour, 1e-6, 1) ** (1 / GAMMA), np.ones_like(colour[0]) if alpha is None else alpha]
    return np.asarray(cv2.merge([cv2.convertScaleAbs(plane, alpha=255) for plane in planes]), np.uint8)


@dataclass(frozen=True)
class PaintGrid:
    bounds: Bounds
    shape: tuple[int, int]
    at: tuple[Any, slice, slice] = (..., slice(None), slice(None))  # where a window lies in its parent's planes

    @staticmethod
    def over(bounds: Bounds, pixel_mm: float) -> "PaintGrid":
        left, bottom, right, top = bounds
        return PaintGrid(bounds, (math.ceil((top - bottom) / pixel_mm), 2 * math.ceil((right - left) / pixel_mm / 2)))

    @staticmethod
    def of_face(width: int) -> "PaintGrid":
        return PaintGrid.over(FACE_BOUNDS, (FACE_BOUNDS[2] - FACE_BOUNDS[0]) / width)

    @property
    def pixel_mm(self) -> float:
        return (self.bounds[2] - self.bounds[0]) / self.shape[1]

    @property
    def row_mm(self) -> float:
        return (self.bounds[3] - self.bounds[1]) / self.shape[0]

    @cached_property
    def x(self) -> Plane:
        return (self.bounds[0] + self.pixel_mm * (np.arange(self.shape[1]) + 0.5)).astype(np.float32)[None]

    @cached_property
    def y(self) -> Plane:
        return (self.bounds[3] - self.row_mm * (np.arange(self.shape[0]) + 0.5)).astype(np.float32)[:, None]

    def blank(self, level: float = 0) -> Plane:
        return np.full(self.shape, level, np.float32)

    def filled(self, colour: Plane) -> Plane:
        return colour * self.blank(1)

    def left_half(self) -> "PaintGrid":
        """The character's left: what is symmetrical is painted once and mirrored."""
        return PaintGrid((0, *self.bounds[1:]), (self.shape[0], self.shape[1] // 2))

    def window(self, left: float, bottom: float, right: float, top: float) -> "PaintGrid":
        """At least two pixels each way, even where the bounds lie off the grid."""
        x0 = self.bounds[0]
        y0 = self.bounds[3]
        (rows, columns) = self.shape
        c0 = min(max(int((left - x0) / self.pixel_mm), 0), columns - 2)
        c1 = min(max(int((right - x0) / self.pixel_mm) + 1, c0 + 2), columns)
        r0 = min(max(int((y0 - top) / self.row_mm), 0), rows - 2)
        r1 = min(max(int((y0 - bottom) / self.row_mm) + 1, r0 + 2), rows)
        bounds = (x0 + c0 * self.pixel_mm, y0 - r1 * self.row_mm, x0 + c1 * self.pixel_mm, y0 - r0 * self.row_mm)
        return PaintGrid(bounds, (r1 - r0, c1 - c0), (..., slice(r0, r1), slice(c0, c1)))

    def around(self, points: Points, margin: float) -> "PaintGrid":
        return self.window(*(np.min(points, axis=0) - margin).tolist(), *(np.max(points, axis=0) + margin).tolist())

    def spot(self, x: float, y: float, across: float, up: float, slant: float = 0) -> Plane:
        """A soft oval, 1 at its middle. `slant` is how far its long axis rises for each millimetre of x."""
        return bell(self.x - x, across) * bell(self.y - y - slant * (self.x - x) if slant else self.y - y, up)

    def edge(self, inside: Any, softness: Any = 0.0) -> Plane:
        """Coverage from a distance that is positive inside. It is never sharper than a pixel."""
        reach = np.hypot(softness, 0.8 * self.pixel_mm).astype(np.float32)
        return smoothstep(-reach, reach, inside)

    def line(self, distance: Any, width: Any) -> Plane:
        """A soft line that grows fainter, not thinner, below a pixel's width."""
        drawn = np.hypot(width, 0.6 * self.pixel_mm).astype(np.float32)
        return np.asarray(bell(distance, drawn) * width / drawn)

    def beside(self, points: Points) -> tuple[Plane, Plane]:
        """Distance to the left of a gentle curve through `points`, and the way along it from 0 to 1."""
        path = curve(points)
        length = float(np.linalg.norm(path[-1] - path[0]))
        dx, dy = ((path[-1] - path[0]) / length).tolist()
        stops, offsets = ((path - path[0]) @ [[dx, -dy], [dy, dx]]).T
        x, y = self.x - float(path[0, 0]), self.y - float(path[0, 1])
        along = x * dx + y * dy
        cosines = 1 / np.hypot(1, np.gradient(offsets, stops))
        return (y * dx - x * dy - ramp(along, stops, offsets)) * ramp(along, stops, cosines), along / length

    def groove(self, relief: Plane, points: Points, width: float, depth: float) -> None:
        """Cuts a wrinkle that dies away at both ends. A negative depth raises a ridge."""
        window = self.around(points, 3 * width + 2)
        distance, along = window.beside(points)
        relief[window.at] -= depth * window.line(distance, width) * _tapered(along)

    def fold(self, relief: Plane, points: Points, reach: float, height: float, sharpness: float = 1.0) -> None:
        """Flesh that rolls up on the left of the curve and overhangs it."""
        window = self.around(points, 2.2 * reach + 2)
        distance, along = window.beside(points)
        rolled = 0.5 * (distance + np.hypot(distance, sharpness)) / reach
        relief[window.at] += 2.3 * height * rolled ** np.float32(0.85) * bell(rolled + 0.25, 1.05) * _tapered(along)

    def stencil(self, polygons: Sequence[Floats] | Floats) -> Plane:
        """The coverage of polygons, however thin: they are drawn finely and averaged."""
        scale = min(math.ceil(self.pixel_mm / _STENCIL_PIXEL_MM), 4)
        fine = np.zeros((self.shape[0] * scale, self.shape[1] * scale), np.uint8)
        origin = (self.bounds[0], self.bounds[3])
        step = (self.pixel_mm / scale, -self.row_mm / scale)
        for polygon in polygons:
            corners = (((polygon - origin) / step - 0.5) * 2**_SUBPIXEL_BITS).astype(np.int32)
            cv2.fillPoly(fine, [corners], 255, cv2.LINE_8, _SUBPIXEL_BITS)
        coverage = cv2.resize(fine, self.shape[::-1], interpolation=cv2.INTER_AREA).astype(np.float32) / 255
        return self.blur(coverage, 0.45 * self.pixel_mm)

    def blur(self, plane: Plane, sigma: float) -> Plane:
        pixels = sigma / self.pixel_mm
        shrink = int(pixels / 2.5)
        if shrink > 1 and min(plane.shape) > 4 * shrink:
            small = cv2.resize(
                plane, (plane.shape[1] // shrink, plane.shape[0] // shrink), interpolation=cv2.INTER_AREA
            )
            small = cv2.GaussianBlur(small, (0, 0), pixels / shrink, borderType=cv2.BORDER_REFLECT)
            plane = np.asarray(cv2.resize(small, plane.shape[::-1]), np.float32)
            pixels = shrink / 2  # a second blur hides the coarse grid
        return np.asarray(cv2.GaussianBlur(plane, (0, 0), max(pixels, 0.1), borderType=cv2.BORDER_REFLECT), np.float32)

    def blur_rows(self, column: Plane, sigma: float) -> Plane:
        return np.asarray(cv2.GaussianBlur(column, (1, 0), 0, sigmaY=sigma / self.row_mm), np.float32)

    def slopes(self, relief: Plane) -> tuple[Plane, Plane]:
        down, across = np.gradient(relief)
        return np.asarray(across / self.pixel_mm), np.asarray(down / -self.row_mm)

    def noise(self, seed: int, across: float, up: float | None = None) -> Plane:
        """Mottling of about unit strength with grains of this size; grains finer than a pixel average away."""
        width = self.bounds[2] - self.bounds[0]
        height = self.bounds[3] - self.bounds[1]
        cells = (int(height / (up or across)) + 2, int(width / across) + 2)
        grains = np.random.default_rng(seed).standard_normal(cells, np.float32)
        method = cv2.INTER_AREA if cells[1] > self.shape[1] else cv2.INTER_CUBIC
        return np.asarray(cv2.resize(grains, self.shape[::-1], interpolation=method), np.float32)


def grain(seed: int, across: Plane, along: Plane) -> Plane:
    """Noise with one grain to each unit of two coordinates: stretch one, and it becomes fibres."""
    grains = np.random.default_rng(seed).standard_normal((64, 256), np.float32)
    maps = [np.ascontiguousarray(each, np.float32) for each in np.broadcast_arrays(across, along)]
    return np.asarray(cv2.remap(grains, maps[0], maps[1], cv2.INTER_LINEAR, borderMode=cv2.BORDER_WRAP), np.float32)


def ribbons(paths: Floats, widths: ArrayLike) -> Floats:
    """The outlines of strokes (..., points, 2), with a width at each point."""
    tangents = np.gradient(paths, axis=-2)
    normals = tangents[..., ::-1] * (-1, 1) / np.maximum(np.linalg.norm(tangents, axis=-1, keepdims=True), 1e-9)
    sides = 0.5 * normals * np.asarray(widths)[..., None]
    return np.concatenate([paths + sides, (paths - sides)[..., ::-1, :]], axis=-2)


def hairs(roots: Floats, angles: Floats, lengths: Floats, curls: ArrayLike, width: float) -> Floats:
    """The outlines of tapering hairs, each of which turns by its curl (radians) from root to tip."""
    way = np.linspace(0, 1, 6)
    headings = angles[:, None] + np.asarray(curls)[..., None] * way
    steps = np.stack([np.cos(headings), np.sin(headings)], -1) * lengths[:, None, None] / (len(way) - 1)
    return ribbons(roots[:, None] + np.cumsum(steps, axis=1) - steps, width * (1 - way**1.5))


def _tapered(along: Plane) -> Plane:
    return smoothstep(0, 0.3, along) * smoothstep(1, 0.55, along)
