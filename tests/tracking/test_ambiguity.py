"""Where two poses fit about equally, the tracker takes the likelier or stays dark, and a bad lock heals."""

import cv2
import numpy as np
import pytest
import yaml

from stage.geometry import Lens, Pose
from stage.production.calibration.mask import Mask
from stage.production.calibration.rig import Rig
from stage.production.settings.tracking import TrackingSettings
from stage.tracking import SpotFinder, Spots, Tracker
from tests.tracking.scenes import MASK, RIG, facing, flat_mask

SETTINGS = TrackingSettings()
HALF = np.array([[35.0, 80, -28], [62, 20, -32], [52, -55, -40], [22, -88, -30]])
SYMMETRIC = Mask(np.vstack([HALF, HALF * [-1, 1, 1]]), MASK.anchors)
FLAT = flat_mask([(-52, 60), (52, 60), (50, -62), (-50, -62), (16, 84)])
SAME_UPSIDE_DOWN = Mask(np.vstack([HALF[:3], HALF[:3] * [-1, -1, 1], [[0, 50, -5]]]), MASK.anchors)


def track(told, lights, seconds, fps=30, noise_px=0.04, seed=0):
    """`lights(t)` gives the points that are in view, in the camera's frame. Only those in the window are seen."""
    tracker, random, tracks = Tracker(told, RIG, SETTINGS), np.random.default_rng(seed), []
    for t in np.arange(round(seconds * fps)) / fps:
        pixels = RIG.camera.pixels(np.reshape(lights(t), (-1, 3)))
        if window := tracker.window(t):
            pixels = pixels[((pixels > window[:2]) & (pixels < window[2:])).all(1)]
        tracks.append(tracker.update(t, Spots(pixels + random.normal(0, noise_px, pixels.shape))))
    return tracks


def degrees_off(pose, truth):
    return np.degrees(np.linalg.norm(Pose(pose.rotation @ truth.rotation.T).rotation_vector))


def errors(tracks, motion):
    """In degrees; NaN while the mask is not tracked."""
    return np.array([degrees_off(each.pose, motion(each.t)) if each.state == "tracked" else np.nan for each in tracks])


def beside_a_mirror(hidden):
    def motion(t):
        return facing(12 * np.sin(2 * t), 5, 3, (40 * np.sin(t), 0, 2000))

    def lights(t):
        leds = motion(t).apply(SYMMETRIC.leds)
        reflection = leds * [-1, 1, 1] + [600, 0, 0]
        return reflection if hidden(t) else np.vstack([reflection, leds])

    return lights


@pytest.mark.parametrize("hidden_s", [0.4, 3])
def test_a_hidden_symmetric_mask_does_not_jump_to_its_reflection(hidden_s):
    tracks = track(SYMMETRIC, beside_a_mirror(lambda t: 1 < t < 1 + hidden_s), hidden_s + 1.4)
    assert max(each.pose.position[0] for each in tracks if each.pose) < 100
    assert {each.state for each in tracks[3:30] + tracks[-8:]} == {"tracked"}
    assert "reflection" in tracks[40].cause


def test_a_lock_on_the_reflection_heals_once_the_mask_comes_into_view():
    tracks = track(SYMMETRIC, beside_a_mirror(lambda t: t < 0.5), 2)
    assert tracks[10].pose.position[0] > 500
    assert {abs(each.pose.position[0]) < 100 for each in tracks[-10:]} == {True}


def test_a_second_mask_does_not_take_the_face():
    def lights(t):
        first, second = facing(5, at=(-250, 0, 2200)), facing(-20, at=(250, 0, 1800))
        return np.vstack(
            [pose.apply(MASK.leds) for pose, shown in ((first, not 1 < t < 1.5), (second, t > 0.2)) if shown]
        )

    tracks = track(MASK, lights, 4)
    assert max(each.pose.position[0] for each in tracks if each.pose) < 0
    assert tracks[-1].state == "tracked"


@pytest.mark.parametrize("roll", [-30, 0, 40])
def test_a_layout_that_is_the_same_upside_down_is_found_upright(roll):
    pose = facing(15, -10, roll)
    tracks = track(SAME_UPSIDE_DOWN, lambda _: pose.apply(SAME_UPSIDE_DOWN.leds[:6]), 0.2)
    assert np.nanmax(errors(tracks, lambda _: pose)) < 1


