"""A MIDI input, through mido."""

import logging
from collections.abc import Callable
from typing import Any

from stage.cues import Command
from stage.cues.bindings import MidiMap
from stage.devices.worker import Health, Worker
from stage.errors import UserError, suggest

log = logging.getLogger(__name__)
RESCAN_S = 1.0  # an unplugged port raises nothing: it only leaves the list


class Midi(Worker):
    def __init__(self, wanted: str, mapping: MidiMap, post: Callable[[Command], None]) -> None:
        super().__init__("midi")
        self._wanted = wanted
        self._mapping = mapping
        self._post = post

    def serve(self) -> None:
        try:
            import mido

            names = mido.get_input_names()
        except ImportError as error:
            cure = 'in the checkout, run: pip install ".[midi]"'
            raise UserError(f"midi.port needs mido and rtmidi ({error}); {cure}") from None
        name = next((name for name in names if self._wanted.casefold() in name.casefold()), None)
        if name is None:
            raise UserError(f"there is no MIDI input {self._wanted}; plug it in, or {suggest(self._wanted, names)}")
        with mido.open_input(name, callback=self._receive):
            self.report(Health("good", f"listening to {name}"))
            while not self.stopping.wait(RESCAN_S):
                if name not in mido.get_input_names():
                    raise UserError(f"{name} was unplugged; plug it in again")

    def _receive(self, message: Any) -> None:
        try:
            if command := self._mapping.command(message.bytes()):
                self._post(command)
        except Exception:  # this is rtmidi's thread, where no worker would catch it
            log.exception("midi: %s was dropped", message)
