"""Lists the screens and places windows, on each system.

pyglet's own fullscreen is not used. On X it lets the window manager choose the screen, and confines the mouse to it. On
macOS it is displaced where two screens differ in height. Everywhere it takes the keyboard each time that it is shown.
"""

import sys
from functools import cache
from typing import Any, Protocol

from stage.errors import UserError
from stage.projection.context import start
from stage.projection.desktops.linux import LinuxDesktop
from stage.projection.desktops.macos import MacDesktop
from stage.projection.desktops.windows import WindowsDesktop
from stage.projection.screens import Box, Screen, numbered


class Desktop(Protocol):
    """Each `window` is one of pyglet's, opened borderless and hidden."""

    def screens(self) -> list[Screen]:
        """In the system's order, with no numbers."""

    def layout(self) -> object:
        """A value that changes when the screens do. It is cheap enough for every frame."""

    def cover(self, window: Any, box: Box, focus: bool) -> None:
        """Ask for the window to fill the screen at `box`. Without `focus`, the keyboard is left where it is."""

    def overlay(self, window: Any, box: Box) -> None:
        """Show the window at `box`, above all others, and leave the keyboard where it is."""

    def hide(self, window: Any) -> None:
        """Take the window away, and give up the keyboard."""

    def locate(self, window: Any) -> Box | None:
        """Where the window really is, or None if it is not shown."""

    def release_context(self) -> None:
        """Leave this thread with no OpenGL context, so that another thread can take the one that it had."""


@cache
def this_desktop() -> Desktop:
    start(headless=False)
    systems: dict[str, type[Desktop]] = {"darwin": MacDesktop, "win32": WindowsDesktop}
    try:
        return systems.get(sys.platform, LinuxDesktop)()
    except Exception as error:  # pyglet raises a different class on each platform
        raise UserError(f"the screen cannot be opened ({error}); add --headless to work without one") from error


def list_screens() -> list[Screen]:
    return numbered(this_desktop().screens())