def test_an_upside_down_lock_heals_when_the_led_that_tells_comes_into_view():
    pose = facing(15, -10, 170)
    tracks = track(SAME_UPSIDE_DOWN, lambda t: pose.apply(SAME_UPSIDE_DOWN.leds[: 6 + (t > 0.5)]), 2)
    off = errors(tracks, lambda _: pose)
    assert off[10] > 170
    assert off[-10:].max() < 1


def test_a_symmetric_layout_that_was_found_upside_down_is_righted():
    ring = Mask(SAME_UPSIDE_DOWN.leds[:6], MASK.anchors)

    def motion(t):
        return facing(15, -10, max(170 - 200 * t, 0))

    off = errors(track(ring, lambda t: motion(t).apply(ring.leds), 8, fps=15), motion)
    assert off[20] > 170
    assert off[-10:].max() < 1


def ruled(seed):
    return Mask(FLAT.leds + np.random.default_rng(seed).normal(0, 1.5, (5, 3)), FLAT.anchors)


@pytest.mark.parametrize("seed", [20, 21, 22, 23])
def test_a_flat_layout_with_a_ruler_s_errors_does_not_flip(seed):
    def motion(t):
        return facing(28 * np.cos(1.6 * t), 14 * np.sin(1.1 * t + seed), 5)

    off = errors(track(ruled(seed), lambda t: motion(t).apply(FLAT.leds), 4, seed=seed), motion)
    assert np.isnan(off[25:]).sum() == 0
    assert np.nanmax(off) < 30  # a flip is 56 degrees; the ruler alone gives up to 25 when the mask faces the camera


def test_a_lean_that_cannot_be_told_stays_dark_and_says_so():
    pose = facing(23, 5, 3)
    ends = [track(ruled(seed), lambda _: pose.apply(FLAT.leds), 0.4)[-1] for seed in range(10)]
    assert all("lean either way" in end.cause if end.pose is None else degrees_off(end.pose, pose) < 8 for end in ends)


@pytest.fixture(scope="module")
def headset(shared_data):
    folder, finder = shared_data / "infrared", SpotFinder(SETTINGS)
    truth = yaml.safe_load((folder / "headset.yaml").read_text())
    stills = [finder.find(cv2.imread(str(path), cv2.IMREAD_GRAYSCALE)) for path in sorted(folder.glob("*.png"))]
    return truth, Pose.from_vectors(truth["rotation"], truth["position"]), stills


def held(leds, matrix, spots):
    lens = Lens((640, 480), np.array(matrix))
    mask = Mask(np.array(leds), MASK.anchors + np.array([0, 0, 50]))
    tracker = Tracker(mask, Rig(lens, lens, 40), TrackingSettings(distance_mm=(100, 8000)))
    return [tracker.update(frame / 60, spots) for frame in range(10)]


@pytest.mark.parametrize("layout", ["partly_hidden", "ten"])
def test_a_real_headset_is_found_the_right_way_up(headset, layout):
    truth, pose, stills = headset
    off = [errors(held(truth["layouts"][layout], truth["camera_matrix"], spots), lambda _: pose) for spots in stills]
    assert np.isfinite(off).any(1).sum() >= 7
    assert np.nanmax(off) < 4


def test_far_glints_do_not_hide_five_real_leds(headset):
    truth, pose, stills = headset
    leds = np.array(truth["layouts"]["in_view"])[[7, 11, 6, 10, 12]]
    places = Lens((640, 480), np.array(truth["camera_matrix"])).pixels(pose.apply(leds))
    for spots in stills[::3]:
        five = spots.array[np.linalg.norm(spots.xy[:, None] - places, axis=2).argmin(0)]
        glints = [[620, 20, 8, 0], [630, 460, 3, 0], [600, 40, 9, 0]]
        last = held(leds, truth["camera_matrix"], Spots(np.vstack([five, glints])))[-1]
        assert last.identities.tolist() == [0, 1, 2, 3, 4, -1, -1, -1]
