"""What an infrared camera sees of the masks: noisy pictures of their LEDs, and of any other lights."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from stage.geometry import Floats, Image, Lens, Pose, unit
from stage.production.calibration.mask import Mask
from stage.simulator.bodies import Bodies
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


@dataclass(frozen=True, eq=False)
class _Filmed:
    """One mask, seen straight or in the mirror."""

    index: int
    leds: Floats
    facing: Floats
    glow: Glow | None
    sequins: Sequins | None
    motion: Motion  # to the lens's frame
    to_stage: Pose  # from the lens's frame
    share: float


class LedCamera:
    """The same seed and time always give the same picture. `hidden(t)` lists the first mask's LEDs that are covered.

    `exposure_ms` may be changed between pictures, from any thread. Brightness and streaks follow it.
    Motions are in the stage's frame. With `others`, each performer hides whatever is behind them.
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
        others: Sequence[tuple[Mask, Motion]] = (),
    ) -> None:
        self.exposure_ms = exposure_ms
        self._lens = replace(lens, camera_to_lens=Pose())
        self._seed = seed
        self._hidden = hidden
        self._strays = strays
        self._sigma = spot_sigma_px
        self._sensor = sensor or Sensor()
        self._around = surroundings or Surroundings()
        self._grain = Grain(lens.size, self._sensor, seed)
        self._white = float(LED_PEAK * (DISTANCE_MM / lens.matrix[0, 0] / GLOW_MATCHES_LED_MM) ** 2)
        cast = [(mask, motion), *others]
        self._bodies = Bodies(cast) if others else None
        self._filmed = [view for index, each in enumerate(cast) for view in self._views(index, *each, lens)]

    def _views(self, index: int, mask: Mask, motion: Motion, lens: Lens) -> Iterator[_Filmed]:
        around = self._around
        # Halfway between straight ahead and outwards from the middle of the head.
        head = mask.anchors.mean(0) - [0, 0, 1.4 * np.linalg.norm(mask.anchors[0] - mask.anchors[1])]
        facing = unit(unit(mask.leds - head) + np.array([0, 0, 1]))
        glow = Glow(mask) if around.lamps else None
        sequins = Sequins(around.sequins, self._seed + index) if around.sequins else None
        views = [(lens.camera_to_lens, 1.0)]
        if around.mirror_mm is not None:
            mirror = Pose(np.diag([-1.0, 1, 1]), np.array([2 * around.mirror_mm, 0, 0]))
            views.append((lens.camera_to_lens @ mirror, MIRROR_SHARE))
        for view, share in views:
            yield _Filmed(index, mask.leds, facing, glow, sequins, _seen_from(view, motion), view.inverse(), share)

    def levels(self, t: float, mask: int = 0) -> Floats:
        """The peak grey level of each LED while it is on; zero where it is covered, turned away or out of view."""
        filmed = next(each for each in self._filmed if each.index == mask)
        return self._shining(filmed, t, filmed.motion(t))[0] * self._sensor.gain * self.exposure_ms / USUAL_EXPOSURE_MS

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
        for filmed in self._filmed:
            if lamps := self._around.lamps_at(t):
                self._add_lamps(exposure, filmed, t, filmed.share * brightness * lamps)
            self._add_leds(exposure, filmed, t, exposure_ms / 1000, filmed.share * brightness)
        for stray in self._strays:
            peak = stray.peak * exposure_ms / USUAL_EXPOSURE_MS
            exposure.add_spots(stray.place(t)[None, None], np.array([[peak]]), stray.sigma_px)
        return exposure.picture()

    def _add_leds(self, exposure: Exposure, filmed: _Filmed, t: float, exposure_s: float, brightness: float) -> None:
        motion = filmed.motion
        pose = motion(t)
        levels, middles = self._shining(filmed, t, pose)
        leds = filmed.leds[levels > 0]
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

    def _add_lamps(self, exposure: Exposure, filmed: _Filmed, t: float, brightness: float) -> None:
        """The glow is all there or all hidden, as the middle of the mask is."""
        pose = filmed.motion(t)
        if self._lens.scan_ms and pose.position[2] > NEAREST_MM:
            pose = filmed.motion(t + float(self._lens.row_delay_s(self._lens.pixels(pose.position))))
        glow = filmed.glow if self._in_sight(filmed, t, pose.position[None])[0] else None
        if glow and (patch := glow.patch(self._lens, pose, self._sigma)):
            exposure.add_patches([patch[0]], brightness * self._white * patch[1][None])
        if filmed.sequins:
            places, glints = filmed.sequins.glints(t, pose)
            seen = self._in_sight(filmed, t, places)
            peaks = brightness * GLINT_PEAK * glints[seen] * (DISTANCE_MM / places[seen, 2]) ** 2
            exposure.add_spots(self._lens.pixels(places[seen])[:, None], peaks[:, None], self._sigma)

    def _in_sight(self, filmed: _Filmed, t: float, places: Floats) -> NDArray[np.bool_]:
        seen = places[:, 2] > np.maximum(NEAREST_MM, np.hypot(places[:, 0], places[:, 1]) / WIDEST_TANGENT)
        if self._bodies:
            seen &= ~self._bodies.hide(t, filmed.to_stage.position, filmed.to_stage.apply(places), filmed.index)
        return seen

    def _shining(self, filmed: _Filmed, t: float, pose: Pose) -> tuple[Floats, Floats]:
        """Each LED's peak level, and the pixels of those whose level is not 0."""
        places = pose.apply(filmed.leds)
        distances = np.maximum(np.linalg.norm(places, axis=1), NEAREST_MM)
        cosines = -(places * (filmed.facing @ pose.rotation.T)).sum(1) / distances
        seen = self._in_sight(filmed, t, places) & (cosines > LED_CONE_COSINE)
        if self._hidden and not filmed.index:
            seen[list(self._hidden(t))] = False
        pixels = self._lens.pixels(places[seen])
        in_view = ((pixels >= 0) & (pixels < self._lens.size)).all(1)
        seen[seen] = in_view
        return np.where(seen, LED_PEAK * cosines * (DISTANCE_MM / distances) ** 2, 0.0), pixels[in_view]


def _seen_from(view: Pose, motion: Motion) -> Motion:
    return motion if np.array_equal(view.matrix, np.eye(4)) else lambda t: view @ motion(t)
