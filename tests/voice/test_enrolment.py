import numpy as np
import pytest

from stage.errors import UserError
from stage.formats.sound import Sound
from stage.voice.enrolment import enrol
from tests.voice.sounds import RATE, five_vowels, follow, hiss, vowel


def enrolled(*channels):
    return enrol(Sound(np.column_stack(channels).astype(np.float32), RATE))


def test_levels_and_the_vocal_tract_are_measured():
    man = enrolled(five_vowels())
    child = five_vowels(pitch_hz=280, scale=1.45)
    small = enrolled(0 * child, child)
    assert man.profile.voice_db == pytest.approx(20 * np.log10(0.08), abs=2)
    assert man.profile.room_db == pytest.approx(-80, abs=2)
    assert small.profile.warp > 1.1 * man.profile.warp
    assert np.sum(np.array(small.after) == ["aa", "ih", "ou", "E", "oh"]) >= 4


def test_the_profile_keeps_another_voice_out_before_the_performer_has_spoken():
    profile = enrolled(five_vowels()).profile
    far = five_vowels(level=0.001)
    assert follow(far)[1].max() > 0.5
    assert follow(far, profile=profile)[1].max() < 0.05
    assert follow(five_vowels(), profile=profile)[1].max() > 0.5


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: hiss(0.3), "too short"),
        (lambda: hiss(61), "over 60 s"),
        (lambda: np.zeros(3 * RATE), "nothing was heard"),
        (lambda: five_vowels() + hiss(3.7, 0.04), "above the room"),
        (lambda: five_vowels(["aa", "ih", "ou"]), "this has 3"),
        (lambda: np.append(five_vowels(), vowel("aa", 0.4)), "this has 6"),
        (lambda: np.clip(five_vowels(level=1.0), -1, 1), "clipping"),
        (lambda: five_vowels(["ih", "aa", "E", "ou", "ih"]), "keep to the order"),
        (lambda: np.tile(np.append(hiss(0.3), hiss(0.3, 0.1)), 5), "not seem to be vowels"),
    ],
)
def test_a_poor_recording_is_refused_with_its_cause(make, complaint):
    with pytest.raises(UserError, match=complaint):
        enrolled(make())
