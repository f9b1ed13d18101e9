"""Shows each screen's number in its corner, to choose the projector's by."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

import cv2
import numpy as np
import pyglet

from stage.geometry import Image
from stage.projection.desktops import list_screens, this_desktop
from stage.projection.outputs import ScreenWindow
from stage.projection.screens import Box, Screen

SIDE = 320  # of the picture
SHARE = 0.22  # of the screen's height
MARGIN = 0.08  # likewise; clear of a task bar or the Dock
REDRAW_S = 0.25
PAPER, INK = (24, 40, 96), (255, 255, 255)


class ScreenNumbers:
    """Small windows that never take the keyboard. They leave the current OpenGL context current."""

    def __init__(self) -> None:
        self._labels: list[_Label] = []
        self._layout: object = None
        self._redraw_t = -math.inf

    def show(self) -> None:
        """Call it at every frame. It follows the screens as they come and go."""
        if time.monotonic() < self._redraw_t:
            return
        layout = this_desktop().layout()
        if layout != self._layout:
            self.close()
        with _keeping_context():
            if not self._labels:
                self._layout = layout
                self._labels = [_Label(screen) for screen in list_screens()]
            for label in self._labels:
                label.draw()
        self._redraw_t = time.monotonic() + REDRAW_S

    def close(self) -> None:
        if self._labels:
            with _keeping_context():
                while self._labels:
                    self._labels.pop().close()


class _Label(ScreenWindow):
    def __init__(self, screen: Screen) -> None:
        self._box = _corner(screen.box)
        self._picture = _picture(screen)
        super().__init__(f"hypermask: screen {screen.number}", self._box[2:], lambda _: None, borderless=True)
        self._window.set_vsync(False)

    def draw(self) -> None:
        this_desktop().overlay(self._window, self._box)  # each time, since the projector's window may have risen
        self._window.switch_to()
        self.show(self._picture)


@contextmanager
def _keeping_context() -> Iterator[None]:
    current = pyglet.gl.current_context
    try:
        yield
    finally:
        # Not if it was the context of a label that has just been closed.
        if current and any(window.context is current for window in pyglet.app.windows):
            current.set_current()


def _corner(screen: Box) -> Box:
    left, top, _, height = screen
    side = round(SHARE * height)
    inset = side + round(MARGIN * height)
    return left + round(MARGIN * height), top + height - inset, side, side


def _picture(screen: Screen) -> Image:
    picture = np.full((SIDE, SIDE, 3), PAPER, np.uint8)
    cv2.rectangle(picture, (0, 0), (SIDE - 1, SIDE - 1), INK, 8)
    _write(picture, str(screen.number), middle=0.42, height=0.5, thickness=16)
    _write(picture, "mirrored" if screen.mirrored else "{}x{}".format(*screen.box[2:]), 0.84, 0.1, 2)
    return picture


def _write(picture: Image, text: str, middle: float, height: float, thickness: int) -> None:
    font = cv2.FONT_HERSHEY_SIMPLEX
    scale = cv2.getFontScaleFromHeight(font, round(height * SIDE), thickness)
    (wide, tall), _ = cv2.getTextSize(text, font, scale, thickness)
    origin = (SIDE - wide) // 2, round(middle * SIDE + tall / 2)
    cv2.putText(picture, text, origin, font, scale, INK, thickness, cv2.LINE_AA)
