"""Each performer has their own face and voice, and can look at another."""

from dataclasses import replace

import numpy as np
import pytest

from stage.cues import parse_text
from stage.engine import Engine
from stage.geometry import Pose
from stage.tracking import Spots, Track
from stage.vocabulary import SHAPES
from tests.ensembles import ensemble_in

FACING_CAMERA = np.diag([1.0, -1, -1])


@pytest.fixture(scope="module")
def duet(tmp_path_factory):
    cues = "[{cue: 1, masks: {anna: {gaze: ben}, ben: {gaze: anna, face: noh}}}, {cue: 2, face: default}]"
    return ensemble_in(tmp_path_factory.mktemp("duet"), cues, changes=["face.saccades=0"])


def stand(engine, t, *places):
    """None is a mask that is lost."""
    for performer, place in zip(engine.performers, places, strict=True):
        pose = place and Pose(FACING_CAMERA, np.array(place, float))
        performer.use_track(Track(t, "tracked" if pose else "lost", pose, Spots(), np.zeros(0, np.intp)))
    engine.advance(t)


def leftward(visage):
    """How far the character looks to its own left, which is the camera's right."""
    return visage.shapes[SHAPES.index("eyeLookOutLeft")] - visage.shapes[SHAPES.index("eyeLookInLeft")]


def test_each_mask_opens_with_its_own_face_and_default_brings_that_back(duet):
    engine = Engine(duet)
    worn = []
    for t in (0, 5, 10):
        engine.advance(t)
        worn.append([list(visage.faces) for visage in engine.visages()])
        engine.obey(t, "test", parse_text("/go"))
    assert worn == [[["young"], ["old"]], [["young"], ["noh"]], [["young"], ["old"]]]


def test_two_characters_look_at_each_other_as_they_cross_and_after_one_is_lost(duet):
    engine = Engine(duet)
    engine.obey(0, "test", parse_text("/go"))
    stand(engine, 1, (-500, 0, 3000), (500, 0, 3000))
    assert [leftward(each) for each in engine.visages()] == pytest.approx([1, -1], abs=0.05)
    snapshot = engine.snapshot()
    stand(engine, 2, (500, 0, 3000), (-500, 0, 3000))
    assert [leftward(each) for each in engine.visages()] == pytest.approx([-1, 1], abs=0.05)
    engine.restore(snapshot)
    stand(engine, 3, (-500, 0, 3000), None)
    assert leftward(engine.visages()[0]) == pytest.approx(1, abs=0.05)


def test_the_characters_do_not_blink_together(duet):
    engine = Engine(duet)
    shut = []
    for t in np.arange(0, 20, 0.05):
        engine.advance(t)
        shut.append([visage.shapes[0] > 0.9 for visage in engine.visages()])
    assert np.min(np.sum(shut, 0)) > 3 > np.sum(np.all(shut, 1))


def test_a_production_that_is_given_another_mask_uses_it(duet):
    other = replace(duet.mask, leds=duet.mask.leds[:6])
    assert [len(mask.leds) for mask in replace(duet, mask=other).masks] == [6, len(duet.mask.leds)]
