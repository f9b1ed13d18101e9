"""Each fault of real gear, seen in the pictures themselves."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from stage.simulator.film import LedCamera, Surroundings
from stage.simulator.sensor import Sensor
from tests.simulator.test_film import blobs
from tests.tracking.scenes import MASK, RIG, facing, still

LENS = RIG.camera


def film(motion=still, lens=LENS, **faults):
    return LedCamera(MASK, lens, motion, 1, **faults)


def pixels(pose, points):
    return cv2.projectPoints(points, pose.rotation_vector, pose.position, LENS.matrix, LENS.distortion)[0][:, 0]


def level(picture, at, side=3):
    return cv2.getRectSubPix(picture, (side, side), tuple(map(float, at))).mean() - 12


def farthest(points, found):
    return np.linalg.norm(points[:, None] - found, axis=2).min(1).max()


@pytest.mark.parametrize("readout_ms", [30, -30])
def test_a_rolling_shutter_shows_each_led_where_it_was_when_its_row_was_read(readout_ms):
    def motion(t):
        return facing(at=(1500 * t, -250, 1500))

    rows = pixels(motion(0), MASK.leds)[:, 1]
    truth = [pixels(motion(readout_ms / 1000 * (row / 480 - 0.5)), MASK.leds)[n] for n, row in enumerate(rows)]
    found = blobs(film(motion, replace(LENS, scan_ms=readout_ms)).expose(0))[1]
    assert farthest(np.array(truth), found) < 0.5
    assert farthest(pixels(motion(0), MASK.leds), found) > 5


def test_brightness_follows_an_exposure_that_is_changed_between_pictures():
    camera = film(exposure_ms=0.4)
    dim = (camera.expose(0).astype(float) - 12)[camera.expose(1) > 30].sum()
    lit = camera.expose(1) > 30
    camera.exposure_ms = 0.8
    assert (camera.expose(0).astype(float) - 12)[lit].sum() / dim == pytest.approx(2, rel=0.05)


def test_overexposed_spots_grow_and_wear_a_halo():
    usual, bloomed = (film(exposure_ms=ms, sensor=Sensor(halo=0.03)).expose(0) for ms in (2, 16))
    assert (bloomed == 255).sum() > 3 * (usual == 255).sum()
    beside = pixels(still(0), MASK.leds)[0] + (0, -6)
    assert level(bloomed, beside) > 10 > 3 * abs(level(film(exposure_ms=16).expose(0), beside))


def test_jpeg_gives_nearly_what_coding_the_whole_picture_gives():
    picture = film(sensor=Sensor(jpeg_quality=50)).expose(0)
    again, plain = (
        cv2.absdiff(each, cv2.imdecode(cv2.imencode(".jpg", each, [cv2.IMWRITE_JPEG_QUALITY, 50])[1], 0))
        for each in (picture, film().expose(0))
    )
    near = cv2.dilate((picture > 100).view(np.uint8), np.ones((7, 7))) > 0
    assert again[near].mean() < 0.5 * plain[near].mean()
    assert again[~near].mean() < 0.2 * plain[~near].mean()
    assert farthest(pixels(still(0), MASK.leds), blobs(picture)[1]) < 0.6


def test_a_cue_makes_the_mask_glow_more_on_one_side_with_dark_eye_holes():
    camera = film(surroundings=Surroundings(lamps=5, lamps_up_s=1))
    cheeks = pixels(still(0), np.array([[-40.0, -10, -15], [40, -10, -15]]))
    before, after = camera.expose(0.9), camera.expose(2)
    assert abs(level(before, cheeks[0])) < 2
    assert level(after, cheeks[0]) > 1.3 * level(after, cheeks[1]) > 40
    assert level(camera.expose(1.5), cheeks[0], 7) == pytest.approx(level(after, cheeks[0], 7) / 2, rel=0.1)
    assert max(level(after, eye) for eye in pixels(still(0), MASK.anchors[:2])) < 15
    assert abs(level(after, pixels(still(0), np.array([[110.0, 0, -40]]))[0])) < 2


def test_the_glow_is_as_bright_from_afar_while_the_leds_fade():
    poses = facing(at=(0, 0, 1500)), facing(at=(0, 0, 3000))
    cameras = [film(lambda _, pose=pose: pose, surroundings=Surroundings(lamps=3)) for pose in poses]
    cheek = np.array([[-40.0, -10, -15]])
    near, far = (level(each.expose(0), pixels(pose, cheek)[0], 5) for each, pose in zip(cameras, poses, strict=True))
    assert far == pytest.approx(near, rel=0.15)
    assert cameras[1].levels(0).max() < 0.3 * cameras[0].levels(0).max()


def test_sequins_come_and_go_below_the_mask():
    camera = film(lambda _: facing(at=(0, -300, 1800)), surroundings=Surroundings(lamps=1, sequins=80))
    counts = [len(blobs(camera.expose(t)[190:])[1]) for t in np.arange(0, 2, 0.25)]
    assert 0 < min(counts) < max(counts) < 30


def test_a_mirror_shows_the_leds_again_reversed():
    found = blobs(film(surroundings=Surroundings(mirror_mm=200)).expose(0))[1]
    reflected = still(0).apply(MASK.leds) * (-1, 1, 1) + (400, 0, 0)
    truth = cv2.projectPoints(reflected, np.zeros(3), np.zeros(3), LENS.matrix, LENS.distortion)[0][:, 0]
    assert len(found) == 2 * len(MASK.leds)
    assert farthest(truth, found) < 0.5


def test_a_slow_dimmer_puts_the_leds_out_in_some_pictures_and_a_fast_one_only_dims_them():
    slow, fast = (film(surroundings=Surroundings(dimmer_hz=hz)) for hz in (100, 20_000))
    assert {len(blobs(slow.expose(frame / 60 + 0.002))[1]) for frame in range(6)} == {0, len(MASK.leds)}
    assert {len(blobs(fast.expose(frame / 60))[1]) for frame in range(6)} == {len(MASK.leds)}


def test_timestamps_jitter_about_the_true_time():
    camera, times = film(sensor=Sensor(jitter_ms=2)), np.arange(600) / 60
    errors_ms = 1000 * (np.array([camera.stamp(t) for t in times]) - times)
    assert (errors_ms.mean(), errors_ms.std()) == pytest.approx((0, 2), abs=0.3)


@pytest.mark.parametrize("at", [(0, 0, -900), (0, 0, 0), (0, 0, 120), (620, 0, 1500), (9000, 0, 1500), (0, 0, 4e4)])
def test_every_fault_at_once_gives_a_picture_wherever_the_mask_is(at):
    around = Surroundings(lamps=1, sequins=30, mirror_mm=-300, dimmer_hz=490)
    faults = {"surroundings": around, "sensor": Sensor(halo=0.05, jpeg_quality=60)}
    picture = film(lambda _: facing(at=at), replace(LENS, scan_ms=20), **faults).expose(0)
    assert picture.shape == (480, 640)
    assert np.median(picture) == pytest.approx(12, abs=2)
