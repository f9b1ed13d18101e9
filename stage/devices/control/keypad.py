"""A keypad on a serial port, which sends one line for each press."""

import logging
import os
import time
from collections.abc import Callable

import serial

from stage.cues.bindings import key_name
from stage.devices.worker import Health, Worker
from stage.errors import UserError

log = logging.getLogger(__name__)
LONGEST_LINE = 64
BOUNCE_S = 0.03


class SerialKeypad(Worker):
    retry_seconds = 0.5

    def __init__(self, path: str, baud: int, press: Callable[[str], None]) -> None:
        super().__init__("keypad")
        self._path = path
        self._baud = baud
        self._press = press

    def serve(self) -> None:
        try:
            port = serial.Serial(self._path, self._baud, timeout=0.1, exclusive=True)
        except (OSError, ValueError) as error:
            reason = os.strerror(error.errno) if isinstance(error, OSError) and error.errno else error
            advice = "plug it in, close other programs that use it, and check keypad.serial"
            raise UserError(f"cannot open {self._path} ({reason}); {advice}") from None
        with port:
            self.report(Health("good", f"on {self._path}"))
            pending = b""
            last = ("", 0.0)
            while not self.stopping.is_set():
                *lines, pending = (pending + self._read(port)).replace(b"\r", b"\n").split(b"\n")
                pending = pending[:LONGEST_LINE]  # what is left of a long line is still no key
                for key in (key_name(line.decode("ascii", "replace")) for line in lines if line.strip()):
                    if key != last[0] or time.perf_counter() - last[1] > BOUNCE_S:
                        self._press(key)
                    last = key, time.perf_counter()

    def _read(self, port: serial.Serial) -> bytes:
        try:
            return port.read(port.in_waiting or 1)
        except Exception as error:  # unplugging raises SerialException, OSError or termios.error
            log.debug("keypad: reading failed: %r", error)
            raise UserError(f"{self._path} was unplugged; plug it in again") from None
