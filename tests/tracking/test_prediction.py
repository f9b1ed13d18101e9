import numpy as np
import pytest
from scipy.linalg import expm

from stage.bench.trial import miss_mm, rms
from stage.production.settings.tracking import TrackingSettings
from stage.simulator.motion import recorded
from stage.tracking import Spots, Tracker
from stage.tracking.correction import LearnedCorrection
from stage.tracking.dynamics import BY_AXIS, MODELS, Dynamics
from tests.tracking.scenes import MASK, RIG, facing, follow, still, swaying


def aimed(outcome):
    return np.array([track.aim(track.t + 0.04).pose.apply(MASK.anchors) for track in outcome.tracks])


def extrapolated_mm(motion, times, share):
    """The error of carrying on at `share` of the last frame's true velocity, with no noise at all."""
    before, now, later = (
        np.array([motion(t + lead).apply(MASK.anchors) for t in times]) for lead in (-1 / 60, 0, 0.04)
    )
    return rms(miss_mm(RIG.projector, RIG.projector.pixels(now + share * 2.4 * (now - before)), later))


def test_a_still_head_does_not_shimmer():
    steps = np.diff(aimed(follow(still, 1.5))[40:, :, :2], axis=0)
    assert rms(steps) < 0.03


def test_a_stop_is_not_overshot():
    def step_aside(t):
        x = np.clip((t - 0.3) / 0.6, 0, 1)
        return facing(at=(200 * x**3 * (10 - 15 * x + 6 * x**2), 0, 1500))

    noses = aimed(follow(step_aside, 1.4))[:, 2, 0]
    assert noses.max() < 201.5
    assert np.abs(noses[-15:] - 200).max() < 0.2


@pytest.mark.parametrize(("clip", "share"), [("act_washwindow", 0.85), ("fast_dance_94_01", 0.7)])
def test_real_heads_are_predicted_better_than_by_their_true_velocity(shared_data, clip, share):
    motion, times = recorded(shared_data / f"motion/{clip}.csv"), 3 + np.arange(200) / 60
    outcome = follow(motion, times=times)
    error = rms(outcome.light_mm[15:])
    assert error < share * extrapolated_mm(motion, times[15:], 1)
    stated = rms(np.array([track.aim(track.t + 0.04).uncertainty_mm for track in outcome.tracks[15:]]))
    assert 0.7 < stated / error < 2


def test_jittered_and_dropped_frames_are_taken_at_their_true_times():
    random = np.random.default_rng(1)
    times = (np.arange(100) / 60 + random.uniform(0, 0.012, 100))[random.random(100) > 0.3]
    assert rms(follow(swaying(), times=times).light_mm[15:]) < 0.6


def test_stamps_that_jitter_about_a_steady_camera_are_seen_through():
    motion, random, tracker, errors = swaying(), np.random.default_rng(1), Tracker(MASK, RIG, TrackingSettings()), []
    for t in np.flatnonzero(random.random(300) > 0.05) / 60:
        spots = Spots(RIG.camera.pixels(motion(t).apply(MASK.leds)) + random.normal(0, 0.04, (8, 2)))
        aim = tracker.update(t + random.uniform(-0.004, 0.004), spots).aim(t + 0.04)
        errors.append(np.linalg.norm((aim.pose.position - motion(t + 0.04).position)[:2]))
    assert rms(errors[-120:]) < 0.6


@pytest.mark.parametrize("fps", [8, 30, 240])
def test_the_light_holds_between_frames_and_fades_when_they_stop(fps):
    outcome = follow(swaying(), max(0.3, 12 / fps), fps=fps)
    track = outcome.tracks[-1]
    assert outcome.light_mm[-1].max() < extrapolated_mm(swaying(), [track.t], 0) / 2
    aims = [track.aim(track.t + 0.04 + wait) for wait in 2 / fps + np.arange(0, 0.3, 0.01)]
    light = [aim.light if aim else 0 for aim in aims]
    assert light[0] == 1
    assert aims[-1] is None
    assert -0.2 < np.diff(light).min() <= np.diff(light).max() <= 0


def test_the_closed_forms_equal_van_loan_s_matrix_exponential():
    dynamics, seconds = Dynamics(), 0.023
    for model, terms in enumerate(MODELS):
        for kind, (jerk, damping, stiffness) in enumerate(np.repeat(terms, 3, axis=0) * BY_AXIS):
            system = np.array([[0, 1, 0], [0, 0, 1], [0, -stiffness, -damping]])
            whole = expm(seconds * np.block([[-system, np.diag([0, 0, 1])], [np.zeros((3, 3)), system.T]]))
            transition = whole[3:, 3:].T
            assert dynamics.transition(seconds)[model, kind] == pytest.approx(transition, abs=1e-8)
            assert dynamics.noise(seconds)[model, kind] == pytest.approx(jerk**2 * transition @ whole[:3, 3:], rel=1e-3)


def test_a_rhythm_that_the_forecast_misses_is_learned():
    habits, misses = LearnedCorrection(0.04), []
    for t in np.arange(600) / 60:
        place, speed = np.array([10 * np.sin(20 * t), 0, 0]), 200 * np.cos(20 * t)
        forecast = place + np.array([0.04 * speed, 0, 0])
        mended = forecast + habits.correction(t, place, np.array([0, 0, 0, speed, 0, 0]), forecast)
        misses.append(np.array([forecast[0], mended[0]]) - 10 * np.sin(20 * (t + 0.04)))
    plain, learned = np.std(misses[-100:], axis=0)
    assert learned < plain / 10
