"""From light to a picture: blur, halo, streaks, noise, saturation and JPEG, worked out only near the lights."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from stage.geometry import Floats, Image

BLACK_LEVEL, READ_NOISE = 12.0, 1.5  # grey levels, as in the dark parts of real infrared frames
SHOT_NOISE = 0.8  # times the root of the grey level
SPOT_SIGMA_PX = 1.3
# A lens scatters light with a long tail. Each pair is a Gaussian's width over the spot's, and its share of the halo.
HALO_RINGS = ((2.4, 1.0), (5.5, 0.07))
FAINTEST_LEVEL = 0.5
LONGEST_SMEAR_PX = 40.0
GRAIN_SLACK = 1 << 18  # each picture's grain starts at a random one of this many places in one long strip
JPEG_BLOCK = 8


@dataclass(frozen=True)
class Sensor:
    """The defaults are those of a camera with no faults but noise."""

    gain: float = 1.0
    noise: float = READ_NOISE
    halo: float = 0.0  # as a share of a spot's peak
    jpeg_quality: int | None = None
    jitter_ms: float = 0.0  # the deviation of its timestamps


class Grain:
    """The dark of every picture, made once."""

    def __init__(self, size: tuple[int, int], sensor: Sensor, seed: int) -> None:
        self.size = size
        self.quality = sensor.jpeg_quality
        rows = size[1] + math.ceil(GRAIN_SLACK / size[0])
        noise = np.random.default_rng(seed).standard_normal((rows, size[0]), np.float32)
        self._raw = np.rint(BLACK_LEVEL + sensor.noise * noise).clip(0, 255).astype(np.uint8)
        self._coded = _through_jpeg(self._raw, self.quality) if self.quality else None

    def draw(self, random: np.random.Generator) -> tuple[Image, Image | None]:
        """A dark picture; and, if the camera compresses, the same after JPEG."""
        width, height = self.size
        start = int(random.integers(GRAIN_SLACK))
        if self._coded is not None:
            row, column = divmod(start, width)
            start = (row - row % JPEG_BLOCK) * width + column - column % JPEG_BLOCK

        def cut(strip: Image) -> Image:
            return strip.ravel()[start : start + width * height].reshape(height, width).copy()

        return cut(self._raw), None if self._coded is None else cut(self._coded)


class Exposure:
    """One picture, while light is added to it."""

    def __init__(self, grain: Grain, halo: float, random: np.random.Generator) -> None:
        self._picture, self._coded = grain.draw(random)
        self._quality = grain.quality
        self._halo = halo
        self._random = random
        self._lit: list[tuple[int, int, int, int]] = []  # left, top, right, bottom

    def add_spots(self, paths: Floats, peaks: Floats, sigma: float) -> None:
        """`paths` (spot, instant, 2) are pixels, and `peaks` (spot, instant) the grey levels that each instant adds."""
        brightest = float(peaks.sum(1).max(initial=0))
        if brightest < FAINTEST_LEVEL:
            return
        rings = [(sigma, 1.0)] + [(sigma * width, self._halo * share) for width, share in HALO_RINGS]
        rings = [(width, share) for width, share in rings if share * brightest >= FAINTEST_LEVEL]
        spread = max(width * math.sqrt(2 * math.log(share * brightest / FAINTEST_LEVEL)) for width, share in rings)
        middles = paths.mean(1)
        smear = min(float(np.abs(paths - middles[:, None]).max()), LONGEST_SMEAR_PX)
        reach = int(max(spread, 4 * sigma) + smear) + 1
        corners = np.rint(middles).astype(int) - reach
        offsets = (corners[:, None] - paths)[..., None] + np.arange(2 * reach + 1)  # spot, instant, axis, pixel
        profiles = np.concatenate([np.exp(-0.5 * (offsets / width) ** 2) for width, _ in rings], axis=1)
        weights = np.concatenate([peaks * share for _, share in rings], axis=1)
        patches = (profiles[:, :, 1] * weights[..., None]).transpose(0, 2, 1) @ profiles[:, :, 0]
        self.add_patches(corners.tolist(), patches)

    def add_patches(self, corners: list[list[int]], patches: Floats) -> None:
        """Grey levels (patch, row, column), each with its left and top."""
        patches = patches + SHOT_NOISE * np.sqrt(patches) * self._random.standard_normal(patches.shape) + 0.5
        height, width = patches.shape[1:]
        for (left, top), patch in zip(corners, patches, strict=True):
            area = self._picture[max(top, 0) : max(top + height, 0), max(left, 0) : max(left + width, 0)]
            shown = patch[max(-top, 0) :, max(-left, 0) :][: area.shape[0], : area.shape[1]]
            area[:] = np.minimum(np.maximum(area + shown, 0), 255)
        lefts, tops = zip(*corners, strict=True)
        self._lit.append((min(lefts), min(tops), max(lefts) + width, max(tops) + height))

    def picture(self) -> Image:
        if self._coded is None or self._quality is None:
            return self._picture
        for box in self._lit:  # JPEG codes each block by itself, so the dark ones need no coding again
            left, top = (max(side, 0) // JPEG_BLOCK * JPEG_BLOCK for side in box[:2])
            right, bottom = (math.ceil(max(side, 0) / JPEG_BLOCK) * JPEG_BLOCK for side in box[2:])
            if (area := self._picture[top:bottom, left:right]).size:
                self._coded[top:bottom, left:right] = _through_jpeg(area, self._quality)
        return self._coded


def _through_jpeg(picture: Image, quality: int) -> Image:
    coded = cv2.imencode(".jpg", picture, [cv2.IMWRITE_JPEG_QUALITY, quality])[1]
    return np.asarray(cv2.imdecode(coded, cv2.IMREAD_GRAYSCALE), np.uint8)
