"""A USB number pad on Linux, read through evdev, so that it works whichever window has the focus."""

import contextlib
import select
from collections.abc import Callable
from typing import Any

from stage.devices.worker import Health, Worker
from stage.errors import UserError, suggest

EV_KEY, PRESSED = 1, 1  # a release is 0, and auto-repeat 2
# Linux's key codes, which do not depend on NumLock.
_KEYS = {
    **{code: str(digit) for digit, code in enumerate((82, 79, 80, 81, 75, 76, 77, 71, 72, 73))},
    **{code: str((code - 1) % 10) for code in range(2, 12)},
    96: "enter",
    28: "enter",
    57: "space",
    1: "escape",
    14: "backspace",
    15: "tab",
    55: "*",
    74: "-",
    78: "+",
    98: "/",
    83: ".",
}


class Pad(Worker):
    """It takes the pad for itself, so that its keys are not typed into a window as well."""

    def __init__(self, wanted: str, press: Callable[[str], None]) -> None:
        super().__init__("pad")
        self._wanted = wanted
        self._press = press

    def serve(self) -> None:
        try:
            with contextlib.closing(self._find()) as device:
                device.grab()
                self.report(Health("good", f"reading {device.name}"))
                while not self.stopping.is_set():
                    if select.select([device.fd], [], [], 0.1)[0]:
                        for event in device.read():
                            if event.type == EV_KEY and event.value == PRESSED and event.code in _KEYS:
                                self._press(_KEYS[event.code])
        except OSError as error:
            raise UserError(f"cannot read {self._wanted} ({error.strerror}); plug it in again") from None

    def _find(self) -> Any:
        try:
            import evdev
        except ImportError:
            raise UserError('keypad.pad needs Linux and evdev; in the checkout, run: pip install ".[pad]"') from None
        if self._wanted.startswith("/"):
            return evdev.InputDevice(self._wanted)
        names = []
        for path in sorted(evdev.list_devices()):
            device = evdev.InputDevice(path)
            if not _KEYS.keys().isdisjoint(device.capabilities().get(EV_KEY, ())):
                if self._wanted.casefold() in device.name.casefold():
                    return device
                names.append(device.name)
            device.close()
        advice = suggest(self._wanted, names) if names else "plug it in, and add yourself to the group `input`"
        raise UserError(f"there is no pad named {self._wanted}; {advice}")
