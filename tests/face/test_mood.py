import numpy as np
import pytest

from stage.face.mood import MoodModel, fit_mood, held_out_error
from stage.production.faces.folder import MOOD_EXAMPLES
from stage.production.faces.mood import PATTERNS, Example, read_examples
from stage.vocabulary import MOODS, SHAPES


def examples_of(rule, count):
    moods = np.random.default_rng(3).uniform(-1, 1, (count, len(MOODS)))
    return {
        str(number): Example(
            mood=dict(zip(MOODS, mood, strict=True)), face=dict(zip(PATTERNS, rule(mood), strict=True))
        )
        for number, mood in enumerate(moods)
    }


def only(dimension, level):
    return level * np.eye(len(MOODS))[MOODS.index(dimension)]


def test_the_linear_estimator_recovers_a_linear_rule():
    truth = np.random.default_rng(1).uniform(-0.14, 0.14, (len(MOODS), len(PATTERNS)))
    model = MoodModel(fit_mood(examples_of(lambda mood: mood @ truth, 60), "linear"))
    assert model.patterns(np.eye(len(MOODS))) == pytest.approx(truth, abs=0.005)


def test_the_network_learns_what_a_line_cannot():
    examples = examples_of(lambda mood: [mood[5] ** 2, *np.zeros(8)], 120)
    assert held_out_error(examples, "network", 2)[0] < 0.3 * held_out_error(examples, "linear", 2)[0]


def test_the_shipped_mapping_is_the_fit_of_the_shipped_examples(repertoire):
    refitted = MoodModel(fit_mood(read_examples(MOOD_EXAMPLES), "network"))
    moods = np.eye(len(MOODS))
    assert repertoire.mood.patterns(moods) == pytest.approx(refitted.patterns(moods), abs=0.1)


def test_no_mood_is_no_movement(repertoire):
    assert not repertoire.mood.shapes(np.zeros(len(MOODS))).any()


@pytest.mark.parametrize(
    ("dimension", "level", "name"),
    [
        ("pleasure", 1, "mouthSmileLeft"),
        ("pleasure", -1, "mouthFrownLeft"),
        ("activation", 1, "eyeWideLeft"),
        ("activation", -1, "eyeBlinkLeft"),
        ("dominance", 1, "browDownLeft"),
        ("nervousness", 1, "mouthStretchLeft"),
    ],
)
def test_a_mood_shows(repertoire, dimension, level, name):
    assert repertoire.mood.shapes(only(dimension, level))[SHAPES.index(name)] > 0.2


def test_the_reverse_mapping_reads_emotions_that_it_was_not_fitted_to(repertoire):
    def mood(emotion):
        return dict(zip(MOODS, repertoire.mood.mood_of(repertoire.onsets[emotion].shapes), strict=True))

    assert mood("happiness")["pleasure"] > 0.5 and mood("sadness")["pleasure"] < -0.5
    assert mood("anger")["dominance"] > 0.4 and mood("fear")["nervousness"] > 0.5
    assert mood("surprise")["activation"] > 0.4
