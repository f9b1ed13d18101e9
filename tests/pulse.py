"""A sound card for tests: a private PulseAudio daemon, whose speakers are wired to its microphone."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.live import until

ALSA = """
pcm.stagemic { type pulse; device "mic.monitor" }
pcm.stagespeakers { type pulse; device "mic" }
"""


class SoundCard:
    """PortAudio reads its environment once, so whatever uses the card runs in a process of its own."""

    def __init__(self, folder):
        self.folder, self._daemon = Path(folder), None
        self.environment = {
            "XDG_CONFIG_HOME": str(folder),
            "XDG_RUNTIME_DIR": str(folder),
            "PULSE_SERVER": f"unix:{folder}/s",
        }

    def plug(self):
        (self.folder / "alsa").mkdir(exist_ok=True)
        (self.folder / "alsa/asoundrc").write_text(ALSA)
        (self.folder / "s").unlink(missing_ok=True)
        self._daemon = self._start(
            *("pulseaudio", "-n", "--exit-idle-time=-1", "--realtime=no", "--high-priority=no"),
            *("-L", "module-null-sink sink_name=mic rate=48000 channels=1 norewinds=1"),
            *("-L", f"module-native-protocol-unix socket={self.folder}/s"),
        )
        until((self.folder / "s").exists)

    def unplug(self):
        if self._daemon:
            self._daemon.terminate()
            self._daemon.wait()

    @contextmanager
    def playing(self, path):
        player = self._start("paplay", "-d", "mic", str(path))
        try:
            yield player
        finally:
            player.terminate()
            player.wait()

    def _start(self, *command):
        return subprocess.Popen(command, env=os.environ | self.environment, stderr=subprocess.DEVNULL)


@contextmanager
def sound_card():
    if not (shutil.which("pulseaudio") and shutil.which("paplay")):
        pytest.skip("needs pulseaudio, pulseaudio-utils and libasound2-plugins")
    with tempfile.TemporaryDirectory() as folder:  # pytest's own folders are too long for a socket's name
        card = SoundCard(folder)
        try:
            yield card
        finally:
            card.unplug()
