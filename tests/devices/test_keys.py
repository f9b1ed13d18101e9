import os
import pty
import struct
import sys
import time
import tty
from types import SimpleNamespace

import mido

from stage.cues import Verb
from stage.cues.bindings import MidiMap
from stage.devices.control.keypad import SerialKeypad
from stage.devices.control.midi import Midi
from stage.devices.control.pad import Pad
from stage.production.settings.control import MidiSettings
from tests.live import until


def reaches(worker, level):
    return until(lambda: worker.health, lambda health: health.level == level).message


def plug_in(link):
    board, port = pty.openpty()
    tty.setraw(port)
    link.unlink(missing_ok=True)
    link.symlink_to(os.ttyname(port))
    os.close(port)
    return board


def test_a_serial_keypad_survives_noise_half_lines_and_unplugging(tmp_path):
    link, pressed = tmp_path / "keypad", []
    with SerialKeypad(str(link), 115200, pressed.append) as keypad:
        assert "plug it in" in reaches(keypad, "fault")
        board = plug_in(link)
        reaches(keypad, "good")
        os.write(board, b"\xff\xfebooting 3\r\n#\r\n#\r\nEn")
        time.sleep(0.25)
        os.write(board, b"ter\n")
        until(lambda: "enter" in pressed)
        os.close(board)
        reaches(keypad, "fault")
        board = plug_in(link)
        reaches(keypad, "good")
        os.write(board, b"5\n")
        until(lambda: "5" in pressed)
    os.close(board)
    assert pressed[1:] == ["#", "enter", "5"]


def test_a_pad_is_grabbed_and_its_repeats_are_ignored(monkeypatch):
    reading, writing = os.pipe()
    grabbed, pressed = [], []

    def read():
        data = os.read(reading, 800)
        return [SimpleNamespace(type=t, code=c, value=v) for t, c, v in struct.iter_unpack("HHi", data)]

    def device(path):
        keys = {1: [79]} if path == "pad" else {1: [272]}
        parts = {"capabilities": lambda: keys, "grab": lambda: grabbed.append(path), "close": lambda: None}
        return SimpleNamespace(name="USB Keypad", fd=reading, read=read, **parts)

    monkeypatch.setitem(
        sys.modules, "evdev", SimpleNamespace(InputDevice=device, list_devices=lambda: ["mouse", "pad"])
    )
    events = [(1, 79, 1), (1, 79, 2), (1, 79, 0), (0, 0, 0), (1, 69, 1), (1, 96, 1)]
    os.write(writing, b"".join(struct.pack("HHi", *event) for event in events))
    with Pad("keypad", pressed.append):
        until(lambda: "enter" in pressed)
    assert (grabbed, pressed) == (["pad"], ["1", "enter"])


def test_midi_is_opened_by_name_and_missed_when_unplugged(monkeypatch, names):
    class Input(mido.ports.BaseInput):
        def _open(self, callback):
            for message in mido.parse_all([0xF8, 0xF0, 0x7F, 1, 2, 1, 1, *b"12", 0xF7]):
                callback(message)

    ports, posted = ["Through", "Desk MIDI 1 20:0"], []
    monkeypatch.setattr(mido, "get_input_names", lambda: ports)
    monkeypatch.setattr(mido, "open_input", Input)
    monkeypatch.setattr("stage.devices.control.midi.RESCAN_S", 0.01)
    with Midi("desk", MidiMap(MidiSettings(), names), posted.append) as midi:
        (command,) = until(lambda: posted)
        ports.pop()
        assert "unplugged" in reaches(midi, "fault")
    assert (command.verb, command.name) == (Verb.START, "12")
