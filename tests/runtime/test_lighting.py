"""Real pictures go through the real tracker; only the camera and the lamps are stand-ins."""

import math
from collections import deque
from types import SimpleNamespace

import numpy as np
import pytest

from stage.production.settings import Settings
from stage.runtime.lighting import LightWatch
from stage.tracking import SpotFinder, Tracker
from tests.tracking.scenes import MASK, RIG, facing

ROWS, COLUMNS = np.indices((120, 160), np.float32)
LENS = type(RIG.camera)(
    **{**vars(RIG.camera), "size": (160, 120), "matrix": np.array([[700.0, 0, 80], [0, 700, 60], [0, 0, 1]])}
)
SMALL_RIG = type(RIG)(LENS, RIG.projector, 40)
SHELL = 1 / (1 + np.exp(np.minimum(30 * (np.hypot((COLUMNS - 80) / 70, (ROWS - 60) / 75) - 1), 50)))
GRAIN = np.random.default_rng(1).standard_normal((31, 120, 160), np.float32)
FPS = 30


class Camera:
    """Obeys four frames late. Light is given in grey levels for each millisecond."""

    def __init__(self, fault=None):
        self.fault, self.history = fault, []
        self.exposure_ms = None if fault == "refuses" else 1.953 if fault == "steps" else 2.0
        self._coming = deque([self.exposure_ms or 2.0] * 4)

    def ask_exposure(self, ms):
        assert self.fault != "refuses"
        self.exposure_ms = 1000 * 2 ** math.floor(math.log2(ms / 1000) + 1e-3) if self.fault == "steps" else ms

    def expose(self, pose, leds, lamps):
        self._coming.append(2.0 if self.fault in ("ignores", "refuses") else self.exposure_ms)
        self.history.append(ms := self._coming.popleft())
        xs, ys = LENS.pixels(pose.apply(MASK.leds)).T[..., None]
        down, across = np.exp(-((ROWS[:, 0] - ys) ** 2) / 3.4), np.exp(-((COLUMNS[0] - xs) ** 2) / 3.4)
        light = ms * (lamps * SHELL + (down.T * leds) @ across)
        noise = GRAIN[len(self.history) % len(GRAIN)] * np.sqrt(2 + 0.1 * light)
        return (12 + light + noise).clip(0, 255).astype(np.uint8)


def perform(seconds, leds, lamps=lambda t: 0, camera=None, exposure="auto", motion=lambda t: facing(8 * math.sin(t))):
    settings, camera = Settings(camera={"fps": FPS, "exposure_ms": exposure}), camera or Camera()
    tracker, finder = Tracker(MASK, SMALL_RIG, settings.tracking), SpotFinder(settings.tracking)
    watch, tracked = LightWatch(SimpleNamespace(masks=[MASK], settings=settings)), []
    watch.camera = camera
    for t in np.arange(seconds * FPS) / FPS:
        picture = camera.expose(motion(t), leds(t), lamps(t))
        track = tracker.update(t, finder.find(picture, tracker.window(t)))
        watch(track, picture)
        tracked.append(track.state == "tracked")
    return watch, np.array(camera.history), np.array(tracked)


@pytest.mark.parametrize("fault", [None, "steps"])
@pytest.mark.parametrize("leds", [8, 40, 150, 1500])  # the first is too dark to be found at the first exposure
def test_the_exposure_settles_with_the_cores_near_saturation(fault, leds):
    watch, exposures, tracked = perform(4, lambda t: leds, camera=Camera(fault))
    assert tracked[-FPS:].all() and np.ptp(exposures[-FPS:]) == 0
    assert 120 < leds * exposures[-1] < 650 or exposures[-1] > 7.8
    assert exposures.max() <= 8
    assert not watch.summary()


@pytest.mark.parametrize("fault", [None, "steps"])
def test_a_mask_that_a_snap_cue_whites_out_is_found_again_and_so_after_the_blackout(fault):
    watch, exposures, tracked = perform(6, lambda t: 200, lambda t: 160 * (0.5 < t < 4), Camera(fault))
    assert tracked[3 * FPS : 4 * FPS].all() and 12 + 160 * exposures[4 * FPS] < 170
    assert tracked[-FPS:].all() and 200 * exposures[-1] > 150
    assert not watch.drowning


def test_the_exposure_stays_while_the_mask_is_off_the_stage():
    _, exposures, tracked = perform(6, lambda t: 150 * (not 0.5 < t < 5.5))
    assert set(exposures) == {2} and tracked[-1]


def test_an_empty_lit_stage_is_searched_within_limits_and_is_not_called_drowning():
    watch, exposures, _ = perform(8, lambda t: 150 * (t < 0.5), lambda t: 20)
    assert exposures.max() <= 8 and (exposures == 2).mean() > 0.45
    assert not watch.summary()


@pytest.mark.parametrize(
    ("fault", "exposure", "cure"),
    [("ignores", "auto", "dim the"), ("refuses", "auto", "own tool"), (None, 2, "exposure_ms to auto")],
)
def test_lamps_that_the_exposure_cannot_beat_are_named(fault, exposure, cure):
    watch, exposures, tracked = perform(4, lambda t: 200, lambda t: 160 * (t > 0.5), Camera(fault), exposure)
    assert set(exposures) == {2} and not tracked[-1]
    assert "lamps are drowning the LEDs" in watch.drowning and cure in watch.drowning


def test_leds_that_lamps_outshine_at_every_exposure_are_named():
    watch, _, _ = perform(6, lambda t: 40, lambda t: 100 * min(t, 3))
    assert "lamps are drowning the LEDs" in watch.drowning


def dimmer(t, hertz, duty):
    """The share of a 2 ms exposure for which the LED is on."""
    return np.mean((hertz * (t + np.linspace(0, 0.002, 20))) % 1 < duty)


@pytest.mark.parametrize(
    ("seconds", "share"),
    [
        (3, lambda t: abs(math.sin(2 * math.pi * 50 * t + 0.3))),
        (3, lambda t: dimmer(t, 217, 0.5)),
        (6, lambda t: dimmer(t, 301, 0.7)),
    ],
    ids=["mains", "pulses", "slow beat"],
)
def test_leds_on_a_dimmer_are_named(seconds, share, caplog):
    watch, _, _ = perform(seconds, lambda t: 150 * np.where(np.isin(range(8), [1, 4]), share(t), 1), exposure=2)
    assert watch.flickering.startswith("LEDs 2 and 5 flicker") and "no dimmer" in watch.flickering
    assert caplog.text.count("flicker") == 1


def test_a_whole_mask_on_a_dimmer_is_named():
    watch, _, _ = perform(4, lambda t: 150 * dimmer(t, 217, 0.5), exposure=2)
    assert watch.flickering.startswith("LEDs 1, 2, 3, 4, 5, 6, 7 and 8 flicker")


def test_a_waving_hand_and_a_shaking_head_are_no_flicker():
    def behind_hand(t):
        return 150 * (abs(MASK.leds[:, 0] - 120 * math.sin(2 * math.pi * 1.5 * t)) > 25)

    assert not perform(5, behind_hand, exposure=2)[0].summary()
    turned = lambda t: 150 * np.cos(np.radians(30 * math.sin(9 * t) + MASK.leds[:, 0] / 2))  # noqa: E731
    assert not perform(5, turned, exposure=2, motion=lambda t: facing(30 * math.sin(9 * t)))[0].summary()
