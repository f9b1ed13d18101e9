"""Keeps a window on the projector's screen, and checks where it really is."""

import math
from collections.abc import Callable
from typing import Any

from stage.projection.desktops import Desktop
from stage.projection.screen_choice import NoScreenError, ScreenFinder
from stage.projection.screens import Screen, numbered

CHECK_S = 0.1
RELIST_S = 1.0  # while there is trouble, since a system may tell of a change before it has finished making it
SETTLE_S = 2.0  # for the desktop to put the window where it was asked to
RETRY_S = 10.0
PLACING = "its window is not on its screen; putting it back"
REFUSED = "its window is not allowed onto screen {}; check the desktop's rules for placing windows"


class WindowPlacer:
    """Also a pyglet event handler. With no `choice` the window is an ordinary one, and is only kept from vanishing."""

    def __init__(
        self,
        desktop: Desktop,
        window: Any,
        choice: ScreenFinder | None,
        before_placing: Callable[[], None] = lambda: None,
    ) -> None:
        """`before_placing` is called before the window is shown, moved or hidden."""
        self._before_placing = before_placing
        self.trouble = PLACING if choice else ""
        self.doubt = ""
        self.shown = choice is None
        self._desktop = desktop
        self._window = window
        self._choice = choice
        self.screen: Screen | None = None
        self._layout: object = None
        self._has_focus = False
        self._wants_focus = True
        self._check_t = -math.inf
        self._relist_t = -math.inf
        self._wait_t = -math.inf  # until then, the last attempt to place the window stands
        self._placing = False
        self._refused = False  # then the window is placed without the window manager

    def check(self, now: float) -> None:
        """Before every frame."""
        if self._choice:
            layout = self._desktop.layout()
            if layout != self._layout or (self.trouble and now >= self._relist_t):
                self._layout = layout
                self._relist_t = now + RELIST_S
                self._find_screen(self._choice)
        if now < self._check_t and not self._placing:
            return
        self._check_t = now + CHECK_S
        if self.screen:
            self._keep_on(self.screen, now)
        elif self._choice is None:
            self._keep_shown(now)

    def on_move(self, *_: object) -> None:
        self._check_t = -math.inf

    on_resize = on_hide = on_move

    def on_mouse_press(self, *_: object) -> None:
        if self._refused:  # no window manager gives it the keyboard
            self._window.activate()

    def on_activate(self) -> None:
        self._has_focus = True

    def on_deactivate(self) -> None:
        self._has_focus = False

    def _find_screen(self, choice: ScreenFinder) -> None:
        screens = numbered(self._desktop.screens())
        self._check_t = -math.inf
        try:
            screen = choice.find(screens)
        except NoScreenError as error:
            self._hide()
            self.screen = None
            self._wants_focus = False  # by the time that it returns, the operator is typing somewhere else
            self.trouble = str(error)
            return
        if self.screen is None or screen.box != self.screen.box:
            self._hide()
            self._wait_t = -math.inf
            self._refused = False
            self.trouble = PLACING
        self.screen = screen
        self.doubt = choice.doubt(screen, screens)

    def _keep_on(self, screen: Screen, now: float) -> None:
        if self.shown and self._desktop.locate(self._window) == screen.box:
            if self._placing and self._wants_focus:
                self._window.activate()
            elif not self._placing:
                self._wants_focus = self._has_focus
            self._placing = False
            self._wait_t = -math.inf
            self.trouble = ""
        elif now >= self._wait_t and self._placing:
            self._give_up(screen, now)
        elif now >= self._wait_t:
            self._place(screen, now)

    def _place(self, screen: Screen, now: float) -> None:
        self._before_placing()
        self._hide()
        if self._refused:
            self._desktop.overlay(self._window, screen.box)
        else:
            self._desktop.cover(self._window, screen.box, self._wants_focus)
        self.shown = True
        self._placing = True
        self._wait_t = now + SETTLE_S
        self.trouble = self.trouble or PLACING

    def _give_up(self, screen: Screen, now: float) -> None:
        self._hide()
        if self._refused:
            self._wants_focus = False
            self._wait_t = now + RETRY_S
            self.trouble = REFUSED.format(screen.number)
        self._refused = True

    def _keep_shown(self, now: float) -> None:
        if self._desktop.locate(self._window):
            self.trouble = ""
        elif now >= self._wait_t:
            self._before_placing()
            self._desktop.hide(self._window)
            self._window.set_visible(True)
            self._window.activate()
            self._wait_t = now + SETTLE_S
            self.trouble = "its window was hidden or closed; putting it back"

    def _hide(self) -> None:
        if self.shown:
            self._before_placing()
            self._desktop.hide(self._window)
            self._window.dispatch_event("on_deactivate")  # on X, a window that is gone hears of no more released keys
        self.shown = False
        self._placing = False
