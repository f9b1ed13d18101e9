"""Cameras that share no clock, rate or delay feed one pose."""

from dataclasses import replace

import numpy as np
import pytest

from stage.bench.ensemble_trial import EnsembleTrial, FrameTiming, with_camera
from stage.engine import Picture
from stage.production.calibration.rig import RigProjector
from stage.production.settings.tracking import TrackingSettings
from stage.runtime.further_projectors import later_aims
from stage.tracking import EnsembleTracker
from tests.tracking.scenes import MASK, RIG, facing, swaying

PLACE = 0, 0, 1500
SIDE_AT = np.array([1500.0, 0, 1500])
RATES = FrameTiming(60), FrameTiming(25, phase_s=0.011)


def with_side(at, lower_mm=0):
    """A second camera whose stamps are 21 ms later than the first's."""
    lower = 0, lower_mm, 0
    return with_camera(RIG, "side", np.add(at, lower), np.add(PLACE, lower), delay_ms=21)


def follow(motion, seconds, rig, timings, told=None):
    """As a projector would ask at 60 Hz: the misses at the anchors in mm. The face must be fully lit throughout."""
    trial = EnsembleTrial([MASK], [motion], rig, timings)
    tracker = EnsembleTracker([MASK], told or rig, TrackingSettings())
    frames = list(trial.run(tracker, seconds))
    misses = []
    for t in np.arange(0.403, seconds, 1 / 60):
        track = next(frame for frame in reversed(frames) if frame.t <= t).tracks[0]
        aim = track.aim(t + 0.04)
        assert track.state == "tracked" and aim.light == pytest.approx(1), t
        misses.append(aim.pose.apply(MASK.anchors) - motion(t + 0.04).apply(MASK.anchors))
    return np.array(misses)


def largest_step(misses):
    """In height, which is across both views. Along a lone camera's view, noise alone makes steps of millimetres."""
    return np.abs(np.diff(misses[..., 1], axis=0)).max()


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def test_a_second_camera_of_another_rate_phase_and_delay_sharpens_depth():
    motion = swaying(8, 5, 3)
    alone = follow(motion, 1.2, RIG, RATES[:1])
    both = follow(motion, 1.2, with_side((900, 0, 300)), RATES)
    assert rms(both[..., 2]) < 0.8 * rms(alone[..., 2])
    assert rms(both[..., :2]) < 0.5


def test_a_performer_turns_from_one_camera_to_the_other_with_no_jump_though_they_disagree():
    def turning(t):
        return facing(45 - 65 * np.cos(np.pi * t / 3))

    rig = with_side(SIDE_AT)
    trial = EnsembleTrial([MASK], [turning], rig)
    assert len(trial.leds_in_view(rig.cameras[1].lens, 0, 0)) < 3 > len(trial.leds_in_view(rig.camera, 0, 3))
    misses = follow(turning, 3, rig, RATES, told=with_side(SIDE_AT, lower_mm=8))
    assert misses[[0, -1], :, 1].mean(1) == pytest.approx([0, 8], abs=1.5)
    assert largest_step(misses) < 2


@pytest.mark.parametrize("lost", [0, 1])
def test_a_camera_that_stops_and_returns_costs_only_its_view(lost):
    timings = list(RATES)
    timings[lost] = FrameTiming(RATES[lost].fps, RATES[lost].phase_s, works=lambda t: not 0.6 < t < 1.1)
    misses = follow(swaying(8, 5, 3), 1.5, with_side((900, 0, 300)), timings)
    assert rms(np.linalg.norm(misses, axis=-1)) < 2.5
    assert largest_step(misses) < 2


def test_a_much_slower_projector_that_scans_gets_its_own_pose_at_full_light():
    slow = RigProjector("side", replace(RIG.projector, scan_ms=16), latency_ms=150)
    rig = replace(RIG, other_projectors=(slow,))
    trial = EnsembleTrial([MASK], [lambda t: facing(at=(300 * t, 0, 1500))], rig)
    *_, frame = trial.run(EnsembleTracker([MASK], rig, TrackingSettings()), 0.5)
    track = frame.tracks[0]
    (aim,) = later_aims([Picture(track.t, track.t + 0.04, None, 1.0, track, None)], 0.11)
    assert aim.light == 1
    assert aim.pose.position[0] == pytest.approx(300 * (track.t + 0.15), abs=10)
    assert aim.velocity[3] > 150
