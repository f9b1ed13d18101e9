"""Compiles the keypad's sketch, presses its keys in simavr, and feeds what it prints to the show's keypad reader.

python -m tools.check_keypad
"""

import os
import pty
import random
import subprocess
import sys
import tempfile
import time
import tty
from collections.abc import Callable, Iterator
from pathlib import Path

from stage.devices.control.keypad import SerialKeypad
from stage.production.settings.control import KeypadSettings

ROOT = Path(__file__).resolve().parent.parent
SKETCH = ROOT / "hardware/keypad/keypad.ino"
ARDUINO = Path("/usr/share/arduino/hardware/arduino/avr")  # Debian's arduino-core-avr
CORE_FILES = (
    *("main.cpp", "abi.cpp", "hooks.c", "wiring.c", "wiring_digital.c"),
    *("Print.cpp", "HardwareSerial.cpp", "HardwareSerial0.cpp"),
)
LAYOUT = "123456789*0#"
BOUNCE_MS = 10
MOST_BAUD_ERROR = 0.03  # an Uno's clock cannot come closer to 115200 than 2.1%
PATIENCE_S = 30
# Each is a key, and when it goes down and comes up, in milliseconds.
PRESSES = [
    *((key, 20 + 70 * index, 60 + 70 * index) for index, key in enumerate(LAYOUT)),
    ("#", 1000, 1600),  # held, which must not repeat
    ("5", 1700, 1750),
    ("5", 1850, 1900),  # the same key again
    ("1", 2000, 2200),
    ("3", 2050, 2150),  # two keys of one row, which must short nothing
]
Contact = tuple[int, int, int, int]  # microseconds, row, column, closed


def build(folder: Path) -> tuple[Path, Path]:
    """The simulated board, and the sketch compiled for an Uno."""
    core = ARDUINO / "cores/arduino"
    board = folder / "board"
    firmware = folder / "keypad.elf"
    source = folder / "keypad.cpp"
    source.write_text(f'#include <Arduino.h>\n#include "{SKETCH}"\n')
    uno = ["-mmcu=atmega328p", "-DF_CPU=16000000L", f"-I{core}", f"-I{ARDUINO / 'variants/standard'}"]
    small = ["-Os", "-flto", "-ffunction-sections", "-fdata-sections", "-Wl,--gc-sections"]
    objects = []
    for path in (source, *(core / name for name in CORE_FILES)):
        language = ["-std=gnu11"] if path.suffix == ".c" else ["-std=gnu++11", "-fno-exceptions"]
        objects.append(folder / f"{path.name}.o")
        subprocess.run(["avr-gcc", *uno, *small, *language, "-c", path, "-o", objects[-1]], check=True)
    subprocess.run(["avr-gcc", *uno, *small, *objects, "-o", firmware], check=True)
    simavr = ["-I/usr/include/simavr", "-lsimavr", "-lelf"]
    subprocess.run(["cc", "-O2", ROOT / "tools/keypad_board.c", *simavr, "-o", board], check=True)
    return board, firmware


def contacts() -> Iterator[Contact]:
    """Each key bounces as it closes, and again as it opens."""
    chance = random.Random(1)
    for key, down_ms, up_ms in PRESSES:
        row, column = divmod(LAYOUT.index(key), 3)
        for start_ms, settled in ((down_ms, 1), (up_ms, 0)):
            flips = sorted(chance.sample(range(1000 * BOUNCE_MS), 9))
            for number, us in enumerate(flips):
                yield 1000 * start_ms + us, row, column, settled ^ (number % 2)


def simulate(board: Path, firmware: Path) -> tuple[list[tuple[int, int]], int]:
    """Each byte that was sent with its time in microseconds, and the baud rate."""
    script = "".join(" ".join(map(str, contact)) + "\n" for contact in sorted(contacts()))
    output = subprocess.run([board, firmware], input=script, stdout=subprocess.PIPE, text=True, check=True).stdout
    rows = [line.split() for line in output.splitlines()]
    return [(int(row[0]), int(row[1])) for row in rows if row and row[0].isdecimal()], int(rows[-1][1])


def read_by_the_show(sent: list[tuple[int, int]], baud: int) -> list[str]:
    """The bytes go through a pseudo-terminal, no closer together than the board sent them."""
    board, port = pty.openpty()
    tty.setraw(port)
    pressed: list[str] = []
    with SerialKeypad(os.ttyname(port), baud, pressed.append) as keypad:
        _wait_for(lambda: keypad.health.level == "good")
        last_us = 0
        lines = 0
        for us, byte in sent:
            time.sleep((us - last_us) / 1e6)
            last_us = us
            os.write(board, bytes([byte]))
            lines += byte == ord("\n")
            _wait_for(lambda: len(pressed) >= lines)  # noqa: B023 (it is called at once)
    return pressed


def _wait_for(done: Callable[[], bool]) -> None:
    deadline = time.monotonic() + PATIENCE_S
    while not done():
        if time.monotonic() > deadline:
            sys.exit("The keypad reader did not open its port, or missed a line")
        time.sleep(0.005)


def main() -> None:
    wanted = [key for key, _, _ in PRESSES]
    wanted_baud = KeypadSettings().baud
    with tempfile.TemporaryDirectory() as folder:
        sent, baud = simulate(*build(Path(folder)))
    if abs(baud / wanted_baud - 1) > MOST_BAUD_ERROR:
        sys.exit(f"The sketch sends at {baud} baud, and the show reads at {wanted_baud}")
    if (printed := bytes(byte for _, byte in sent).decode().split()) != wanted:
        sys.exit(f"The keys were {wanted}, and the sketch printed {printed}")
    if (pressed := read_by_the_show(sent, wanted_baud)) != wanted:
        sys.exit(f"The keys were {wanted}, and the show read {pressed}")
    print(f"ok  the keypad: {len(wanted)} bouncing presses each reached the show once, at {baud} baud")


if __name__ == "__main__":
    main()
