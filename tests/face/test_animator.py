import math
import pickle

import numpy as np
import pytest

from stage.errors import UserError
from stage.face import Animator
from stage.production.settings.face import FaceSettings
from stage.vocabulary import EMOTIONS, SHAPES, VISEMES, Lips

SILENT = Lips.at_rest()
STILL = FaceSettings(blinks=0, saccades=0, breathing=0, voice_brows=0)


@pytest.fixture
def animator(repertoire):
    return Animator(repertoire, STILL, 1)


def shape(animator, t, name, lips=SILENT, audience=None):
    return float(animator.at(t, lips, audience).shapes[SHAPES.index(name)])


def moving(animator, t, audience=None):
    return {name for name, weight in zip(SHAPES, animator.at(t, SILENT, audience).shapes, strict=True) if weight > 1e-6}


def perform(animator):
    animator.express(0.1, {"anger": 0.8})
    animator.change_face(0.2, "old")
    animator.set_mood(0.25, {"pleasure": 0.5})
    animator.play_gesture(0.3, "wink")
    animator.aim_gaze(0.35, (0.4, -0.2))


def test_with_life_off_the_face_is_at_rest(animator):
    assert not any(moving(animator, t) for t in np.arange(0, 20, 0.05))
    assert animator.at(0, SILENT).faces == {"young": 1}


def test_sampling_changes_nothing_and_a_copy_agrees(repertoire):
    watched, unwatched = (Animator(repertoire, FaceSettings(), 5) for _ in range(2))
    perform(watched)
    perform(unwatched)
    for t in np.random.default_rng(0).uniform(0.35, 9, 100):
        watched.at(t, SILENT)
    copy = pickle.loads(pickle.dumps(unwatched))
    for t in (0.4, 0.6, 36_000.5):
        assert watched.at(t, SILENT).shapes.tobytes() == copy.at(t, SILENT).shapes.tobytes()
        assert watched.at(t, SILENT).shapes.dtype == np.float32


@pytest.mark.parametrize(
    ("emotion", "mouth", "seconds"),
    [("happiness", "mouthSmileLeft", 0.556), ("surprise", "jawOpen", 0.412), ("disgust", "noseSneerLeft", 0.388)],
)
def test_an_onset_takes_its_measured_time_and_is_eased(animator, emotion, mouth, seconds):
    animator.express(1, {emotion: 1})
    levels = np.array([shape(animator, 1 + part * seconds, mouth) for part in np.linspace(0, 1, 11)])
    assert levels[0] == 0 and levels[-2] < levels[-1] == pytest.approx(shape(animator, 99, mouth))
    steps = np.diff(levels)
    assert steps[5] > 3 * max(steps[0], steps[-1])


def test_eyes_lead_brows_and_brows_lead_the_mouth_into_a_smile(animator):
    animator.express(0, {"happiness": 1})
    assert moving(animator, 0.005) == {"cheekSquintLeft", "cheekSquintRight"}
    assert "browInnerUp" in moving(animator, 0.02) and "mouthSmileLeft" not in moving(animator, 0.02)
    assert "mouthSmileLeft" in moving(animator, 0.035)


def test_a_new_cue_starts_from_where_the_face_is(animator):
    animator.express(0, {"happiness": 1}, 10)
    before = animator.at(5, SILENT).shapes
    animator.express(5, {"anger": 1}, 1)
    assert animator.at(5, SILENT).shapes == pytest.approx(before, abs=1e-6)
    assert shape(animator, 6, "mouthSmileLeft") == 0


def test_a_fade_of_zero_cuts(animator):
    animator.express(2, {"happiness": 0.5}, 0)
    assert shape(animator, 2, "mouthSmileLeft") == 0.5


def test_a_blend_has_both_emotions(animator):
    animator.express(0, {"happiness": 0.4, "anger": 0.6})
    assert (shape(animator, 1, "mouthSmileLeft"), shape(animator, 1, "browDownLeft")) == pytest.approx((0.4, 0.6))


def test_a_fader_is_followed_closely_and_leaves_nothing_behind(animator):
    size = len(pickle.dumps(animator))
    for step in range(1000):
        t = step / 100
        animator.express(t, {"happiness": t / 10})
        animator.set_mood(t, {"attention": 0.0}, 3600)
        animator.play_gesture(t, "blink")
    assert 0.96 < shape(animator, 10, "mouthSmileLeft") < 1
    assert len(pickle.dumps(animator)) < size + 50_000


