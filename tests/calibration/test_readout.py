from dataclasses import replace

import numpy as np
import pytest

from stage.calibration.solvers.camera_solution import solve_camera
from stage.calibration.solvers.mask_views import MaskView
from stage.calibration.solvers.readout import spot_velocities
from stage.calibration.wizard.calibration_stage import Instruction
from stage.calibration.wizard.simulated_performer import as_pose
from tests.calibration.scenes import MASK, Scene, pixels
from tests.calibration.test_camera_solution import SIZE, shape_error_mm


def waved(scene, speed, seconds, fps, known=None):
    wave = scene.motion(Instruction("wave"))
    return solve_camera(scene.frames(lambda t: wave(t * speed), seconds=seconds, fps=fps), scene.ruler(), SIZE, known)


@pytest.mark.parametrize(("readout_ms", "board"), [(0, False), (-30, False), (15, True)])
def test_the_readout_is_found_and_costs_the_lens_and_the_leds_nothing(readout_ms, board):
    scene = Scene(4, readout_ms=readout_ms)
    found = waved(scene, 2.5, seconds=6, fps=25, known=replace(scene.rig.camera, scan_ms=0) if board else None)
    assert found.readout_measured
    assert found.camera.scan_ms == pytest.approx(readout_ms, abs=1 if readout_ms else 0)
    assert found.camera.matrix[0, 0] == pytest.approx(scene.rig.camera.matrix[0, 0], rel=0.005)
    assert shape_error_mm(found.mask, MASK) < 0.1 and found.noise_mm < 0.1


def test_slow_waving_gives_no_guess():
    found = waved(Scene(4, readout_ms=15), 0.3, seconds=25, fps=8)
    assert not found.readout_measured and found.camera.scan_ms == 0


def test_velocities_follow_uneven_timestamps_and_ignore_a_misnamed_spot_and_a_gap():
    times = np.array([0, 0.03, 0.07, 0.1, 0.15, 0.18, 1.0])
    spots = times[:, None, None] * [200, -50] + np.array([[0, 0], [40, 0], [0, 40]])
    spots[2, 1] += 30
    spots[3, 2] = np.nan
    velocities = spot_velocities(times, spots)
    assert np.allclose(velocities[1:5], [200, -50]) and np.isnan(velocities[[0, 5, 6]]).all()


def test_a_drifting_mark_is_brought_to_the_middle_rows_time():
    scene = Scene(readout_ms=30)

    def drifting(t):
        return as_pose(np.array([0, 0, 0, 150 * t, -400, 1500]))

    times = np.array([-0.1, 0, 0.1])
    spots = np.array([scene.filmed(drifting, t) for t in times])
    mask_view = MaskView(drifting(0), spots[1], spot_velocities(times, spots)[1])
    true = pixels(scene.rig.camera, drifting(0).apply(MASK.leds))
    assert np.abs((mask_view.pixels - true).mean(0)).max() > 0.5
    assert np.abs((mask_view.at_middle_row(scene.rig.camera).pixels - true).mean(0)).max() < 0.05
