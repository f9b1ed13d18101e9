"""Where the projector's frames go: a window on a screen, or a texture."""

import sys
import time
from collections.abc import Callable
from typing import Any, Protocol

import cv2
import numpy as np
import pyglet

from stage.geometry import Image
from stage.projection.bindings import gl
from stage.projection.context import open_window, start
from stage.projection.gpu import Canvas, Program, Texture, begin_drawing, in_software, screen_quad
from stage.projection.keyboard import Keyboard
from stage.projection.screens import Box


class Output(Protocol):
    size: tuple[int, int]

    @property
    def closed(self) -> bool: ...

    @property
    def showing(self) -> bool:
        """False while its frames reach no projector."""

    @property
    def swap_wait_s(self) -> float | None:
        """How long the last `present` waited for the driver, once the picture was drawn. None without a screen."""

    def poll(self) -> None:
        """Hand over the keys that were pressed."""

    def begin(self) -> None:
        """Bind the frame and clear it to black."""

    def present(self) -> None:
        """Return when the frame has left for the screen."""


class Offscreen:
    closed = False
    showing = True
    swap_wait_s = None

    def __init__(self, size: tuple[int, int]) -> None:
        self.size = size
        self.canvas = Canvas(size)
        self._black = np.zeros((size[1], size[0], 4), np.uint8) if in_software() else None

    def poll(self) -> None:
        pass

    def begin(self) -> None:
        if self._black is None:
            self.canvas.begin()
        else:  # Mesa copies a picture in a third of the time that it takes to clear one
            self.canvas.texture.write_rows(self._black)
            self.canvas.resume()

    def present(self) -> None:
        gl.glFinish()


class ScreenWindow:
    """Esc is the panic key and never closes it; Ctrl+Q or its close button does."""

    def __init__(
        self,
        title: str,
        size: tuple[int, int],
        press: Callable[[str], None],
        *,
        borderless: bool = False,
        vsync: bool = False,
    ) -> None:
        """An ordinary window; or a borderless one, which is hidden until a `Desktop` places it.

        Only a projector's window should have `vsync`: any other that waited for its screen would hold up the show.
        """
        start(headless=False)
        self.closed = False
        self.swap_wait_s = 0.0
        self._copy: tuple[Program, Any, Texture] | None = None
        kind = {"style": "borderless", "visible": False} if borderless else {"resizable": True}
        self._window = open_window(width=size[0], height=size[1], caption=title, vsync=vsync, **kind)
        self._keyboard = Keyboard(press, self._ask_to_close)
        self._window.push_handlers(self._keyboard, on_close=self._ask_to_close)
        self.size: tuple[int, int] = size if borderless else self._window.get_framebuffer_size()
        if not borderless:
            self.begin()
            self._window.flip()

    @property
    def showing(self) -> bool:
        return True

    def make_current(self) -> None:
        """Only needed where there are several windows."""
        if pyglet.gl.current_context is not self._window.context:
            self._window.context.set_current()

    def _ask_to_close(self) -> bool:
        self.closed = True
        return True

    def poll(self) -> None:
        self._window.dispatch_events()
        self._keyboard.end_of_events()
        if sys.platform == "linux":  # pyglet would drop the next press of a key whose release it missed
            getattr(self._window, "pressed_keys", set()).clear()
        self.size = self._window.get_framebuffer_size()

    def begin(self) -> None:
        begin_drawing(0, self.size)
        gl.glFlush()  # so that the graphics card draws the face while we wait to read the pose

    def present(self) -> None:
        gl.glFinish()  # to tell the drawing's time from the wait for the screen
        drawn = time.perf_counter()
        self._window.flip()
        gl.glFinish()  # many drivers wait for the refresh only here
        self.swap_wait_s = time.perf_counter() - drawn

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
        self._window._mapped = False  # or on X, pyglet waits for ever to unmap a window that has just vanished
        self._window.close()


def read_box(box: Box, frame_height: int) -> Image:
    """Part of the bound frame, as BGR."""
    left, top, width, height = box
    rows = np.zeros((height, width, 4), np.uint8)
    gl.glReadPixels(left, frame_height - top - height, width, height, gl.GL_RGBA, gl.GL_UNSIGNED_BYTE, rows.ctypes.data)
    return np.asarray(cv2.cvtColor(rows, cv2.COLOR_RGBA2BGR), np.uint8)[::-1]
