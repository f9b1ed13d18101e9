"""Wires up all that sends commands or receives a cue's messages: keys, OSC, MIDI, the desks and the console."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from stage.app.workers import WorkerStack
from stage.console.operator import OperatorPage
from stage.console.server import Console
from stage.cues import Command, Happening, Sent
from stage.cues.bindings import MidiMap, bind_keys
from stage.devices.control.desks import Desks
from stage.devices.control.keypad import SerialKeypad
from stage.devices.control.midi import Midi
from stage.devices.control.osc import Osc, StatusSource
from stage.devices.control.pad import Pad
from stage.devices.worker import Worker
from stage.errors import UserError
from stage.production.settings import Settings
from stage.production.settings.control import KeypadSettings
from stage.production.settings.named import MaskKeypadSettings
from stage.production.show.names import Names

PORT_WAIT_S = 5


class Controls:
    """Makes the workers that the settings ask for."""

    def __init__(
        self,
        settings: Settings,
        names: Names,
        post: Callable[[str, Command], None],
        notify: Callable[[str, str], None],
        status: StatusSource | None = None,
    ) -> None:
        self._settings = settings
        self._post = post
        self._keys = bind_keys(settings.keypad.keys, names)
        self._osc: Osc | None = None
        self._desks: Desks | None = None
        self._console: Console | None = None
        self.workers: list[Worker] = []
        if settings.osc.enabled:
            self._osc = Osc(settings.osc, partial(post, "osc"), partial(notify, "osc"), status, list(names.masks))
            self.workers.append(self._osc)
        if settings.osc.desks:
            self._desks = Desks(settings.osc.desks)
            self.workers.append(self._desks)
        self._add_keypads(settings.keypad, self._keys)
        for name, mask in settings.masks.items():
            if mask.keypad.model_fields_set:
                self._add_keypads(mask.keypad, _own_keys(settings, names, name), name)
        if settings.midi.port:
            self.workers.append(Midi(settings.midi.port, MidiMap(settings.midi, names), partial(post, "midi")))

    def start(self, stack: WorkerStack) -> None:
        for worker in self.workers:
            stack.start(worker)
        if self._osc:
            self._osc.tried.wait(PORT_WAIT_S)

    def start_console(self, stack: WorkerStack, page: OperatorPage) -> None:
        self._console = stack.start(Console(self._settings.console, page.routes))
        self._console.tried.wait(PORT_WAIT_S)

    def addresses(self, others: Sequence[str] = ()) -> list[str]:
        """Where the show listens, for the `ready` line."""
        found = list(others)
        if self._osc and self._osc.port:
            found.insert(0, f"osc {self._settings.osc.host}:{self._osc.port}")
        if self._console and self._console.url:
            found.append(f"console {self._console.url}")
        return found

    def press(self, source: str, key: str) -> None:
        self._press(self._keys, source, key)

    def send(self, happening: Happening) -> None:
        if self._desks and isinstance(happening, Sent):
            self._desks.send(happening.message)

    def _press(self, keys: Mapping[str, Command], source: str, key: str) -> None:
        if command := keys.get(key):
            self._post(source, command)

    def _add_keypads(
        self, keypad: KeypadSettings | MaskKeypadSettings, keys: Mapping[str, Command], mask: str = ""
    ) -> None:
        """A performer's own have the mask's name in their light's, and in the source of their commands."""
        if keypad.serial:
            name = f"keypad {mask}".strip()
            baud = keypad.baud or self._settings.keypad.baud
            self._add(name, SerialKeypad(keypad.serial, baud, partial(self._press, keys, name)))
        if keypad.pad:
            name = f"pad {mask}".strip()
            self._add(name, Pad(keypad.pad, partial(self._press, keys, name)))

    def _add(self, name: str, worker: Worker) -> None:
        worker.name = name
        self.workers.append(worker)


def _own_keys(settings: Settings, names: Names, mask: str) -> dict[str, Command]:
    """The plain keys have been checked already, so a mistake is in the mask's own."""
    try:
        return bind_keys(settings.keypad.keys | settings.masks[mask].keypad.keys, names, mask)
    except UserError as error:
        raise UserError(f"masks.{mask}.{error}") from None
