import numpy as np
import pytest

from stage.vocabulary import VISEMES
from stage.voice.gate import Gate


def chances(voice):
    probabilities = np.zeros(len(VISEMES), np.float32)
    probabilities[[VISEMES.index("sil"), VISEMES.index("aa")]] = 1 - voice, voice
    return probabilities


def after_quiet():
    gate = Gate(28)
    for _ in range(200):
        gate.passes(-70, chances(0))
    return gate


@pytest.mark.parametrize(("voice", "share"), [(0.45, 0), (0.9, 1)])
def test_a_loud_first_sound_passes_at_once_only_if_it_is_likely_a_voice(voice, share):
    assert after_quiet().passes(-20, chances(voice)) == share


def test_a_doubtful_sound_passes_in_a_sentence_but_not_seconds_after_it():
    gate = after_quiet()
    gate.passes(-20, chances(0.99))
    shares = [gate.passes(-20, chances(0.45)) for _ in range(300)]
    assert shares[50] == 1
    assert shares[-1] == 0


def test_a_first_note_is_not_cut_by_a_short_dip_in_its_probability():
    gate = after_quiet()
    assert [gate.passes(-20, chances(voice)) for voice in (0.85, 0.6, 0.6, 0.6, 0.85)] == [1] * 5
