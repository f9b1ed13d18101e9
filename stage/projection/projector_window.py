"""The projector's own window, which stays on its screen throughout a show."""

import logging
import sys
import time
from collections.abc import Callable
from typing import Any

from stage.errors import UserError
from stage.production.settings.equipment import ProjectorSettings
from stage.projection.outputs import ScreenWindow, choose_screen

log = logging.getLogger(__name__)
CHECK_S, SETTLE_S, RETRY_S = 0.1, 0.5, 1.0
X_DESTROY_NOTIFY = 17


class ProjectorWindow(ScreenWindow):
    """Only Ctrl+Q closes it. Moved, hidden or destroyed, it shows black until it is back on its screen."""

    def __init__(
        self,
        settings: ProjectorSettings,
        size: tuple[int, int],
        press: Callable[[str], None],
        notify: Callable[[str], None],
    ) -> None:
        self.trouble = ""  # a message with its cure; empty while the window is in place
        self._settings = settings
        self._wanted_size = size
        self._notify = notify
        self._screen = choose_screen(settings, size)
        self._home = self._screen and (self._screen.x, self._screen.y)
        self._gone = False
        self._settling = False
        self._next_check = time.monotonic() + SETTLE_S
        super().__init__("hypermask", size, self._screen, press)
        self._window.push_handlers(on_close=self._refuse_to_close, on_hide=self._on_hidden, on_show=self._on_shown)
        if sys.platform == "linux":  # pyglet has no event for a window that another program destroys
            self._window._event_handlers[X_DESTROY_NOTIFY] = self._on_hidden
        self.size = self._window.get_framebuffer_size()
        if abs(self.size[0] / self.size[1] - size[0] / size[1]) > 0.01:
            log.warning("projector: the screen is %dx%d, and the rig's is %dx%d; calibrate again", *self.size, *size)

    def poll(self) -> None:
        super().poll()
        if time.monotonic() < self._next_check:  # on X, pyglet does not tell of a fullscreen window's moves
            return
        self._next_check = time.monotonic() + CHECK_S
        if self._settling:
            self._settle()
        elif self.trouble:
            self._put_back()
        elif self._gone or (self._home and self._window.get_location() != self._home):
            self.trouble = "its window was moved or closed; putting it back"
            self._notify(self.trouble)

    def present(self) -> None:
        if self.trouble:
            self.begin()
        super().present()

    def _refuse_to_close(self) -> bool:
        self._notify("its window stays open during a show; Ctrl+Q ends the show")
        return True

    def _on_hidden(self, *_: object) -> None:
        self._gone = True

    def _on_shown(self) -> None:
        self._gone = False

    def _put_back(self) -> None:
        try:
            screen = choose_screen(self._settings, self._wanted_size, quiet=True)
        except UserError:  # the screen is not there, which is reported below
            screen = None
        if self._screen and (screen is None or (_is_main(screen) and not _is_main(self._screen))):
            self.trouble = "its screen has gone; check the projector's cable and power"  # never the operator's laptop
            self._next_check += RETRY_S
            return
        self._screen = screen
        self._window.set_fullscreen(not self._window.fullscreen)  # there and back: on X this makes a new window
        self._set_fullscreen(screen)
        self._settling = True
        self._next_check = time.monotonic() + SETTLE_S

    def _settle(self) -> None:
        """Accept where the desktop has put the window, since a window's coordinates may not match the screens'."""
        self.trouble = ""
        self._gone = False
        self._settling = False
        if self._screen:
            self._home = self._window.get_location()
            if self._home != (self._screen.x, self._screen.y):
                self._notify("its window may be on the wrong screen; check projector.screen")


def _is_main(screen: Any) -> bool:
    return (screen.x, screen.y) == (0, 0)
