"""What test_portaudio.py runs, each in a process of its own, against a real PortAudio."""

import os
import sys
import threading
import time

import numpy as np

from stage.devices.audio import portaudio
from stage.devices.audio.microphone import Microphone, list_microphones, record
from stage.devices.audio.speakers import Speakers
from stage.formats.sound import Sound
from stage.production.settings.voice import VoiceSettings
from tests.live import until
from tests.pulse import SoundCard

SETTINGS = VoiceSettings(microphone="STAGEMIC", speakers="gespeak")


def tones(*pitches_hz, rate=24000, channels=1, seconds=20):
    wave = 0.3 * np.sin(2 * np.pi * np.outer(pitches_hz, np.arange(seconds * rate) / rate)).ravel()
    return Sound(np.repeat(wave[:, None], channels, axis=1).astype(np.float32), rate)


class Ears:
    def __init__(self):
        self.blocks, self.free = [], threading.Event()
        self.free.set()

    def deliver(self, t, samples, rate):
        self.blocks.append((t, samples[:, 0], rate))
        self.free.wait()

    def hear(self, pitch_hz):
        """Wait for a tone, or with 0 for silence."""

        def newest():
            if len(self.blocks) < 10:
                return False
            wave = np.concatenate([block for _, block, _ in self.blocks[-10:]])
            if wave.std() < 0.05:
                return pitch_hz == 0
            return abs(np.abs(np.fft.rfft(wave, self.blocks[-1][2])).argmax() - pitch_hz) < 10

        self.blocks.clear()
        until(newest)


def lines_play_at_their_own_pitch(card):
    card.plug()
    assert "stagemic" in [device.name for device in list_microphones()]
    ears = Ears()
    with Microphone(SETTINGS, ears.deliver), Speakers(SETTINGS) as speakers:
        speakers.play(tones(440))
        ears.hear(440)
        speakers.play(tones(300, 900, rate=8000, channels=6), start_seconds=20)
        ears.hear(900)
        portaudio.rescan(interrupt=True)
        ears.hear(900)
        speakers.stop()
        ears.hear(0)

        ears.free.clear()  # the show stalls for a second
        ears.blocks.clear()
        time.sleep(1)
        ears.blocks.clear()
        resumed = time.perf_counter()
        ears.free.set()
        t, samples, rate = until(lambda: ears.blocks[:1])[0]
        assert t - len(samples) / rate > resumed - 0.4
    prompts = []
    assert record(SETTINGS, [("one", 0.1), ("two", 0.1)], prompts.append).seconds >= 0.2
    assert prompts == ["one", "two"]


def devices_come_late_and_come_back(card):
    ears = Ears()
    with Microphone(SETTINGS, ears.deliver) as microphone, Speakers(SETTINGS) as speakers:
        for pitch_hz in (500, 700):
            until(lambda: microphone.health.level == "fault" and "will be silent" in speakers.health.message)
            assert speakers.health.level == "warning"
            card.plug()
            until(lambda: microphone.health.level != "fault")
            speakers.play(tones(pitch_hz))
            ears.hear(pitch_hz)
            speakers.stop()
            card.unplug()


if __name__ == "__main__":
    sound_card = SoundCard(os.environ["XDG_RUNTIME_DIR"])
    try:
        globals()[sys.argv[1]](sound_card)
    finally:
        sound_card.unplug()