def test_faces_cross_fade(animator):
    animator.change_face(0, "targets", 2)
    assert animator.at(1, SILENT).faces == pytest.approx({"young": 0.5, "targets": 0.5})
    animator.change_face(1, "clown", 1)
    assert sum(animator.at(1.5, SILENT).faces.values()) == pytest.approx(1)
    animator.change_face(3, "default")
    assert animator.at(4, SILENT).faces == {"young": 1}


def test_action_units_have_sides_and_replace_each_other(animator):
    animator.set_action_units(0, {"12L": 1, "4": 0.5})
    assert moving(animator, 1) == {"mouthSmileLeft", "browDownLeft", "browDownRight"}
    animator.set_action_units(1, {"2R": 1})
    assert moving(animator, 2) == {"browOuterUpRight"}


def test_a_wink_plays_once_over_the_expression(animator):
    animator.express(0, {"sadness": 1})
    sad = animator.at(2, SILENT).shapes
    animator.play_gesture(2, "wink")
    assert shape(animator, 2.2, "eyeBlinkLeft") == 1 and shape(animator, 2.2, "eyeBlinkRight") < 0.2
    assert shape(animator, 2.2, "browInnerUp") == 1
    assert (animator.at(3, SILENT).shapes == sad).all()


def test_gaze_is_aimed_held_on_the_audience_and_freed(animator):
    to_the_right = np.array([-math.sin(0.28), 0, math.cos(0.28)])
    animator.aim_gaze(0, (1, 0.5))
    assert moving(animator, 1) == {"eyeLookOutLeft", "eyeLookInRight", "eyeLookUpLeft", "eyeLookUpRight"}
    animator.aim_gaze(1, "audience")
    assert moving(animator, 2, to_the_right) == {"eyeLookInLeft", "eyeLookOutRight"}
    assert shape(animator, 2, "eyeLookInLeft", audience=to_the_right) == pytest.approx(0.5)
    animator.aim_gaze(2, None)
    assert not moving(animator, 3, to_the_right)


def test_blinks_are_irregular_complete_and_seeded(repertoire):
    def blinks(seed):
        animator = Animator(repertoire, STILL.model_copy(update={"blinks": 1}), seed)
        shut = np.array([shape(animator, frame / 30, "eyeBlinkLeft") > 0.99 for frame in range(30 * 90)])
        return np.flatnonzero(shut[1:] & ~shut[:-1]) / 30

    times = blinks(1)
    assert 12 <= len(times) / 1.5 <= 26  # a minute, as people do in conversation
    assert np.diff(times).std() > 0.3 * np.diff(times).mean()
    assert not np.array_equal(times, blinks(2))


@pytest.mark.parametrize(
    ("setting", "name"),
    [("saccades", "eyeLookOutLeft"), ("breathing", "noseSneerLeft"), ("voice_brows", "browInnerUp")],
)
def test_each_sign_of_life_is_slight_and_has_its_switch(repertoire, animator, setting, name):
    alive = Animator(repertoire, STILL.model_copy(update={setting: 1}), 1)
    stressed = Lips(SILENT.visemes, 0, stress=1)
    assert 0.02 < max(shape(alive, t, name, stressed) for t in np.arange(0, 30, 0.2)) < 0.35
    assert max(shape(animator, t, name, stressed) for t in np.arange(0, 30, 0.2)) == 0


@pytest.mark.parametrize("emotion", EMOTIONS)
def test_a_brief_p_shuts_any_expression(animator, emotion):
    animator.express(0, {emotion: 1}, 0)
    visemes = np.zeros(len(VISEMES), np.float32)
    visemes[[VISEMES.index("PP"), VISEMES.index("aa")]] = 0.65, 0.35
    for parting in ("jawOpen", "mouthUpperUpLeft", "mouthLowerDownLeft", "mouthFunnel"):
        assert shape(animator, 1, parting, Lips(visemes, 0.3)) < 1e-6


def test_exaggeration_and_the_heard_opening_scale_speech(repertoire):
    def jaw(exaggeration, opening):
        animator = Animator(repertoire, STILL.model_copy(update={"exaggeration": exaggeration}), 1)
        return shape(animator, 0, "jawOpen", Lips(repertoire.speech.holding("aa").visemes, opening))

    assert 0 == jaw(0, 1) < jaw(0.5, 1) < jaw(1, 1) < jaw(1.2, 1)
    assert jaw(1, 0.4) < 0.7 * jaw(1, 1)


def test_an_unknown_name_is_refused_with_a_suggestion(animator):
    with pytest.raises(UserError, match="did you mean happiness"):
        animator.express(0, {"happyness": 1})
