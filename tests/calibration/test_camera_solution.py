from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from stage.calibration.solvers.camera_solution import solve_camera
from stage.calibration.solvers.coverage import Coverage
from stage.calibration.solvers.mask_views import MaskView
from stage.calibration.wizard.calibration_stage import Instruction
from stage.calibration.wizard.simulated_performer import as_pose
from stage.errors import UserError
from tests.calibration.scenes import MASK, Scene

SIZE = (640, 480)
LAMPS = [(100, 90), (330, 260), (520, 400)]


def shape_error_mm(found, true):
    """Between the LEDs' distances from each other, at the best common scale."""
    a, b = pdist(found.leds), pdist(true.leds)
    return np.abs(a * (a @ b) / (a @ a) - b).max()


@pytest.mark.parametrize(("degrees", "leds"), [(35, slice(None)), (90, [0, 2, 4, 6, 8])], ids=["narrow", "wide, five"])
def test_the_lens_and_the_leds_are_found_from_a_poor_ruler_among_lamps(degrees, leds):
    scene = Scene(2, replace(MASK, leds=MASK.leds[leds]), degrees)
    found = solve_camera(scene.frames(lamps=LAMPS), scene.ruler(3), SIZE)
    assert found.camera.matrix[0, 0] == pytest.approx(scene.rig.camera.matrix[0, 0], rel=0.015)
    assert shape_error_mm(found.mask, scene.mask) < 0.3
    assert np.allclose(sorted(found.strays[:, :2].tolist()), LAMPS, atol=0.5)
    assert found.camera.scan_ms == 0


def test_a_misread_led_is_mended_and_named_and_a_long_rest_is_no_lamp():
    scene = Scene(3)
    ruler, wave = scene.ruler(1), scene.motion(Instruction("wave"))
    ruler.leds[3, 1] += 17
    found = solve_camera(scene.frames(lambda t: wave(max(t - 30, 0) * 1.5), seconds=40, fps=12), ruler, SIZE)
    assert shape_error_mm(found.mask, MASK) < 0.3
    assert [remark[:8] for remark in found.remarks] == ["LED 4 is"]
    assert not len(found.strays)


@pytest.mark.parametrize(
    ("stance", "cause"),
    [
        (lambda t: [0, 0, 0, 0, 0, 1500], "hardly moved"),
        (lambda t: [35 * np.sin(t), 20 * np.cos(t), 0, 40 * np.sin(t), 0, 1500], "one part of the picture"),
        (lambda t: [-np.degrees(0.2 * np.sin(t)), 0, 0, 300 * np.sin(t), 0, 1500], "turned by only"),
    ],
)
def test_footage_that_cannot_fix_the_answer_is_refused(stance, cause):
    scene = Scene()
    with pytest.raises(UserError, match=cause):
        solve_camera(
            scene.frames(lambda t: as_pose(np.array(stance(t), float)), seconds=6, fps=15), scene.ruler(), SIZE
        )


def test_another_masks_figures_are_refused():
    scene = Scene()
    other = replace(MASK, leds=scene.random.uniform([-70, -90, -40], [70, 90, -10], (6, 3)))
    with pytest.raises(UserError, match="mask's file"):
        solve_camera(scene.frames(seconds=6, fps=7), other, SIZE)


def test_coverage_names_what_is_missing():
    scene, coverage = Scene(), Coverage(SIZE)
    turned_left_at_the_top = as_pose(np.array([40.0, 0, 0, 0, -350, 1500]))
    assert turned_left_at_the_top.rotation[0, 2] > 0.5  # the nose points to the picture's right
    coverage.add(MaskView(turned_left_at_the_top, scene.spots(turned_left_at_the_top)), np.zeros(3), 1)
    missing = " ".join(coverage.missing())
    assert "own right" in missing and "bottom centre" in missing and "nearer" in missing
    assert "own left" not in missing and "top centre" not in missing
