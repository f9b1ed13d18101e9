import builtins
import os

import numpy as np
import pytest
import soundfile

from stage.devices.audio import microphone
from stage.devices.audio.microphone import Microphone, voice_source
from stage.devices.audio.speakers import Speakers
from stage.errors import UserError
from stage.formats.sound import Sound
from stage.production.settings.voice import VoiceSettings
from tests.conftest import ROOT
from tests.live import running, until
from tests.pulse import sound_card
from tests.voice.sounds import RATE, recording


def test_a_file_is_fed_whole_with_the_times_of_its_samples(tmp_path, monkeypatch):
    monkeypatch.setattr(microphone, "STALE_S", 60)  # a busy machine must not make it drop any
    samples = np.random.default_rng(0).uniform(-1, 1, (5000, 2)).astype(np.float32)
    soundfile.write(tmp_path / "voice.wav", samples, 22050, "FLOAT")
    blocks = []
    with voice_source(VoiceSettings(file=tmp_path / "voice.wav"), lambda *block: blocks.append(block)) as source:
        until(lambda: "ended" in source.health.message)
    times, parts, rates = zip(*blocks, strict=True)
    assert np.array_equal(np.concatenate(parts), samples)
    assert set(rates) == {22050}
    assert np.diff(times) == pytest.approx([len(part) / 22050 for part in parts[1:]], abs=1e-6)


def test_a_missing_file_is_refused_before_the_show(tmp_path):
    with pytest.raises(UserError, match="no such file"):
        voice_source(VoiceSettings(file=tmp_path / "voice.wav"), print)


@pytest.fixture
def without_portaudio(monkeypatch):
    real = builtins.__import__

    def failing(name, *rest, **more):
        if name == "sounddevice":
            raise OSError("PortAudio library not found")
        return real(name, *rest, **more)

    monkeypatch.setattr(builtins, "__import__", failing)


def test_without_portaudio_the_cure_is_shown_and_nothing_is_raised(without_portaudio):
    with Microphone(VoiceSettings(), print) as source, Speakers(VoiceSettings()) as speakers:
        speakers.play(Sound(np.zeros((100, 1), np.float32), 16000))
        until(lambda: all("libportaudio2" in device.health.message for device in (source, speakers)))
        assert (source.health.level, speakers.health.level) == ("fault", "warning")


def test_devices_that_are_turned_off_need_no_portaudio(without_portaudio):
    settings = VoiceSettings(microphone="None", speakers="none")
    with Microphone(settings, print) as source, Speakers(settings) as speakers:
        until(lambda: source.health.message == speakers.health.message == "off")
        assert source.health.level == speakers.health.level == "good"


def test_real_speech_through_a_real_input_stream_moves_the_face_s_mouth(shared_data, tmp_path):
    soundfile.write(tmp_path / "speech.wav", np.tile(recording(shared_data, "dev/ls163/*.opus"), 6), RATE)
    options = "--simulate", "--headless", "--set", "voice.microphone=stagemic"
    with sound_card() as card:
        card.plug()
        with running(*options, cwd=ROOT, env=os.environ | card.environment) as show:

            def jaw():
                return show.status()["shapes"].get("jawOpen", 0)

            assert jaw() < 0.05
            with card.playing(tmp_path / "speech.wav"):
                for _ in range(3):
                    until(jaw, lambda weight: weight > 0.25)
                    until(jaw, lambda weight: weight < 0.08)
                until(jaw, lambda weight: weight > 0.25)
                card.unplug()
                until(jaw, lambda weight: weight < 0.05)
