"""What an infrared camera sees of the mask: noisy pictures of its LEDs, and of any other lights."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from stage.geometry import Floats, Image, Lens, Pose, unit
from stage.production.mask import Mask
from stage.simulator.motion import DISTANCE_MM, Motion

BLACK_LEVEL, READ_NOISE = 12.0, 1.5  # grey levels, as in the dark parts of real infrared frames
SHOT_NOISE = 0.8  # times the root of the grey level
LED_PEAK = 480.0  # grey levels, head-on at DISTANCE_MM; the core saturates, as it does on a real camera
LED_CONE_COSINE = float(np.cos(np.radians(75)))
SPOT_SIGMA_PX = 1.3
NEAREST_MM = 50
WIDEST_TANGENT = 1.3  # further off the axis, a barrel distortion's polynomial folds back into the picture
GRAIN_SLACK = 1 << 18  # each picture's grain starts at a random one of this many places in one long strip


@dataclass(frozen=True)
class StrayLight:
    """A lamp; or a glint, if it swings."""

    x: float
    y: float
    sigma_px: float = SPOT_SIGMA_PX
    peak: float = 420.0
    swing_px: tuple[float, float] = (0.0, 0.0)

    def place(self, t: float) -> Floats:
        return np.asarray(np.array([self.x, self.y]) + np.sin([1.1 * t, 0.7 * t]) * self.swing_px)


class LedCamera:
    """The same seed and time always give the same picture. `hidden(t)` lists the LEDs that something covers."""

    def __init__(
        self,
        mask: Mask,
        lens: Lens,
        motion: Motion,
        seed: int,
        *,
        hidden: Callable[[float], Sequence[int]] | None = None,
        strays: Sequence[StrayLight] = (),
        exposure_ms: float = 2.0,
        spot_sigma_px: float = SPOT_SIGMA_PX,
    ) -> None:
        self._leds, self._lens, self._motion, self._seed = mask.leds, lens, motion, seed
        self._hidden, self._strays, self._sigma = hidden, strays, spot_sigma_px
        self._exposure_s = exposure_ms / 1000
        # Halfway between straight ahead and outwards from the middle of the head.
        head = mask.anchors.mean(0) - [0, 0, 1.4 * np.linalg.norm(mask.anchors[0] - mask.anchors[1])]
        self._facing = unit(unit(mask.leds - head) + np.array([0, 0, 1]))
        grain = np.random.default_rng(seed).standard_normal(lens.size[0] * lens.size[1] + GRAIN_SLACK, np.float32)
        self._grain = np.rint(BLACK_LEVEL + READ_NOISE * grain).clip(0, 255).astype(np.uint8)

    def levels(self, t: float) -> Floats:
        """The peak grey level of each LED; zero where it is covered, turned away or out of view."""
        return self._levels(t, self._motion(t))

    def expose(self, t: float) -> Image:
        """The picture whose middle row has the middle of its exposure at `t`."""
        random = np.random.default_rng([self._seed, abs(round(t * 1e6))])
        width, height = self._lens.size
        start = random.integers(GRAIN_SLACK)
        picture = self._grain[start : start + width * height].reshape(height, width).copy()

        pose = self._motion(t)
        levels = self._levels(t, pose)
        leds = self._leds[levels > 0]
        closing = self._motion(t + self._exposure_s / 2)
        middles, ends = self._lens.pixels(np.stack([pose.apply(leds), closing.apply(leds)]))
        smears = ends - middles
        if len(leds) and self._lens.scan_ms:
            delays = self._lens.row_delay_s(middles).tolist()
            places = [self._motion(t + delay).apply(led) for delay, led in zip(delays, leds, strict=True)]
            middles = self._lens.pixels(np.array(places))
        if len(leds):
            _shine(picture, middles, smears, levels[levels > 0], self._sigma, random)
        for stray in self._strays:
            _shine(picture, stray.place(t)[None], np.zeros((1, 2)), np.array([stray.peak]), stray.sigma_px, random)
        return picture

    def _levels(self, t: float, pose: Pose) -> Floats:
        places = pose.apply(self._leds)
        distances = np.maximum(np.linalg.norm(places, axis=1), NEAREST_MM)
        cosines = -(places * (self._facing @ pose.rotation.T)).sum(1) / distances
        ahead = places[:, 2] > np.maximum(NEAREST_MM, np.hypot(places[:, 0], places[:, 1]) / WIDEST_TANGENT)
        seen = ahead & (cosines > LED_CONE_COSINE)
        pixels = self._lens.pixels(places[seen])
        seen[seen] = ((pixels >= 0) & (pixels < self._lens.size)).all(1)
        if self._hidden:
            seen[list(self._hidden(t))] = False
        return np.where(seen, LED_PEAK * cosines * (DISTANCE_MM / distances) ** 2, 0.0)


def _shine(
    picture: Image, middles: Floats, smears: Floats, peaks: Floats, sigma: float, random: np.random.Generator
) -> None:
    """Add Gaussian spots, each smeared from `middle - smear` to `middle + smear`."""
    longest = min(float(np.abs(smears).max()), 40.0)
    reach, instants = int(4 * sigma + longest) + 1, 2 + int(2 * longest / sigma)
    corners = np.rint(middles).astype(int) - reach
    path = middles[:, None] + smears[:, None] * ((np.arange(instants) + 0.5) * 2 / instants - 1)[:, None]
    offsets = (corners[:, None] - path)[..., None] + np.arange(2 * reach + 1)  # spot, instant, axis, pixel
    profiles = np.exp(-0.5 * (offsets / sigma) ** 2)
    patches = profiles[:, :, 1].transpose(0, 2, 1) @ profiles[:, :, 0] * (peaks / instants)[:, None, None]
    patches += SHOT_NOISE * np.sqrt(patches) * random.standard_normal(patches.shape) + 0.5
    for (left, top), patch in zip(corners.tolist(), patches, strict=True):
        area = picture[max(top, 0) : max(top + len(patch), 0), max(left, 0) : max(left + len(patch), 0)]
        shown = patch[max(-top, 0) :, max(-left, 0) :][: area.shape[0], : area.shape[1]]
        area[:] = np.minimum(np.maximum(area + shown, 0), 255)
