from functools import partial

import numpy as np
import pytest

from stage.projection.outputs import Offscreen
from stage.runtime import pacing
from stage.runtime.pacing import LivePacer, SteppedPacer
from tools.simulated_screen import SimulatedScreen, calibrate, compare, play


@pytest.mark.parametrize("queue", [0, 1, 2, 3])
@pytest.mark.parametrize("hz", [60, 120, 240])
def test_the_pose_is_read_late_and_an_old_calibration_still_aims_at_the_light(hz, queue):
    _, late = compare(partial(SimulatedScreen, hz, queue, seed=hz + queue), hz, seconds=600 / hz)
    assert np.median(late.ages_ms) < min(8, 1000 / hz)  # so no frame waits in a queue
    assert np.percentile(np.abs(late.aim_errors_ms), 98) < 1
    assert late.missed < 0.01


@pytest.mark.parametrize("queue", [0, 3])
def test_a_slow_spell_costs_few_frames_and_the_pose_is_read_late_again_after_it(queue):
    make = partial(SimulatedScreen, 60, queue, face_ms=2, mask_ms=2, spell=2.5, hiccups=0)
    fixed, late = compare(make, 60, seconds=27)
    assert late.missed < 0.005
    assert np.median(late.ages_ms[-180:]) < 8 < np.median(fixed.ages_ms)


@pytest.mark.parametrize(("hz", "queue", "fps"), [(120, 0, 60), (120, 2, 60), (75, 0, 75), (50, 2, 50), (30, 0, 30)])
def test_a_show_at_60_fps_keeps_to_the_refreshes_of_another_screen(hz, queue, fps):
    _, late = compare(partial(SimulatedScreen, hz, queue), 60, seconds=12)
    assert late.fps == pytest.approx(fps, rel=0.04)
    assert np.median(late.ages_ms) < 6
    assert abs(np.median(late.aim_errors_ms)) < 1.5


@pytest.mark.parametrize("queue", [0, 2])
def test_a_compositor_that_wants_its_frames_early_gets_them(queue):
    _, late = compare(partial(SimulatedScreen, 60, queue, deadline_ms=5, hiccups=0), 60, seconds=14)
    assert late.ages_ms[-300:].min() > 5
    assert np.median(late.ages_ms[-300:]) < 10
    assert np.abs(late.aim_errors_ms[-300:]).mean() < 0.5


@pytest.mark.parametrize("swap_ms", [0.1, 4])
def test_a_slow_swap_is_not_taken_for_vsync(swap_ms):
    _, late = compare(partial(SimulatedScreen, 60, None, swap_ms=swap_ms), 60, seconds=12)
    assert 59 < late.fps < 72  # each search for vsync draws some frames flat out
    assert np.median(late.ages_ms) < swap_ms + 1
    assert np.abs(late.aim_errors_ms).mean() < 0.5


@pytest.mark.parametrize("queue", [0, 2])
@pytest.mark.parametrize("change", [{"hz": 50}, {"queue": None}])
def test_a_screen_that_changes_during_a_show_is_measured_again(queue, change):
    screen = SimulatedScreen(60, queue, spell=1)
    pacer = LivePacer(60, 47, screen, zero=0)
    play(pacer, screen, 60, seconds=1)
    vars(screen).update(change)
    play(pacer, screen, 60, seconds=15)
    pacer.latency_ms = calibrate(SimulatedScreen(screen.hz, screen.queue), 60)
    after = play(pacer, screen, 60, seconds=2)
    assert np.median(after.ages_ms) < 6
    assert abs(np.median(after.aim_errors_ms)) < 1


def test_a_slow_screen_is_named_as_the_cause_of_a_low_rate(monkeypatch):
    monkeypatch.setattr(pacing, "time", screen := SimulatedScreen(30, 0))
    pacer = LivePacer(60, 47, screen)
    play(pacer, screen, 60, seconds=4)
    assert pacer.health().message.startswith("30 of 60 fps; the screen is set to 30 Hz")


@pytest.mark.parametrize("drawing_s", [0.002, 0.007])
def test_with_no_screen_the_loop_keeps_its_rate_and_learns_its_own_delay(monkeypatch, drawing_s):
    monkeypatch.setattr(pacing, "time", clock := SimulatedScreen(60, None, hiccups=0))
    pacer = LivePacer(60, 47, Offscreen)
    for _ in range(600):
        clock.t += 0.004
        expected = pacer.wait()
        clock.t += drawing_s
        light = pacer.swapped()
    assert light == pytest.approx(clock.t + 0.030)
    assert expected == pytest.approx(light, abs=1e-3)
    assert clock.t == pytest.approx(10, abs=0.05)
    assert pacer.health().message == "60 fps"


def test_a_film_that_draws_every_other_frame_still_exposes_them_all():
    exposed, drawn = [], []
    pacer = SteppedPacer(10, 40, exposed.append, stride=2)
    for _ in range(3):
        pacer.wait()
        drawn.append(pacer.swapped())
    assert exposed == pytest.approx([0, 0.1, 0.2, 0.3, 0.4])
    assert drawn == pytest.approx([0.04, 0.24, 0.44])
