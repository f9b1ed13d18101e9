"""Everything that sends commands or takes a cue's messages: keys, OSC, MIDI and the desks."""

from stage.cues import Happening, Sent
from stage.cues.bindings import MidiMap, bind_keys
from stage.devices.control.desks import Desks
from stage.devices.control.keypad import SerialKeypad
from stage.devices.control.midi import Midi
from stage.devices.control.osc import Osc
from stage.devices.control.pad import Pad
from stage.devices.worker import Worker
from stage.production.settings import Settings
from stage.production.show.names import Names
from stage.runtime.switchboard import Switchboard


class Controls:
    """Makes the workers that the settings ask for. Whoever holds this starts them."""

    def __init__(self, settings: Settings, names: Names, board: Switchboard) -> None:
        keypad, midi = settings.keypad, settings.midi
        self._board, self._keys = board, bind_keys(keypad.keys, names)
        self.osc = Osc(settings.osc, board) if settings.osc.enabled else None
        self._desks = Desks(settings.osc.desks) if settings.osc.desks else None
        workers = [
            self.osc,
            self._desks,
            SerialKeypad(keypad.serial, keypad.baud, lambda key: self.press("keypad", key)) if keypad.serial else None,
            Pad(keypad.pad, lambda key: self.press("pad", key)) if keypad.pad else None,
            Midi(midi.port, MidiMap(midi, names), board) if midi.port else None,
        ]
        self.workers: list[Worker] = [worker for worker in workers if worker]

    def press(self, source: str, key: str) -> None:
        if command := self._keys.get(key):
            self._board.post(source, command)

    def send(self, happening: Happening) -> None:
        if self._desks and isinstance(happening, Sent):
            self._desks.send(happening.message)
