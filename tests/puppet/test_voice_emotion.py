from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest

from stage.engine import Engine
from stage.errors import UserError
from stage.formats.sound import read_audio
from stage.production.calibration.voice_feelings import FEATURES
from stage.puppet.prosody import Framer, Prosody
from stage.puppet.voice_emotion import VoiceEmotion, enrol
from stage.vocabulary import SHAPES
from tests.puppet.voices import MANNERS, lines, speech


@pytest.fixture(scope="module")
def enrolment():
    return enrol(lines())


def features(sound, rate):
    prosody = Prosody(-70)
    for frame in Framer(rate).frames(sound):
        prosody.add(frame)
    return dict(zip(FEATURES, prosody.features(), strict=True))


@pytest.mark.parametrize(("hz", "syllables", "rate"), [(75, 3, 8000), (160, 4, 44_100), (450, 6, 16_000)])
def test_pitch_rate_and_power(hz, syllables, rate):
    soft, loud = (features(speech(hz, amplitude, syllables, rate=rate), rate) for amplitude in (0.02, 0.2))
    assert soft["pitch"] == pytest.approx(12 * np.log2(hz / 100), abs=0.5)
    assert soft["rate"] == pytest.approx(syllables, abs=0.6)
    assert loud["power"] - soft["power"] == pytest.approx(20, abs=0.5)


def test_frames_do_not_depend_on_the_blocks():
    sound = speech(120, 0.1, 4, 0.5)
    framer = Framer(16_000)
    pieces = [frame for block in np.array_split(sound, 37) for frame in framer.frames(block)]
    assert np.array_equal(pieces, Framer(16_000).frames(sound))


def test_enrolment_says_whether_it_can_be_used(enrolment):
    assert enrolment.flaw is None and enrolment.profile.accuracy > 0.9
    flat = enrol(lines(dict.fromkeys(MANNERS, MANNERS["neutral"])))
    assert flat.flaw and flat.profile.accuracy < 0.5
    confused = enrol(lines(MANNERS | {"sadness": MANNERS["neutral"]}))
    assert "sadness" in confused.flaw and "neutral" in confused.flaw


def test_a_silent_line_is_passed_over_while_enough_are_left():
    hush = ("sadness", "hush", np.zeros(32_000, np.float32), 16_000)
    assert enrol([*lines(), hush]).unused == ["hush"]
    with pytest.raises(UserError, match=r"2 lines of sadness.*voice in hush"):
        enrol([*lines()[:-1], hush])


def test_a_moments_change_does_not_move_the_face_and_a_lasting_one_does(enrolment):
    script = [("neutral", 3), ("anger", 0.3), ("neutral", 3), ("sadness", 4), ("happiness", 4)]
    sound = np.concatenate([speech(*MANNERS[feeling], seconds, seed=7) for feeling, seconds in script])
    emotion = VoiceEmotion(16_000, enrolment.profile)
    shown = []
    for start in range(0, len(sound), 800):
        emotion.hear(start / 16_000, sound[start : start + 800])
        shown.append(emotion.feeling)
    assert [feeling for feeling, _ in groupby(shown)] == [None, "neutral", "sadness", "happiness"]


def test_a_real_voice_moves_the_face_when_asked_and_a_band_does_not(still_production, shared_data):
    from tools.puppet import voice

    spoken = voice.lines_of(shared_data / "speech/dev/ls118")
    random = np.random.default_rng(1)
    profile = voice.enrolled(spoken, 1.5, random).profile
    band = read_audio(next((shared_data / "speech/extra/noise").glob("orchestra.*")))
    angry = voice.acted(np.concatenate(spoken[20:22]), "anger", 1.5, random)
    music = band.samples[: 5 * band.rate, 0]
    sound = np.concatenate([angry, music * angry.std() / music.std() / 4])
    sound = np.column_stack([np.zeros_like(sound), sound])
    for given, wanted in ((profile, 1), (None, 0)):
        engine = Engine(replace(still_production, voice_feelings=given))
        frowns = []
        for end in range(800, len(sound) + 1, 800):
            engine.hear(end / 16_000, sound[end - 800 : end], 16_000)
            engine.advance(end / 16_000)
            frowns.append(engine.visage().shapes[SHAPES.index("browDownLeft")])
        assert (frowns[0], frowns[len(angry) // 800], frowns[-1]) == pytest.approx((0, wanted, 0), abs=0.05)
    assert engine.pulls == {}
