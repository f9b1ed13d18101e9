"""The projector's own window, which is on the projector's screen or nowhere."""

import time
from collections.abc import Callable

from stage.errors import UserError
from stage.production.settings.equipment import ProjectorSettings
from stage.projection.desktops import this_desktop
from stage.projection.outputs import ScreenWindow
from stage.projection.screen_choice import ScreenChoice, ScreenFinder
from stage.projection.screens import Screen
from stage.projection.window_placer import PLACING, WindowPlacer

FIRST_PLACING_S = 5.0


class ProjectorWindow(ScreenWindow):
    """It shows black whenever it is not known to be in place. Only Ctrl+Q closes it, unless it is `closable`."""

    def __init__(
        self,
        settings: ProjectorSettings,
        size: tuple[int, int],
        press: Callable[[str], None],
        notify: Callable[[str], None],
        *,
        title: str = "hypermask",
        closable: bool = False,
        choice: ScreenFinder | None = None,
    ) -> None:
        """`choice` is for one of several projectors."""
        if settings.screen.isdecimal() and int(settings.screen) == 0 and settings.fullscreen:
            raise UserError("projector.screen: there is no screen 0; `hypermask doctor` shows each screen's number")
        desktop = this_desktop()
        super().__init__(title, size, press, borderless=settings.fullscreen, vsync=True)
        choice = (choice or ScreenChoice(settings.screen, size)) if settings.fullscreen else None
        self._placer = WindowPlacer(desktop, self._window, choice, self._before_placing)
        self._notify = notify
        self._told = ""
        self._window.push_handlers(self._placer)
        if not closable:
            self._window.push_handlers(on_close=self._refuse_to_close)
        if settings.fullscreen:
            self._window.set_mouse_visible(False)
        self._wait_for_place()

    @property
    def trouble(self) -> str:
        """A message with its cure; empty while the window is in place."""
        return self._placer.trouble

    @property
    def showing(self) -> bool:
        return not self.trouble

    @property
    def screen(self) -> Screen | None:
        return self._placer.screen

    @property
    def doubt(self) -> str:
        """Why the screen that it is on may not be the right one, or nothing."""
        return self._placer.doubt

    def poll(self) -> None:
        size = self.size
        self._follow()
        if self.trouble:  # a size that the desktop gives it on the way is not the projector's
            self.size = size
        message = self.trouble or self.doubt
        if message and message != self._told:
            self._notify(message)
        self._told = message

    def present(self) -> None:
        self.swap_wait_s = 0.0
        if not self.trouble:
            super().present()
        elif self._placer.shown:  # some drivers take a second to swap a hidden window's buffers
            self.begin()
            super().present()

    def _before_placing(self) -> None:
        pass

    def _follow(self) -> None:
        super().poll()
        self._placer.check(time.monotonic())

    def _wait_for_place(self) -> None:
        """So that `size` is the screen's from the start."""
        size = self.size
        deadline = time.monotonic() + FIRST_PLACING_S
        self._follow()
        while self.trouble == PLACING and time.monotonic() < deadline:
            self.present()
            time.sleep(0.01)
            self._follow()
        self.size = size
        self.poll()
        self.begin()
        self.present()

    def _refuse_to_close(self) -> bool:
        self._notify("its window stays open during a show; Ctrl+Q ends the show")
        return True
