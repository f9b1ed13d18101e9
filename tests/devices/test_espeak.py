import shutil

import numpy as np
import pytest
from scipy.signal import find_peaks

from stage.devices.audio.espeak import speak
from stage.errors import UserError
from stage.production.settings.voice import VoiceSettings
from stage.voice import prepare_line

needs_espeak = pytest.mark.skipif(not shutil.which("espeak-ng"), reason="espeak-ng is not installed")


@needs_espeak
@pytest.mark.parametrize(("text", "closures"), [("Obama may buy a map at a pub, I say", 8), ("I had a sad cat", 0)])
def test_the_lips_meet_once_for_each_p_b_and_m(text, closures):
    line = prepare_line(speak(text, VoiceSettings()), VoiceSettings())
    pressed = [line.lips_at(t).visemes[1] for t in np.arange(0, line.sound.seconds, 0.01)]
    assert len(find_peaks(pressed, height=0.5, prominence=0.4)[0]) == closures


@needs_espeak
def test_text_that_looks_like_a_command_is_only_spoken(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert speak("-w out.wav; $(touch made)\nこんにちは", VoiceSettings()).seconds > 1
    assert not list(tmp_path.iterdir())


@needs_espeak
def test_the_pace_can_be_set():
    slow, fast = (speak("One two three four five six", VoiceSettings(words_per_minute=pace)) for pace in (100, 200))
    assert slow.seconds > 1.6 * fast.seconds


@needs_espeak
@pytest.mark.parametrize(
    ("text", "voice", "complaint"),
    [(" ", "en", "nothing to say"), ("a" * 6000, "en", "too long"), ("a", "zzz", "--voices")],
    ids=["empty", "long", "voice"],
)
def test_mistakes_are_explained(text, voice, complaint):
    with pytest.raises(UserError, match=complaint):
        speak(text, VoiceSettings(espeak_voice=voice))


def test_without_espeak_the_cure_is_given(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(UserError, match="apt install espeak-ng"):
        speak("Good evening", VoiceSettings())
