import numpy as np
import pytest

from stage.errors import UserError
from stage.production.calibration.puppeteer import STRENGTHS, PuppeteerProfile
from stage.production.settings.puppet import PuppetSettings
from stage.puppet.feelings import strength_of
from stage.puppet.interpreter import Interpreter, as_sent, unclear_examples, with_example, with_neutral, with_reach
from stage.puppet.lesson import Lesson, prompts_for
from stage.vocabulary import EMOTIONS, SHAPES
from tests.puppet.drawn_face import shapes

REST = shapes(mouthFrown=0.2, eyeBlink=0.25, eyeLookDown=0.4, browInnerUp=0.1)
# A reserved performer, whose anger is a thin smile and whose strongest happiness is not their weakest made larger.
OWN = {
    "happiness": [
        shapes(cheekSquint=0.1),
        shapes(cheekSquint=0.2, mouthSmile=0.1),
        shapes(cheekSquint=0.2, mouthSmile=0.3),
    ],
    "anger": [level * shapes(mouthSmile=0.3, mouthPress=0.3) for level in (0.3, 0.6, 1)],
}


def taught(kind, production, face_for, profile=None):
    repertoire = production.repertoire
    looks = {name: onset.shapes for name, onset in repertoire.onsets.items()} | repertoire.units
    lesson = Lesson(prompts_for(kind, looks, list(OWN)))
    t = 0
    while not lesson.done:
        t += 0.1
        wanted = face_for(lesson.prompts[lesson.number])
        lesson.add(t, wanted if lesson.seconds > 2 else shapes(jawOpen=1))  # anything may happen while getting ready
    return lesson.taught(profile or PuppeteerProfile())


def shown(interpreter, reading):
    return interpreter.pull(0, reading).shapes / 255


def test_a_face_at_rest_gives_0_and_its_largest_movement_gives_1(still_production, emotions):
    profile = taught("range", still_production, lambda prompt: REST + 0.5 * prompt.shapes)
    interpreter = Interpreter(profile, emotions)
    assert not shown(interpreter, REST).any()
    half = shown(interpreter, REST + shapes(jawOpen=0.25, browInnerUp=0.5, tongueOut=0.05))
    assert half == pytest.approx(shapes(jawOpen=0.5, browInnerUp=1, tongueOut=0.05), abs=0.01)
    assert shown(interpreter, REST - shapes(eyeLookDown=0.3)) == pytest.approx(shapes(eyeLookUp=0.3), abs=0.01)


def test_a_face_that_never_moves_gives_no_range():
    with pytest.raises(UserError, match="hardly moved"):
        with_reach(with_neutral(PuppeteerProfile(), REST[None]), np.tile(REST, (50, 1)))


def test_mirror_and_sideways(emotions):
    reading = shapes(eyeBlinkLeft=1, eyeLookOutLeft=1, jawLeft=1)
    mirrored = shown(Interpreter(PuppeteerProfile(), emotions, mirror=True), reading)
    assert mirrored.tolist() == shapes(eyeBlinkRight=1, eyeLookOutRight=1, jawRight=1).tolist()
    swapped = as_sent(reading, PuppetSettings(swap_sideways=True))
    assert swapped.tolist() == shapes(eyeBlinkLeft=1, eyeLookOutLeft=1, jawRight=1).tolist()


def test_a_puppeteers_own_examples_say_what_they_mean(still_production, emotions):
    def face_for(prompt):
        return REST + OWN[prompt.example[0]][STRENGTHS.index(prompt.example[1])] if prompt.example else REST

    profile = taught("feelings", still_production, face_for)
    random = np.random.default_rng(1)
    assert unclear_examples(profile) == []
    adapted = Interpreter(profile, emotions)
    general = Interpreter(with_neutral(PuppeteerProfile(), REST[None]), emotions)
    for feeling, examples in OWN.items():
        for strength, example in zip(STRENGTHS, examples, strict=True):
            blinking = REST + example + shapes(eyeBlink=0.7) + random.normal(0, 0.01, len(SHAPES))
            found, level = adapted.recognise(blinking)
            assert (EMOTIONS[found], strength_of(level)) == (feeling, strength)
    assert adapted.recognise(REST) == (None, 0)
    assert general.recognise(REST + OWN["anger"][2])[0] != EMOTIONS.index("anger")
    assert adapted.pull(0, REST + OWN["anger"][2]).feelings.tolist() == [0, 0, 255, 0, 0, 0]

    moved = Interpreter(with_neutral(profile, REST[None] + 0.2), emotions)
    assert moved.recognise(REST + 0.2 + OWN["anger"][1]) == (2, pytest.approx(0.7, abs=0.01))


def test_a_face_between_two_feelings_does_not_flicker(emotions):
    interpreter = Interpreter(PuppeteerProfile(), emotions)
    random = np.random.default_rng(1)
    readings = [share * emotions[0] + (1 - share) * emotions[1] for share in random.normal(0.5, 0.02, 100)]
    assert len({interpreter.recognise(reading)[0] for reading in readings}) == 2
    assert len({int(interpreter.pull(n / 60, each).feelings.argmax()) for n, each in enumerate(readings)}) == 1


def test_examples_that_cannot_be_told_apart_are_named():
    profile = PuppeteerProfile()
    for feeling, strength, size in (
        ("fear", "little", 0.5),
        ("fear", "very", 0.3),
        ("anger", "little", 0.01),
        ("anger", "very", 0.5),
    ):
        profile = with_example(profile, feeling, strength, shapes(jawOpen=size)[None])
    assert unclear_examples(profile) == [
        "fear (very) is smaller than the strength before it",
        "anger (little) looks like the face at rest",
        "anger (very) looks like fear (little)",
    ]


def test_a_webcams_jitter_is_calmed_and_its_blinks_are_not(emotions):
    interpreter = Interpreter(PuppeteerProfile(), emotions, steadied=True)
    random = np.random.default_rng(1)
    jaws = [interpreter.pull(n / 30, shapes(jawOpen=random.normal(0.5, 0.02))).shapes[17] / 255 for n in range(90)]
    assert np.std(jaws) < 0.012
    assert interpreter.pull(3, shapes(eyeBlink=1)).shapes[0] > 240
