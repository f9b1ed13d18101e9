"""Where the projector's frames go: a window on a screen, or a texture."""

import logging
from collections.abc import Callable
from typing import Any, Protocol

import cv2
import numpy as np
import pyglet

from stage.errors import UserError, suggest
from stage.geometry import Image
from stage.production.settings.equipment import ProjectorSettings
from stage.projection.bindings import gl
from stage.projection.context import open_window, start
from stage.projection.gpu import Canvas, Program, Texture, begin_drawing, screen_quad
from stage.projection.keyboard import Keyboard

log = logging.getLogger(__name__)
Box = tuple[int, int, int, int]  # left, top, width, height


class Output(Protocol):
    size: tuple[int, int]

    @property
    def closed(self) -> bool: ...

    def poll(self) -> None:
        """Hand over the keys that were pressed."""

    def begin(self) -> None:
        """Bind the frame and clear it to black."""

    def present(self) -> None:
        """Return when the frame has left for the screen."""


class Offscreen:
    closed = False

    def __init__(self, size: tuple[int, int]) -> None:
        self.size = size
        self.canvas = Canvas(size)

    def poll(self) -> None:
        pass

    def begin(self) -> None:
        self.canvas.begin()

    def present(self) -> None:
        gl.glFinish()


class ScreenWindow:
    """Esc is the panic key and never closes it; Ctrl+Q or its close button does."""

    def __init__(self, title: str, size: tuple[int, int], screen: Any | None, press: Callable[[str], None]) -> None:
        """Fullscreen on `screen`, or with None an ordinary window of `size`."""
        start(headless=False)
        self.closed = False
        self._copy: tuple[Program, Any, Texture] | None = None
        if screen is None:
            self._window = open_window(width=size[0], height=size[1], caption=title, resizable=True, vsync=True)
        else:
            # Some systems ignore `screen`, and go fullscreen wherever the window stands.
            self._window = open_window(width=320, height=200, caption=title, screen=screen, vsync=True, visible=False)
            self._window.set_location(screen.x + 50, screen.y + 50)
            self._window.set_visible()
            self._set_fullscreen(screen)
        self._keyboard = Keyboard(press, self._ask_to_close)
        self._window.push_handlers(self._keyboard, on_close=self._ask_to_close)
        self._window.switch_to()
        self._window.activate()
        self.size: tuple[int, int] = self._window.get_framebuffer_size()
        self.begin()
        self.present()

    def _set_fullscreen(self, screen: Any | None) -> None:
        """Go fullscreen, or with None back to a window."""
        self._window.switch_to()
        self._window.get_location()  # a round trip, so that every event of the old window has arrived
        self._window.dispatch_events()  # pyglet would take the size in one of them for that of the new window
        self._window.set_fullscreen(screen is not None, screen=screen)
        self._window.set_mouse_visible(screen is None)
        self._window.switch_to()

    def _ask_to_close(self) -> bool:
        self.closed = True
        return True

    def poll(self) -> None:
        self._window.dispatch_events()
        self.size = self._window.get_framebuffer_size()

    def begin(self) -> None:
        begin_drawing(0, self.size)

    def present(self) -> None:
        self._window.flip()
        gl.glFinish()  # or the driver would queue frames, and add a delay that we could not measure

    def show(self, picture: Image) -> None:
        """Present an RGB picture, always of the same size, as large as fits."""
        self.poll()
        height, width = picture.shape[:2]
        self._copy = self._copy or (Program("copy.vert", "copy.frag"), screen_quad(), Texture((width, height)))
        program, quad, texture = self._copy
        texture.write(picture)
        self.begin()
        scale = min(self.size[0] / width, self.size[1] / height)
        shown = round(width * scale), round(height * scale)
        gl.glViewport((self.size[0] - shown[0]) // 2, (self.size[1] - shown[1]) // 2, *shown)
        program.use()
        program.set_textures(picture=texture)
        quad.draw()
        self.present()

    def close(self) -> None:
        self._window.close()


def read_box(box: Box, frame_height: int) -> Image:
    """Part of the bound frame, as BGR."""
    left, top, width, height = box
    rows = np.zeros((height, width, 4), np.uint8)
    gl.glReadPixels(left, frame_height - top - height, width, height, gl.GL_RGBA, gl.GL_UNSIGNED_BYTE, rows.ctypes.data)
    return np.asarray(cv2.cvtColor(rows, cv2.COLOR_RGBA2BGR), np.uint8)[::-1]


def screens() -> dict[str, Any]:
    """The screens by a description that starts with their number. The main one is first."""
    start(headless=False)
    try:
        display = pyglet.display.get_display()
        main = display.get_default_screen()
        found = sorted(display.get_screens(), key=lambda screen: (screen.x, screen.y) != (main.x, main.y))
    except Exception as error:  # pyglet raises a different class on each platform
        raise UserError(f"the screen cannot be opened ({error}); add --headless to work without one") from error
    return {f"{number}: {_name(s)} {s.width}x{s.height}": s for number, s in enumerate(found, 1)}


def choose_screen(settings: ProjectorSettings, size: tuple[int, int], quiet: bool = False) -> Any | None:
    """By number or name. `auto` picks a screen other than the main one, of the projector's size if there is one."""
    if not settings.fullscreen:
        return None
    found = screens()
    wanted = settings.screen.casefold()
    if wanted == "auto":
        if len(found) == 1 and not quiet:
            log.warning("projector: there is only one screen, so the face is shown on it; Ctrl+Q ends the show")
        others = list(found.values())[1:] or list(found.values())
        return next((screen for screen in others if (screen.width, screen.height) == size), others[-1])
    for description, screen in found.items():
        if description.startswith(f"{wanted}:") if wanted.isdecimal() else wanted in description.casefold():
            return screen
    raise UserError(f"projector.screen: there is no screen {settings.screen}; {suggest(settings.screen, found)}")


def _name(screen: Any) -> str:
    try:
        return str(screen.get_monitor_name())
    except (AttributeError, NotImplementedError):
        return "screen"
