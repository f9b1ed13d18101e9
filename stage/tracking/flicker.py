"""Finds LEDs on a dimmer, whose pulses beat against the frame rate and the rolling shutter.

A hand or a turn of the head also dims an LED. But neither does so many times a second for seconds on end; and a
slower beat counts only while the head is steady and the LED stays in view.
"""

import math
from collections import deque
from dataclasses import dataclass

from stage.geometry import Floats
from stage.tracking.brightness import LedBrightness
from stage.tracking.track import Track

SWING = 1.3  # the brighter over the dimmer, for a rise or a fall to count
OVER_NOISE = 5
FAST_SWINGS, FAST_S = 10, 1.0  # as many in each of two such spans; spread fingers give eight, once
SLOW_SWINGS, SLOW_S = 8, 10.0  # as many running, with nothing else to explain them
HIDDEN_SHARE = 0.2  # of its brightest: a dimmer LED may have been covered
STEADY_COSINE, STEADY_PX = math.cos(math.radians(6)), 2.0
NAMED_FOR_S = 5.0


@dataclass(frozen=True, eq=False)
class _Extreme:
    flux: float
    rotation: Floats | None  # None unless the mask was tracked, and too slow to be blurred


class _Swings:
    """The rises and falls of one LED."""

    def __init__(self) -> None:
        self._extreme: _Extreme | None = None  # the brightest or the dimmest since the last swing
        self._rising = True
        self._times: deque[float] = deque(maxlen=256)  # two spans, with a swing in every frame at 120 fps
        self._unexplained: deque[float] = deque(maxlen=SLOW_SWINGS)
        self._turning_point: _Extreme | None = None

    def flickers(self, t: float, flux: float, noise: float, rotation: Floats | None) -> bool:
        extreme = self._extreme
        if extreme is None or (flux > extreme.flux) == self._rising:
            self._extreme = _Extreme(flux, rotation)
            return False
        low, high = sorted((flux, extreme.flux))
        if high < SWING * low or high - low < OVER_NOISE * noise:
            return False
        self._times.append(t)
        if self._turning_point and _is_unexplained(self._turning_point, extreme):
            self._unexplained.append(t)
        else:
            self._unexplained.clear()
        self._turning_point = extreme
        self._extreme = _Extreme(flux, rotation)
        self._rising = not self._rising

        spans = [(t - swing) // FAST_S for swing in self._times]
        fast = min(spans.count(0), spans.count(1)) >= FAST_SWINGS
        return fast or (len(self._unexplained) == SLOW_SWINGS and t - self._unexplained[0] < SLOW_S)


def _is_unexplained(one: _Extreme, other: _Extreme) -> bool:
    if one.rotation is None or other.rotation is None:
        return False
    cosine = (float((one.rotation * other.rotation).sum()) - 1) / 2
    return cosine > STEADY_COSINE and min(one.flux, other.flux) > HIDDEN_SHARE * max(one.flux, other.flux)


class Flicker:
    def __init__(self, leds: int) -> None:
        self._swings = [_Swings() for _ in range(leds)]
        self._flickered_t = [-math.inf] * leds

    def watch(self, track: Track, brightness: LedBrightness) -> None:
        steady = track.state == "tracked" and brightness.speed_px < STEADY_PX
        rotation = track.pose.rotation if track.pose and steady else None
        readings = zip(
            brightness.watched.tolist(), brightness.flux.tolist(), brightness.flux_noise.tolist(), strict=True
        )
        for led, (watched, flux, noise) in enumerate(readings):
            if watched and self._swings[led].flickers(track.t, flux, noise, rotation):
                self._flickered_t[led] = track.t

    def warning(self, t: float | None = None) -> str:
        """Of the LEDs that flicker at `t`, or that ever did. Empty if there are none."""
        since = -math.inf if t is None else t - NAMED_FOR_S
        numbers = [str(led + 1) for led, when in enumerate(self._flickered_t) if when > since]
        if not numbers:
            return ""
        if len(numbers) == 1:
            return f"LED {numbers[0]} flickers; check its wiring, and power it from a battery, with no dimmer"
        return f"LEDs {', '.join(numbers[:-1])} and {numbers[-1]} flicker; power them from a battery, with no dimmer"
