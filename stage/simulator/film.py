"""What an infrared camera sees of the mask: noisy pictures of its LEDs, and of any other lights."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stage.geometry import Floats, Image, Lens, Pose, unit
from stage.production.calibration.mask import Mask
from stage.simulator.lamps import Glow, Sequins
from stage.simulator.motion import DISTANCE_MM, Motion
from stage.simulator.sensor import BLACK_LEVEL, LONGEST_SMEAR_PX, SPOT_SIGMA_PX, Exposure, Grain, Sensor

__all__ = ["BLACK_LEVEL", "USUAL_EXPOSURE_MS", "WIDEST_TANGENT", "LedCamera", "StrayLight", "Surroundings"]

USUAL_EXPOSURE_MS = 2.0  # the grey levels here are for this exposure, at a gain of 1
LED_PEAK = 480.0  # head-on at DISTANCE_MM; the core saturates, as it does on a real camera
LED_CONE_COSINE = float(np.cos(np.radians(75)))
# Under a full wash, the white in one pixel is as bright as an LED's peak if the pixel covers a square of this side.
# So lamps drown the LEDs sooner from far away, or through a wide lens.
GLOW_MATCHES_LED_MM = 7.0
GLINT_PEAK = 1600.0  # of a sequin at DISTANCE_MM, under a full wash
LAMPS_FADE_S = 1.0
MIRROR_SHARE = 0.8
NEAREST_MM = 50
WIDEST_TANGENT = 1.3  # further off the axis, a barrel distortion's polynomial folds back into the picture
LATEST_STAMP = 4.0  # deviations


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


@dataclass(frozen=True)
class Surroundings:
    """The stage's own faults. The defaults are a dark, empty stage and steady LEDs."""

    lamps: float = 0.0  # tungsten light on the performer; 1 is a full wash
    lamps_up_s: float | None = None  # when a cue starts to fade them up; by default they are always on
    sequins: int = 0  # on the costume; they glint only under lamps
    mirror_mm: float | None = None  # a mirror along the side of the stage, this far to the camera's right
    dimmer_hz: float | None = None  # the LEDs are switched on and off at this rate
    dimmer_duty: float = 0.5

    def lamps_at(self, t: float) -> float:
        if self.lamps_up_s is None:
            return self.lamps
        return self.lamps * min(max((t - self.lamps_up_s) / LAMPS_FADE_S, 0), 1)

    def leds_on(self, edges: Floats) -> Floats:
        """The share of the time for which the LEDs are on, between neighbouring times along the last axis."""
        if not self.dimmer_hz:
            return np.ones_like(edges[..., 1:])
        cycles, phases = np.divmod(edges * self.dimmer_hz, 1)
        on = cycles * self.dimmer_duty + np.minimum(phases, self.dimmer_duty)
        return np.asarray(np.maximum(np.diff(on), 0) / np.diff(edges * self.dimmer_hz))


