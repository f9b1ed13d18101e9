"""Key events in the order of X and Windows, and in that of macOS, where pyglet's text view hears them first."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stage.projection.bindings import key
from stage.projection.keyboard import Keyboard

pytestmark = pytest.mark.usefixtures("opengl")  # pyglet's names for keys cannot be imported without a display or EGL
KEYS = {  # pyglet's name: its text, and our name
    "1": ("1", "1"),
    "2": ("2", "2"),
    "3": ("#", "#"),
    "B": ("B", "b"),
    "NUM_4": ("4", "4"),
    "NUM_DECIMAL": (",", "."),
    "NUM_ENTER": ("", "enter"),
    "ENTER": ("\r", "enter"),
    "SPACE": (" ", "space"),
    "ESCAPE": ("", "escape"),
    "LSHIFT": ("", None),
}
EVENTS = st.tuples(st.sampled_from(sorted(KEYS)), st.sampled_from(["down", "down", "up"]), st.booleans())


@pytest.mark.parametrize("text_first", [False, True])
@given(st.lists(EVENTS, min_size=8, max_size=40))
def test_each_press_counts_once_however_keys_overlap_and_repeat(text_first, events):
    heard = []
    expected = []
    held = set()
    keyboard = Keyboard(heard.append, close=pytest.fail)
    for name, action, frame_ends in events:
        symbol = ord(name) if name.isdigit() else getattr(key, name)
        text, meaning = KEYS[name]
        if action == "up":
            if name in held and (meaning or held == {name}):
                held.remove(name)
                keyboard.on_key_release(symbol, 0)
            continue
        if text and text_first:
            keyboard.on_text(text)
        if name not in held:  # otherwise it is auto-repeat
            held.add(name)
            expected += [meaning] if meaning else []
            keyboard.on_key_press(symbol, 0)
        if text and not text_first:
            keyboard.on_text(text)
        if frame_ends:
            keyboard.end_of_events()
    assert heard == expected


def test_a_key_whose_release_cmd_hid_works_again():
    heard = []
    keyboard = Keyboard(heard.append, close=lambda: heard.append("closed"))
    keyboard.on_key_press(key.LCOMMAND, key.MOD_COMMAND)
    keyboard.on_key_press(ord("1"), key.MOD_COMMAND)
    keyboard.on_key_release(key.LCOMMAND, 0)
    keyboard.on_text("1")
    keyboard.on_key_press(ord("1"), 0)
    keyboard.on_key_press(key.Q, key.MOD_COMMAND)
    assert heard == ["1", "closed"]
