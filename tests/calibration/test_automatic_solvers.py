"""Each solver of the automatic path, on readings and pictures that are made here from their definitions."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from stage.calibration.solvers.codes import decode_stripes, dot_grid, flash_times, stripe_codes
from stage.calibration.solvers.dots import find_dots, match_dots
from stage.calibration.solvers.eye_holes import find_eye_hole
from stage.calibration.solvers.filter_shift import solve_filter_shift
from stage.calibration.solvers.gamma import gamma_codes, solve_gamma
from stage.calibration.solvers.mask_views import guessed_lens
from stage.calibration.solvers.rough_projector import RoughProjector
from stage.calibration.solvers.timing import FilmedFlashes, solve_timing
from stage.errors import UserError
from stage.geometry import Pose
from tests.calibration.scenes import MASK

CAMERA = replace(guessed_lens((640, 480)), scan_ms=14)
PROJECTOR = guessed_lens((1280, 720), 38)
POINTS = np.array([(x, y, 1500.0) for x in range(-40, 41, 16) for y in range(-30, 131, 32)])
FRAME_S = 1 / 60


def filmed_flashes(latency_ms, scanout_ms, exposure_ms, camera_period_s, jitter_ms=0.0):
    """Light is summed over each exposure, and then goes through a webcam's tone curve."""
    random = np.random.default_rng(1)
    swaps = np.append(-1, np.round(flash_times(5.5) / FRAME_S) * FRAME_S)
    lit = np.arange(len(swaps)) % 2.0
    times = 0.004 + np.arange(0, 5.5, camera_period_s)
    rows_s = 0.014 * (CAMERA.pixels(POINTS)[:, 1] / 480 - 0.5)
    rows_s -= scanout_ms / 1000 * (PROJECTOR.pixels(POINTS)[:, 1] / 720 - 0.5)
    instants = times[:, None, None] + rows_s[:, None] + (np.arange(40) - 19.5) / 40 * exposure_ms / 1000
    light = lit[np.searchsorted(swaps, instants - (latency_ms - 17) / 1000 + FRAME_S / 2) - 1].mean(2)
    levels = 255 * (0.1 + 0.3 * light) ** 0.45 + random.normal(0, 1.5, light.shape)
    stamps = times + random.normal(0, jitter_ms / 1000, len(times))
    points = np.broadcast_to(POINTS, (len(times), *POINTS.shape))
    return FilmedFlashes(swaps, lit, stamps, points, levels, exposure_ms, 1000 * FRAME_S)


@pytest.mark.parametrize(("latency_ms", "scanout_ms"), [(25, 0), (71, 16), (130, -16)])
def test_flashes_give_the_latency_the_jitter_and_the_scan_out(latency_ms, scanout_ms):
    found = solve_timing(filmed_flashes(latency_ms, scanout_ms, 15, FRAME_S, jitter_ms=1), CAMERA, PROJECTOR)
    assert found.latency_ms == pytest.approx(latency_ms, abs=0.7)
    assert found.scanout_ms == pytest.approx(scanout_ms, rel=0.15)
    assert found.jitter_ms == pytest.approx(1, abs=0.3)


def test_a_camera_that_hides_its_exposure_is_timed_as_it_drifts_past_the_projector():
    film = replace(filmed_flashes(64, 0, 3, 1 / 29.5), exposure_ms=None)
    assert solve_timing(film, CAMERA, PROJECTOR).latency_ms == pytest.approx(64, abs=1)


def test_a_short_exposure_in_step_with_the_projector_owns_up_to_its_doubt():
    found = solve_timing(filmed_flashes(58, 0, 2, FRAME_S), CAMERA, PROJECTOR)
    assert abs(found.latency_ms - 58) <= found.doubt_ms
    assert 3 < found.doubt_ms < 9
    assert found.scanout_ms is None


def test_pictures_that_do_not_follow_the_flashes_are_refused():
    film = filmed_flashes(58, 0, 15, FRAME_S)
    with pytest.raises(UserError, match="does not follow"):
        solve_timing(replace(film, levels=np.random.default_rng(1).permutation(film.levels)), CAMERA)


@pytest.mark.parametrize("tone", [1, 0.45])
def test_the_gamma_does_not_depend_on_the_cameras_tone_curve(tone):
    def readings(light_of):
        lights = {code: 0.03 + code.halftone / 16 * light_of(code.level) for code in gamma_codes(0.8)}
        return {code: 12 + 220 * np.array([light, light / 2]) ** tone for code, light in lights.items()}

    assert solve_gamma(readings(lambda level: level**2.5)) == pytest.approx(2.5, abs=0.03)
    assert solve_gamma(readings(lambda level: 0.6 / (1 + np.exp(14 * (0.45 - level))))) is None


