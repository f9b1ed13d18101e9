from dataclasses import replace

import numpy as np
import pytest

from stage.calibration.solvers.result import from_files, full, quick, touched_up
from stage.calibration.solvers.verdict import worse_than
from stage.calibration.wizard.steps.marking_places import PLANS
from stage.geometry import Pose
from stage.production.calibration.mask import Mask
from stage.production.calibration.surface import built_in_surface
from tests.calibration.scenes import MASK, Scene

SIZE = (1280, 720)


def with_projector(scene, **changes):
    scene.rig = replace(scene.rig, projector=replace(scene.rig.projector, **changes))


def test_ten_marks_put_the_face_within_a_millimetre_and_the_estimate_is_honest():
    errors = []
    for scene in map(Scene, range(5)):
        found = full(scene.marks(PLANS["full"][:5]), scene.camera_solution(), SIZE)
        assert found.verdict.grade == "good" and found.fit.kept.all()
        errors.append((scene.error_mm(found.mask, found.rig), found.fit.expected_mm))
    true, expected = np.transpose(errors)
    assert true.max() < 1 and 0.4 < true.mean() / expected.mean() < 1.1


@pytest.mark.parametrize("kind", ["upside down", "keystoned", "shifted sideways"])
def test_unusual_projectors(kind):
    scene = Scene(4)
    matrix, placed = scene.rig.projector.matrix, scene.rig.projector.camera_to_lens
    if kind == "upside down":
        flipped = np.array([[1, 0, 0], [0, 1, 719 - 2 * matrix[1, 2]], [0, 0, 1]]) @ matrix
        with_projector(scene, matrix=flipped, camera_to_lens=Pose.from_vectors((0, 0, np.pi), (0, 0, 0)) @ placed)
    else:
        change = [[0, 40, 0], [0, -150, 0], [0, 0, 0]] if kind == "keystoned" else [[0, 0, 300], [0] * 3, [0] * 3]
        with_projector(scene, matrix=matrix + change)
    found = full(scene.marks(), scene.camera_solution(), SIZE)
    assert found.fit.kept.all() and scene.error_mm(found.mask, found.rig) < 1.2


def test_two_bad_marks_are_named_and_do_no_harm():
    scene = Scene(5)
    marks = scene.marks(PLANS["full"])
    marks[1] = replace(marks[1], anchor=1 - marks[1].anchor)  # the wrong eye
    marks[6] = replace(marks[6], pixel=marks[6].pixel + np.array([9, -6]))
    found = full(marks, scene.camera_solution(), SIZE)
    assert np.flatnonzero(~found.fit.kept).tolist() == [1, 6]
    assert scene.error_mm(found.mask, found.rig) < 1


def test_a_mark_that_nothing_checks_is_named():
    scene = Scene(1)
    marks = scene.marks(PLANS["full"][:5])
    del marks[5]
    found = full(marks, scene.camera_solution(), SIZE)
    assert found.fit.misses_mm.argmax() == 4 and found.verdict.grade != "redo"


def test_the_masks_own_surface_mends_a_ruler_that_read_every_depth_short():
    scene = Scene(6)
    facing = [replace(place, turn=0, tilt=0) for place in PLANS["full"][:6]]
    marks, camera_solution = scene.marks(facing, aim_px=0.3), scene.camera_solution(0.01)
    camera_solution = replace(camera_solution, mask=Mask(MASK.leds - [0, 0, 2.5], MASK.anchors), ruler_mm=4)
    alone, helped = (full(marks, camera_solution, SIZE, surface) for surface in (None, built_in_surface(MASK)))
    depth_errors = [abs((each.mask.leds - MASK.leds)[:, 2].mean()) for each in (alone, helped)]
    assert depth_errors[1] < depth_errors[0]


@pytest.mark.parametrize(
    ("places", "cause"),
    [
        (PLANS["full"][:1] * 6, "one place"),
        ([replace(place, depth=1) for place in PLANS["full"]], "one distance"),
        ([replace(place, y=0.5) for place in PLANS["full"]], "on a line"),
    ],
)
def test_degenerate_marks_are_refused_with_their_cause(places, cause):
    scene = Scene()
    verdict = full(scene.marks(places), scene.camera_solution(), SIZE).verdict
    assert verdict.grade == "redo" and cause in verdict.reason


def test_rear_projection_and_careless_marks_are_refused():
    scene = Scene()
    mirrored = [replace(mark, pixel=np.array([1279 - mark.pixel[0], mark.pixel[1]])) for mark in scene.marks()]
    assert "mirrored" in full(mirrored, scene.camera_solution(), SIZE).verdict.reason
    assert "disagree" in full(scene.marks(aim_px=9), scene.camera_solution(), SIZE).verdict.reason


def test_a_worse_solve_yields_to_the_saved_one_unless_the_projector_has_moved():
    scene = Scene(7)
    marks = scene.marks(aim_px=2)
    new = full(marks, scene.camera_solution(), SIZE)
    assert new.verdict.grade == "usable"
    assert "saved calibration is better" in worse_than(new.fit, new.verdict, marks, MASK, scene.rig)
    assert worse_than(new.fit, new.verdict, marks, new.mask, new.rig) is None
    assert worse_than(new.fit, new.verdict, marks, MASK, Scene(8).rig) is None


def test_a_touch_up_finds_a_bumped_projector_and_keeps_its_lens():
    scene = Scene(9)
    before = scene.rig
    knock = Pose.from_vectors((0.02, -0.03, 0.01), (15, 0, -20))
    with_projector(scene, camera_to_lens=knock @ before.projector.camera_to_lens)
    marks = scene.marks(PLANS["touch_up"])
    found = touched_up(marks, MASK, before)
    assert scene.error_mm(MASK, before) > 20 and scene.error_mm(found.mask, found.rig) < 1.2
    assert found.verdict.grade == "good" and np.array_equal(found.rig.projector.matrix, before.projector.matrix)
    assert touched_up(marks[:3], MASK, before).verdict.grade != "redo"
    assert touched_up(marks[:2], MASK, before).verdict.grade == "redo"


def test_four_marks_serve_at_their_own_distance():
    scene = Scene(10)
    marks = scene.marks(PLANS["quick"])
    found = quick(marks, scene.camera_solution(), SIZE)
    stances = [np.array([0.0, 0, 0, x, y, 1500]) for x in (-200, 0, 200) for y in (-80, 80)]
    assert found.verdict.grade == "usable" and scene.error_mm(found.mask, found.rig, stances) < 5
    again = from_files(found.mask, found.rig).homography.rig()
    assert np.allclose(again.projector.matrix, found.rig.projector.matrix, atol=0.05)
    assert "four marks" in quick(marks[:3], scene.camera_solution(), SIZE).verdict.reason
    assert "different distances" in quick(scene.marks(PLANS["touch_up"]), scene.camera_solution(), SIZE).verdict.reason
