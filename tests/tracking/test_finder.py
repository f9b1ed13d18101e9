import cv2
import numpy as np
import pytest

from stage.errors import UserError
from stage.production.settings.tracking import TrackingSettings
from stage.production.stray import read_stray_lights, write_stray_lights
from stage.tracking import SpotFinder, Spots, Window, learn_stray_lights

FINDER = SpotFinder(TrackingSettings())
PLACES = np.array([[60.3, 50.8], [200.5, 70.25], [130.9, 160.1], [270.0, 200.6]])
# The LEDs on the front of the headset in all eight frames, model-labelled from the pictures to about 2 pixels.
HEADSET = np.array(
    [[231, 127], [397, 129], [327, 155], [133, 174], [478, 167], [135, 252], [352, 245], [504, 227], [258, 296]]
)


def picture(places=PLACES, sigma=1.3, peak=400, background=12, noise=1.5, seed=0):
    ys, xs = np.indices((240, 320))
    light = sum(peak * np.exp(-((xs - x) ** 2 + (ys - y) ** 2) / (2 * sigma**2)) for x, y in places)
    grain = np.random.default_rng(seed).normal(0, noise, xs.shape)
    return np.clip(np.rint(background + light + grain), 0, 255).astype(np.uint8)


def misses(spots, places):
    return np.linalg.norm(spots.xy[:, None] - places, axis=2).min(0)


@pytest.mark.parametrize(
    ("look", "limit_px"),
    [
        ({}, 0.05),
        ({"sigma": 6, "peak": 900}, 0.15),
        ({"sigma": 0.7}, 0.1),
        ({"peak": 60}, 0.15),
        ({"background": 140}, 0.1),
        ({"background": 60, "noise": 12}, 0.25),
        ({"background": np.linspace(5, 150, 320)}, 0.1),
    ],
    ids=["plain", "bloom", "sharp", "dim", "bright room", "noisy", "gradient"],
)
def test_spots_are_found_to_a_fraction_of_a_pixel(look, limit_px):
    spots = FINDER.find(picture(**look))
    assert len(spots) == len(PLACES)
    assert misses(spots, PLACES).max() < limit_px


def test_sunlight_and_hot_pixels_are_not_spots():
    frame = picture(PLACES[:2])
    frame[120:220, 150:300], frame[30, 120] = 255, 255
    spots = FINDER.find(frame)
    assert len(spots) == 2
    assert misses(spots, PLACES[:2]).max() < 0.05


def test_a_window_gives_the_whole_picture_s_coordinates():
    spots = FINDER.find(picture(), Window(100, 20, 240, 190))
    assert len(spots) == 2
    assert misses(spots, PLACES[1:3]).max() < 0.05
    assert len(FINDER.find(picture(), Window(400, 300, 500, 400))) == 0


def test_touching_lights_are_split_and_merged_ones_are_doubted():
    touching, merged = np.array([[100, 100], [106, 101]]), np.array([[220, 130], [223, 130]])
    spots = FINDER.find(picture(np.vstack([PLACES, touching, merged])))
    assert len(spots) == 7
    assert misses(spots, touching).max() < 0.3
    assert spots.doubt[np.abs(spots.xy - [221.5, 130]).sum(1).argmin()] == pytest.approx(1.5, abs=0.6)
    assert (spots.doubt == 0).sum() == len(PLACES)


def test_real_leds_are_each_found_once_whatever_their_bloom(shared_data):
    paths = sorted((shared_data / "infrared").glob("*.png"))
    assert len(paths) == 8
    for path in paths:
        spots = FINDER.find(cv2.imread(str(path), cv2.IMREAD_GRAYSCALE))
        distances = np.linalg.norm(spots.xy[:, None] - HEADSET, axis=2)
        assert distances.min(0).max() < 3.5
        assert ((distances < 20).sum(0) == 1).all()
        assert len(spots) < 40


def test_a_real_frame_s_spots_move_with_it(shared_data):
    frame = cv2.imread(str(shared_data / "infrared/leds_1.png"), cv2.IMREAD_GRAYSCALE)
    before = FINDER.find(frame).xy
    leds = before[np.linalg.norm(before[:, None] - HEADSET, axis=2).argmin(0)]
    shifted = cv2.warpAffine(frame, np.array([[1, 0, 3.25], [0, 1, -1.5]]), (640, 480), borderValue=12)
    assert misses(FINDER.find(shifted), leds + np.array([3.25, -1.5])).max() < 0.15


def test_static_gives_a_bounded_number_of_spots():
    static = np.where(np.random.default_rng(1).random((240, 320)) < 0.05, 255, 10).astype(np.uint8)
    assert len(FINDER.find(cv2.resize(static, None, fx=2, fy=2))) <= 1024


def test_an_excluded_region_hides_its_lights_in_a_window_too():
    finder = SpotFinder(TrackingSettings(exclude=[(0.5, 0, 1, 0.5)]))
    for window in (None, Window(40, 30, 320, 240)):
        spots = finder.find(picture(), window)
        assert len(spots) == 3
        assert misses(spots, PLACES[[0, 2, 3]]).max() < 0.05


def test_learned_lamps_are_ignored_and_passing_lights_are_not_learned(tmp_path):
    def empty_stage(frame):
        flickering = [PLACES[1]] if frame % 3 == 0 else []
        return picture([PLACES[0], [20 + 7 * frame, 160], *flickering], seed=frame)

    learned = learn_stray_lights(map(empty_stage, range(30)), TrackingSettings())
    write_stray_lights(tmp_path / "stray.yaml", learned)
    finder = SpotFinder(TrackingSettings(), read_stray_lights(tmp_path / "stray.yaml"))
    spots = finder.find(picture())
    assert (len(learned.discs), len(spots)) == (2, 2)
    assert misses(spots, PLACES[2:]).max() < 0.05
    assert len(finder.find(cv2.resize(picture(), None, fx=2, fy=2))) == 2


def test_bad_input_is_refused():
    with pytest.raises(ValueError, match="8-bit grey"):
        FINDER.find(np.zeros((10, 10, 3), np.uint8))
    with pytest.raises(ValueError, match="a row each"):
        Spots(np.ones(5))
    with pytest.raises(UserError, match="no pictures"):
        learn_stray_lights([], TrackingSettings())
