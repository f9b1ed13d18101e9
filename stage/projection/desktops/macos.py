"""Screens and windows on macOS. Quartz measures down from the main screen's top, and AppKit up from its bottom."""

import ctypes
from typing import Any

import pyglet

from stage.projection.bindings import cocoapy
from stage.projection.screens import Box, Screen

MOST_SCREENS = 32
ABOVE_MENU_BAR = 25  # NSStatusWindowLevel
ON_EVERY_SPACE = 1 | 16 | 256  # NSWindowCollectionBehavior: CanJoinAllSpaces, Stationary and FullScreenAuxiliary


class MacDesktop:
    def screens(self) -> list[Screen]:
        quartz = cocoapy.quartz
        listed: list[Any] = pyglet.display.get_display().get_screens()
        return [
            Screen(
                name=each.get_monitor_name(),
                box=(each.x, each.y, each.width, each.height),
                ids=frozenset({str(each.get_display_id())}),
                scale=each.get_scale() if each.get_nsscreen() else 1,  # AppKit hears of a new screen after Quartz
                main=each.get_display_id() == quartz.CGMainDisplayID(),
                built_in=bool(quartz.CGDisplayIsBuiltin(each.get_display_id())),
            )
            for each in listed
        ]

    def layout(self) -> object:
        displays = (ctypes.c_uint32 * MOST_SCREENS)()
        count = ctypes.c_uint32()
        cocoapy.quartz.CGGetActiveDisplayList(MOST_SCREENS, displays, ctypes.byref(count))
        return [(each, _box(cocoapy.quartz.CGDisplayBounds(each))) for each in displays[: count.value]]

    def cover(self, window: Any, box: Box, focus: bool) -> None:
        self._show(window, box, ABOVE_MENU_BAR)

    def overlay(self, window: Any, box: Box) -> None:
        self._show(window, box, ABOVE_MENU_BAR + 1)

    def hide(self, window: Any) -> None:
        window._nswindow.orderOut_(None)
        if _application().isActive():  # with no window it would still keep the keyboard
            _application().hide_(None)

    def locate(self, window: Any) -> Box | None:
        if not window._nswindow.isVisible() or _application().isHidden():
            return None
        return _flipped(_box(window._nswindow.frame()))

    def release_context(self) -> None:
        cocoapy.ObjCClass("NSOpenGLContext").clearCurrentContext()

    def _show(self, window: Any, box: Box, level: int) -> None:
        window.screen.restore_mode = lambda: None  # on closing, pyglet would undo the user's changes to the screen
        native = window._nswindow
        native.setLevel_(level)
        native.setCollectionBehavior_(ON_EVERY_SPACE)
        native.setHasShadow_(False)
        native.setFrame_display_(cocoapy.NSMakeRect(*_flipped(box)), True)
        if _application().isHidden():
            _application().unhideWithoutActivation()
        native.orderFrontRegardless()
        window.context.update_geometry()


def _application() -> Any:
    return cocoapy.ObjCClass("NSApplication").sharedApplication()


def _box(rect: Any) -> Box:
    return round(rect.origin.x), round(rect.origin.y), round(rect.size.width), round(rect.size.height)


def _flipped(box: Box) -> Box:
    """From Quartz's coordinates to AppKit's, or back."""
    main_height = _box(cocoapy.quartz.CGDisplayBounds(cocoapy.quartz.CGMainDisplayID()))[3]
    left, y, width, height = box
    return left, main_height - y - height, width, height
