"""Screens and windows on Windows. pyglet declares itself aware of each screen's scaling, so all sizes are in pixels."""

import ctypes
from importlib import import_module
from typing import Any

import pyglet

from stage.projection.bindings import wgl
from stage.projection.screens import Box, Screen

LAYOUT_METRICS = (0, 1, 76, 77, 78, 79, 80)  # the main screen's size, the desktop's box, and the number of screens
LAPTOP_OUTPUTS = (6, 11, 13, 0x80000000)  # DISPLAYCONFIG_OUTPUT_TECHNOLOGY: LVDS, two embedded kinds, and INTERNAL
HWND_TOP, HWND_TOPMOST = 0, -1
SW_HIDE, SW_SHOWNOACTIVATE = 0, 4
SWP_NOACTIVATE = 0x10


class WindowsDesktop:
    def __init__(self) -> None:
        self._user32 = import_module("pyglet.libs.win32")._user32

    def screens(self) -> list[Screen]:
        listed: list[Any] = pyglet.display.get_display().get_screens()
        return [
            Screen(
                name=each.get_monitor_name(),
                box=(each.x, each.y, each.width, each.height),
                # A device's name, such as DISPLAY2, may pass to another screen when one is unplugged.
                ids=frozenset({f"{each.get_display_id()} {each.get_monitor_name()}"}),
                main=bool(each.is_primary),
                built_in=_is_built_in(each),
            )
            for each in listed
        ]

    def layout(self) -> object:
        return [self._user32.GetSystemMetrics(metric) for metric in LAYOUT_METRICS]

    def cover(self, window: Any, box: Box, focus: bool) -> None:
        self._show(window, box, HWND_TOP)
        window.context.set_vsync(True)  # pyglet turns it off for any window that is not in its own fullscreen

    def overlay(self, window: Any, box: Box) -> None:
        self._show(window, box, HWND_TOPMOST)

    def hide(self, window: Any) -> None:
        self._user32.ShowWindow(window._hwnd, SW_HIDE)

    def locate(self, window: Any) -> Box | None:
        if not self._user32.IsWindowVisible(ctypes.c_void_p(window._hwnd)):
            return None
        left, top = window.get_location()  # far off the desktop while it is minimised
        width, height = window.get_framebuffer_size()
        return left, top, width, height

    def release_context(self) -> None:
        wgl.wglMakeCurrent(None, None)

    def _show(self, window: Any, box: Box, order: int) -> None:
        self._user32.SetWindowPos(window._hwnd, order, *box, SWP_NOACTIVATE)
        self._user32.ShowWindow(window._hwnd, SW_SHOWNOACTIVATE)
        # Again, because pyglet moves a window that arrives on a screen of another scaling to where Windows suggests.
        self._user32.SetWindowPos(window._hwnd, order, *box, SWP_NOACTIVATE)


def _is_built_in(screen: Any) -> bool:
    path = screen._get_display_config_path()
    return path is not None and path.targetInfo.outputTechnology & 0xFFFFFFFF in LAPTOP_OUTPUTS