def test_the_painted_stripes_name_each_pixel(opengl):
    from stage.projection.code_pass import CodePass
    from stage.projection.gpu import Canvas

    size = (100, 60)
    canvas, painter, readings = Canvas(size), CodePass(), {}
    for code in stripe_codes(size, 0.5):
        canvas.begin()
        painter.draw_field(size, code.level, code.stripes, code.halftone)
        readings[code] = canvas.read_green().ravel().astype(float)
    assert np.abs(decode_stripes(readings)[0] - np.indices(size[::-1])[::-1].reshape(2, -1).T).max() == 1.5


def test_a_projector_on_its_head_is_found_and_a_mirrored_one_is_refused():
    hung = replace(PROJECTOR, camera_to_lens=Pose.from_vectors((0, 0, np.pi), (100, 50, 0)))
    pixels = hung.pixels(POINTS)
    assert np.abs(RoughProjector(POINTS, pixels, hung.size, MASK).lens.pixels(POINTS) - pixels).max() < 0.5
    with pytest.raises(UserError, match="mirrored"):
        RoughProjector(POINTS, pixels * (-1, 1) + (1279, 0), hung.size, MASK)


def test_dots_are_found_on_a_slope_and_apart_from_the_leds():
    leds, dots = np.array([[20.0, 20], [60, 60]]), np.array([[31.3, 30.8], [40.6, 33.1], [35.2, 41.5], [48.9, 45.4]])
    grid = np.moveaxis(np.indices((80, 80))[::-1], 0, -1)
    spots = [(spot, 480) for spot in leds] + [(spot, 60) for spot in (*dots, leds[0] + (4, 0))]
    picture = 0.8 * grid[..., 0] + sum(peak * np.exp(-((grid - spot) ** 2).sum(2) / 4.5) for spot, peak in spots)
    found = find_dots(picture.clip(0, 255).round().astype(np.uint8), leds, spacing_px=8, gap_px=6.5)
    assert found == pytest.approx(dots, abs=0.1)


def test_dots_are_recognised_when_the_guess_is_a_whole_dot_off():
    lit = dot_grid((150, 150), 25)
    seen = np.arange(7, 25)
    rows, which = match_dots(lit[seen] + (26, -3), lit, 25)
    assert (rows.tolist(), which.tolist()) == (list(range(len(seen))), seen.tolist())
    assert not len(match_dots(np.random.default_rng(1).uniform(0, 150, (18, 2)), lit, 25)[0])


def test_an_eye_hole_is_found_in_uneven_light_and_a_plain_mask_has_none():
    fine = np.tile(np.linspace(70, 130, 480), (480, 1))
    plain = cv2.resize(fine, (60, 60), interpolation=cv2.INTER_AREA).astype(np.uint8)
    cv2.ellipse(fine, (250, 230), (30, 16), 0, 0, 360, 10, cv2.FILLED)
    picture = cv2.GaussianBlur(cv2.resize(fine, (60, 60), interpolation=cv2.INTER_AREA), (0, 0), 1.3).round()
    middle = (np.array([250, 230]) + 0.5) / 8 - 0.5
    assert find_eye_hole(picture.astype(np.uint8), middle + 1, 2.5) == pytest.approx(middle, abs=0.06)
    assert find_eye_hole(plain, middle, 2.5) is None


def test_the_filters_shift_is_undone_and_a_mask_that_was_knocked_is_refused():
    pose = Pose.from_vectors((np.pi, 0, 0), (60, 20, 1500))
    unfiltered = replace(CAMERA, camera_to_lens=Pose.from_vectors((0.002, -0.003, 0), (0, 0, 0)))
    leds = pose.apply(MASK.leds)
    shift = solve_filter_shift(CAMERA, unfiltered.pixels(leds), CAMERA.pixels(leds), 1500)
    elsewhere = leds + np.array([-300, 150, 200])
    assert shift.leds(CAMERA, unfiltered.pixels(elsewhere)[None])[0] == pytest.approx(
        CAMERA.pixels(elsewhere), abs=0.03
    )
    knocked = (pose @ Pose.from_vectors((0, 0, 0.015), (0, 0, 0))).apply(MASK.leds)
    with pytest.raises(UserError, match="moved"):
        solve_filter_shift(CAMERA, unfiltered.pixels(leds), CAMERA.pixels(knocked), 1500)
