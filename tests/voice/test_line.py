import numpy as np
import pytest

from stage.errors import FileError
from stage.formats.sound import Sound
from stage.production.settings.voice import VoiceSettings
from stage.vocabulary import VISEMES
from stage.voice import prepare_line
from tests.voice.sounds import RATE, hiss, vowel

QUIET = Sound(np.zeros((2 * RATE, 1), np.float32), RATE)


def written(tmp_path, text, **settings):
    (tmp_path / "lips.txt").write_text(text)
    return prepare_line(QUIET, VoiceSettings(**settings), tmp_path / "lips.txt")


def test_shapes_are_reached_on_time_along_a_cosine(tmp_path):
    line = written(tmp_path, "0\tX\n1.0\tD\n1.5\tX\n", lead_ms=0)
    openings = [line.lips_at(t).opening for t in (0.5, 0.9, 0.925, 0.95, 1.0, 1.39, 1.5)]
    assert openings == pytest.approx([0, 0, 0.1464, 0.5, 1, 1, 0], abs=1e-3)
    assert line.lips_at(0.95).visemes[[0, VISEMES.index("aa")]] == pytest.approx([0.5, 0.5], abs=1e-3)


def test_the_lips_lead_the_sound_and_rest_outside_it(tmp_path):
    line = written(tmp_path, "1.0 1.5 AA\n")
    assert line.lips_at(0.95 - 0.066).opening == pytest.approx(0.5, abs=1e-3)
    for seconds in (-5, 0.5, 1.7, 1e9, float("nan")):
        assert line.lips_at(seconds).visemes[0] == 1
        assert line.lips_at(seconds).opening == 0


def test_a_brief_closure_shows_at_sixty_pictures_a_second(tmp_path):
    line = written(tmp_path, "0 0.5 AA\n0.5 0.54 P\n0.54 1 AA\n")
    for phase in np.linspace(0, 1 / 60, 7):
        assert min(line.lips_at(t).opening for t in np.arange(0.2 + phase, 0.7, 1 / 60)) < 0.01


def test_a_gap_between_phonemes_is_silence(tmp_path):
    assert written(tmp_path, "0 0.3 AA\n1.3 1.6 AA\n").lips_at(0.7).opening == 0


def test_lips_of_a_longer_recording_are_refused(tmp_path):
    with pytest.raises(FileError, match="belong together"):
        written(tmp_path, "0 300 AA\n300 500 M\n")


def test_a_heard_line_opens_ahead_of_its_vowel_whatever_the_microphone_s_channel():
    samples = np.concatenate([hiss(1), vowel("aa", 0.5), hiss(0.5)])
    line = prepare_line(Sound(samples[:, None], RATE), VoiceSettings(channel=2))
    times = np.arange(-0.5, 2.5, 0.005)
    opened = times[[line.lips_at(t).opening > 0.3 for t in times]]
    assert opened[0] == pytest.approx(1 - 0.066, abs=0.035)
    assert opened[-1] == pytest.approx(1.5 - 0.066, abs=0.06)


def test_a_sound_of_one_sample_is_a_resting_line():
    assert prepare_line(Sound(np.zeros((1, 2), np.float32), 44100), VoiceSettings()).lips_at(0).opening == 0
