"""A window's key events, as one name for each press."""

import sys
from collections.abc import Callable
from functools import cache

from stage.projection.bindings import key

_WITHOUT_NUM_LOCK = ("INSERT", "END", "DOWN", "PAGE_DOWN", "LEFT", "BEGIN", "RIGHT", "HOME", "UP", "PAGE_UP")
_EDITING = ("SPACE", "ENTER", "ESCAPE", "TAB", "BACKSPACE", "INSERT", "DELETE", "HOME", "END", "PAGEUP", "PAGEDOWN")


@cache
def _key_names() -> dict[int, str]:
    names = {
        **{getattr(key, name): name.lower() for name in (*_EDITING, "UP", "DOWN", "LEFT", "RIGHT")},
        **{getattr(key, f"F{number}"): f"f{number}" for number in range(1, 13)},
        **{getattr(key, f"NUM_{digit}"): str(digit) for digit in range(10)},
        **{getattr(key, f"NUM_{name}"): str(digit) for digit, name in enumerate(_WITHOUT_NUM_LOCK)},
        key.NUM_ENTER: "enter",
        key.NUM_MULTIPLY: "*",
        key.NUM_ADD: "+",
        key.NUM_SUBTRACT: "-",
        key.NUM_DIVIDE: "/",
        key.NUM_DECIMAL: ".",
        key.NUM_DELETE: ".",
        key.NUM_SEPARATOR: ".",
    }
    if sys.platform == "win32":  # there, a pad without NumLock cannot be told from the arrows and their neighbours
        pad = (
            key.INSERT,
            key.END,
            key.DOWN,
            key.PAGEDOWN,
            key.LEFT,
            key.CLEAR,
            key.RIGHT,
            key.HOME,
            key.UP,
            key.PAGEUP,
        )
        names |= {symbol: str(digit) for digit, symbol in enumerate(pad)}
    return names


class Keyboard:
    """A pyglet event handler. A character is taken from the text that its key types, so every layout has # and *."""

    def __init__(self, press: Callable[[str], None], close: Callable[[], object]) -> None:
        self._press = press
        self._close = close
        self._held: set[int] = set()
        self._text_is_due = False  # auto-repeat types text too, but with no new press before it

    def on_key_press(self, symbol: int, modifiers: int) -> bool:
        self._text_is_due = False
        if symbol == key.Q and modifiers & (key.MOD_CTRL | key.MOD_COMMAND):
            self._close()
        elif symbol not in self._held:
            self._held.add(symbol)
            if symbol in _key_names():
                self._press(_key_names()[symbol])
            else:
                self._text_is_due = True
        return True  # handled: pyglet would close the window on Esc

    def on_text(self, text: str) -> None:
        if self._text_is_due:
            self._text_is_due = False
            self._press(text.casefold())

    def on_key_release(self, symbol: int, modifiers: int) -> None:
        self._held.discard(symbol)

    def on_deactivate(self) -> None:
        self._held.clear()
