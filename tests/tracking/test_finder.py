import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stage.errors import UserError
from stage.production.calibration.stray_lights import read_stray_lights, write_stray_lights
from stage.production.settings.tracking import TrackingSettings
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
    touching, merged = np.array([[100, 100], [106, 101]]), np.array([[220, 130], [221.7, 130]])
    spots = FINDER.find(picture(np.vstack([PLACES, touching, merged])))
    assert len(spots) == 7
    assert misses(spots, touching).max() < 0.05
    assert spots.doubt[np.abs(spots.xy - [221, 130]).sum(1).argmin()] == pytest.approx(0.85, abs=0.4)
    assert (spots.doubt == 0).sum() == len(PLACES)


def test_real_leds_are_each_found_once_whatever_their_bloom(shared_data):
    paths = sorted((shared_data / "infrared").glob("*.png"))
    assert len(paths) == 8
    for path in paths:
        spots = FINDER.find(cv2.imread(str(path), cv2.IMREAD_GRAYSCALE))
        distances = np.linalg.norm(spots.xy[:, None] - HEADSET, axis=2)
        assert distances.min(0).max() < 3.5
        assert ((distances[spots.doubt < 0.9] < 20).sum(0) <= 1).all()  # a glint on an LED's rim may be a doubtful spot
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


@pytest.mark.parametrize(("sigma", "peak"), [(0.25, 700), (0.45, 300), (2, 3000), (3, 2000), (4, 20_000), (7, 2000)])
def test_spots_from_one_pixel_to_thirty_across(sigma, peak):
    places = np.rint(PLACES) + 0.1 if sigma < 0.3 else PLACES
    spots = FINDER.find(picture(places, sigma, peak))
    assert len(spots) == len(places)
    assert misses(spots, places).max() < 0.2


@pytest.mark.parametrize(("sigma", "peak", "apart"), [(1.1, 500, 3), (1.1, 4000, 4.5), (3, 3000, 12)])
def test_touching_saturated_spots_are_told_apart(sigma, peak, apart):
    chain = [100.2, 110.6] + apart * np.array([[0, 0], [1, 0.2], [1.9, -0.4], [2.9, -0.3]])
    clump = [220.4, 140.1] + 1.15 * apart * np.array([[0, 0], [1, 0], [0.5, 0.87]])
    places = np.vstack([PLACES, chain, clump[: 3 if peak < 1000 else 2]])
    spots = FINDER.find(picture(places, sigma, peak))
    assert len(spots) == len(places)
    assert misses(spots, places).max() < 0.1 * sigma


@pytest.mark.parametrize("length", [6, 15, 40])
def test_streaks_are_spots_at_their_middles(length):
    trails = PLACES[:, None] + np.linspace(-0.5, 0.5, 2 * length)[:, None] * length * np.array([0.8, 0.6])
    spots = FINDER.find(picture(trails.reshape(-1, 2), 1.1, 50))
    assert len(spots) == len(PLACES)
    assert misses(spots, PLACES).max() < 0.15


@pytest.mark.parametrize("half_height", [20, 35, 100])
@pytest.mark.parametrize("white", [110, 190])
def test_spots_on_a_bright_shaded_mask_with_dark_eye_holes(half_height, white):
    mask = np.zeros((240, 320), np.uint8)
    cv2.ellipse(mask, (160, 120), (round(0.7 * half_height), half_height), 0, 0, 360, 255, cv2.FILLED)
    for side in (-1, 1):
        cv2.circle(mask, (160 + side * round(0.3 * half_height), 120 - half_height // 5), half_height // 10, 0, -1)
    shading = np.interp(np.arange(320), [160 - 0.7 * half_height, 160 + 0.7 * half_height], [1, 0.4])
    glow = 12 + white * shading * cv2.GaussianBlur(mask, (0, 0), 1.1) / 255
    angles = np.arange(7) * 0.9
    places = [160, 120] + half_height * np.column_stack([0.56 * np.cos(angles), 0.8 * np.sin(angles)])
    spots = FINDER.find(picture(places, 1.1, 500, glow, noise=3))
    assert len(spots) == len(places)
    assert misses(spots, places).max() < 0.35


@settings(max_examples=40)
@given(st.integers(1, 90), st.integers(1, 90), st.integers(1, 12), st.floats(0, 1), st.integers(0, 1000))
def test_any_picture_at_all_gives_finite_spots_inside_it(width, height, grain, bright_share, seed):
    random = np.random.default_rng(seed)
    cells = random.integers(0, 400, (height, width)) * (random.random((height, width)) < bright_share**3)
    frame = cv2.resize(cells.clip(0, 255).astype(np.uint8), None, fx=grain, fy=grain)[:200, :200]
    spots = FINDER.find(frame)
    assert np.isfinite(spots.array).all()
    assert ((spots.xy >= -0.5) & (spots.xy <= frame.shape[::-1])).all()
