"""A window's key events, as one name for each press."""

import sys
from collections.abc import Callable
from functools import cache

from stage.projection.bindings import key

_WITHOUT_NUM_LOCK = ("INSERT", "END", "DOWN", "PAGE_DOWN", "LEFT", "BEGIN", "RIGHT", "HOME", "UP", "PAGE_UP")
_EDITING = ("SPACE", "ENTER", "ESCAPE", "TAB", "BACKSPACE", "INSERT", "DELETE", "HOME", "END", "PAGEUP", "PAGEDOWN")
_TYPED = {"space": (" ",), "enter": ("\r",), ".": (".", ",")}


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


@cache
def _modifiers() -> set[int]:
    sided = ("SHIFT", "CTRL", "ALT", "META", "WINDOWS", "COMMAND", "OPTION")
    return {getattr(key, side + name) for side in "LR" for name in sided} | {key.CAPSLOCK, key.NUMLOCK, key.FUNCTION}


def _may_type(symbol: int, text: str) -> bool:
    name = _key_names().get(symbol)
    return name is None or text in _TYPED.get(name, (name,))


class Keyboard:
    """A pyglet event handler. A character is taken from the text that its key types, so every layout has # and *.

    The text comes just after the press, or on macOS just before it. Auto-repeat types text with no new press.
    """

    def __init__(self, press: Callable[[str], None], close: Callable[[], object]) -> None:
        self._press = press
        self._close = close
        self._held: dict[int, str] = {}  # with what each key typed
        self._without_text: list[int] = []  # the last key, while its text may be yet to come
        self._early_text = ""  # whose key may be yet to come

    def on_key_press(self, symbol: int, modifiers: int) -> bool:
        text = self._early_text
        self._early_text = ""
        self._without_text = []
        if symbol == key.Q and modifiers & (key.MOD_CTRL | key.MOD_COMMAND):
            self._close()
        elif symbol not in self._held and symbol not in _modifiers():
            self._held[symbol] = ""
            if symbol in _key_names():
                self._press(_key_names()[symbol])
            if text and _may_type(symbol, text):
                self._typed(symbol, text)
            else:
                self._without_text = [symbol]
        return True  # handled: pyglet would close the window on Esc

    def on_text(self, text: str) -> None:
        if self._without_text and _may_type(self._without_text[0], text):
            self._typed(self._without_text.pop(), text)
        elif text not in self._held.values():
            self._early_text = text

    def on_key_release(self, symbol: int, modifiers: int) -> None:
        self._early_text = ""
        self._held.pop(symbol, None)
        if symbol in self._without_text:
            self._without_text = []
        if symbol in (key.LCOMMAND, key.RCOMMAND):  # macOS tells of no releases while Cmd is down
            self.on_deactivate()
        elif symbol in _modifiers():  # on X, the key that was pressed as # is now released as 3
            self._held = {held: text for held, text in self._held.items() if held in _key_names()}

    def on_deactivate(self) -> None:
        self._held.clear()
        self._without_text = []

    def end_of_events(self) -> None:
        """Early text is never in an earlier batch of events than its key."""
        self._early_text = ""

    def _typed(self, symbol: int, text: str) -> None:
        self._held[symbol] = text
        if symbol not in _key_names():
            self._press(text.casefold())