class LedCamera:
    """The same seed and time always give the same picture. `hidden(t)` lists the LEDs that something covers.

    `exposure_ms` may be changed between pictures, from any thread. Brightness and streaks follow it.
    """

    def __init__(
        self,
        mask: Mask,
        lens: Lens,
        motion: Motion,
        seed: int,
        *,
        hidden: Callable[[float], Sequence[int]] | None = None,
        strays: Sequence[StrayLight] = (),
        exposure_ms: float = USUAL_EXPOSURE_MS,
        spot_sigma_px: float = SPOT_SIGMA_PX,
        sensor: Sensor | None = None,
        surroundings: Surroundings | None = None,
    ) -> None:
        self.exposure_ms = exposure_ms
        self._leds = mask.leds
        self._lens = lens
        self._motion = motion
        self._seed = seed
        self._hidden = hidden
        self._strays = strays
        self._sigma = spot_sigma_px
        self._sensor = sensor or Sensor()
        self._around = surroundings or Surroundings()
        # Halfway between straight ahead and outwards from the middle of the head.
        head = mask.anchors.mean(0) - [0, 0, 1.4 * np.linalg.norm(mask.anchors[0] - mask.anchors[1])]
        self._facing = unit(unit(mask.leds - head) + np.array([0, 0, 1]))
        self._grain = Grain(lens.size, self._sensor, seed)
        self._glow = Glow(mask) if self._around.lamps else None
        self._white = float(LED_PEAK * (DISTANCE_MM / lens.matrix[0, 0] / GLOW_MATCHES_LED_MM) ** 2)
        self._sequins = Sequins(self._around.sequins, seed) if self._around.sequins else None
        self._views: list[tuple[Motion, float]] = [(motion, 1.0)]
        if self._around.mirror_mm is not None:
            mirror = Pose(np.diag([-1.0, 1, 1]), np.array([2 * self._around.mirror_mm, 0, 0]))
            self._views.append((lambda t: mirror @ motion(t), MIRROR_SHARE))

    def levels(self, t: float) -> Floats:
        """The peak grey level of each LED while it is on; zero where it is covered, turned away or out of view."""
        return self._shining(t, self._motion(t))[0] * self._sensor.gain * self.exposure_ms / USUAL_EXPOSURE_MS

    def glow_level(self) -> float:
        """The grey level of the mask's brightest side, once the lamps are up."""
        return self._white * self._around.lamps * self._sensor.gain * self.exposure_ms / USUAL_EXPOSURE_MS

    def stamp(self, t: float) -> float:
        """The timestamp that the picture of `t` is given. Most are a little early, and a few are much later."""
        if not self._sensor.jitter_ms:
            return t
        lateness = np.random.default_rng([self._seed, abs(round(t * 1e6)), 1]).exponential() - 1
        return t + self._sensor.jitter_ms / 1000 * min(lateness, LATEST_STAMP)

    def expose(self, t: float) -> Image:
        """The picture whose middle row has the middle of its exposure at `t`."""
        exposure = Exposure(self._grain, self._sensor.halo, np.random.default_rng([self._seed, abs(round(t * 1e6))]))
        exposure_ms = self.exposure_ms
        brightness = self._sensor.gain * exposure_ms / USUAL_EXPOSURE_MS
        for motion, share in self._views:
            if lamps := self._around.lamps_at(t):
                self._add_lamps(exposure, motion, t, share * brightness * lamps)
            self._add_leds(exposure, motion, t, exposure_ms / 1000, share * brightness)
        for stray in self._strays:
            peak = stray.peak * exposure_ms / USUAL_EXPOSURE_MS
            exposure.add_spots(stray.place(t)[None, None], np.array([[peak]]), stray.sigma_px)
        return exposure.picture()

    def _add_leds(self, exposure: Exposure, motion: Motion, t: float, exposure_s: float, brightness: float) -> None:
        pose = motion(t)
        levels, middles = self._shining(t, pose)
        leds = self._leds[levels > 0]
        if not len(leds):
            return
        # The LEDs' rows are exposed within a few milliseconds of each other, over which they move in a straight line.
        mean_delay_s = float(self._lens.row_delay_s(middles).mean())
        poses = motion(t + mean_delay_s) if mean_delay_s else pose, motion(t + mean_delay_s + exposure_s / 2)
        middles, ends = self._lens.pixels(np.array([each.apply(leds) for each in poses]))
        smears = ends - middles
        delays = self._lens.row_delay_s(middles)
        middles = middles + smears * ((delays - mean_delay_s) / (exposure_s / 2))[:, None]

        instants = 2 + int(2 * min(float(np.abs(smears).max()), LONGEST_SMEAR_PX) / self._sigma)
        edges = np.linspace(-1, 1, instants + 1)
        paths = middles[:, None] + smears[:, None] * ((edges[1:] + edges[:-1]) / 2)[:, None]
        on = self._around.leds_on(t + delays[:, None] + edges * exposure_s / 2)
        exposure.add_spots(paths, levels[levels > 0, None] * on * (brightness / instants), self._sigma)

    def _add_lamps(self, exposure: Exposure, motion: Motion, t: float, brightness: float) -> None:
        pose = motion(t)
        if self._lens.scan_ms and pose.position[2] > NEAREST_MM:
            pose = motion(t + float(self._lens.row_delay_s(self._lens.pixels(pose.position))))
        if self._glow and _ahead(pose.position[None])[0] and (patch := self._glow.patch(self._lens, pose, self._sigma)):
            exposure.add_patches([patch[0]], brightness * self._white * patch[1][None])
        if self._sequins:
            places, glints = self._sequins.glints(t, pose)
            places, glints = places[_ahead(places)], glints[_ahead(places)]
            peaks = brightness * GLINT_PEAK * glints * (DISTANCE_MM / places[:, 2]) ** 2
            exposure.add_spots(self._lens.pixels(places)[:, None], peaks[:, None], self._sigma)

    def _shining(self, t: float, pose: Pose) -> tuple[Floats, Floats]:
        """Each LED's peak level, and the pixels of those whose level is not 0."""
        places = pose.apply(self._leds)
        distances = np.maximum(np.linalg.norm(places, axis=1), NEAREST_MM)
        cosines = -(places * (self._facing @ pose.rotation.T)).sum(1) / distances
        seen = _ahead(places) & (cosines > LED_CONE_COSINE)
        if self._hidden:
            seen[list(self._hidden(t))] = False
        pixels = self._lens.pixels(places[seen])
        in_view = ((pixels >= 0) & (pixels < self._lens.size)).all(1)
        seen[seen] = in_view
        return np.where(seen, LED_PEAK * cosines * (DISTANCE_MM / distances) ** 2, 0.0), pixels[in_view]


def _ahead(places: Floats) -> NDArray[np.bool_]:
    return places[:, 2] > np.maximum(NEAREST_MM, np.hypot(places[:, 0], places[:, 1]) / WIDEST_TANGENT)
