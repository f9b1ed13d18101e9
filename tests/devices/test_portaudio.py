import os
import subprocess
import sys

import pytest

from stage.devices.audio.portaudio import AudioDevice, choose
from stage.errors import UserError
from tests.conftest import ROOT
from tests.pulse import sound_card

NAMES = (
    "Built-in Microphone",
    "USB Audio",
    "USB Audio CODEC",
    "Headset Microphone (Wireless Go",
    "Headset Microphone (Wireless Go II)",
)
DEVICES = [AudioDevice(index, name, 48000, 2, index == 2) for index, name in enumerate(NAMES)]


@pytest.mark.parametrize(("name", "index"), [("Default", 2), ("usb audio", 1), ("codec", 2), ("wireless", 3)])
def test_a_device_is_chosen_by_its_name_or_part_of_it(name, index):
    assert choose(DEVICES, name, "input").index == index


@pytest.mark.parametrize(
    ("devices", "name", "complaint"),
    [(DEVICES, "microphone", "could be any of"), (DEVICES, "USB Adio", "did you mean USB Audio"), ([], "x", "plug")],
)
def test_a_name_that_does_not_pick_one_device_is_explained(devices, name, complaint):
    with pytest.raises(UserError, match=complaint):
        choose(devices, name, "input")


@pytest.mark.parametrize("scene", ["lines_play_at_their_own_pitch", "devices_come_late_and_come_back"])
def test_through_a_real_sound_card(scene):
    with sound_card() as card:
        command = [sys.executable, "-m", "tests.devices.sound_scenes", scene]
        done = subprocess.run(command, cwd=ROOT, env=os.environ | card.environment, capture_output=True, timeout=180)
    assert done.returncode == 0, done.stderr.decode()[-3000:]
