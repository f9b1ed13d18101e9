"""Screens and windows on X, by RandR and the Extended Window Manager Hints."""

import ctypes
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pyglet

from stage.projection.bindings import glx, xlib, xrandr
from stage.projection.screens import Box, Screen

LAPTOP_OUTPUTS = ("edp", "lvds", "dsi")
RANDR_DISCONNECTED = 1
RANDR_CHANGES = 0b111  # of the screen, a CRTC or an output
ALL_WORKSPACES = 0xFFFFFFFF


class LinuxDesktop:
    def __init__(self) -> None:
        display: Any = pyglet.display.get_display()
        self._display = display
        self._x = display._display
        self._root = xlib.XDefaultRootWindow(self._x)
        self._changes = 0
        self._listener = xlib.XOpenDisplay(None)  # pyglet drops unknown events from its own connection
        self._has_randr = False
        with suppress(ImportError):
            xrandr.lib.XRRSelectInput(self._listener, ctypes.c_ulong(self._root), RANDR_CHANGES)
            xlib.XSync(self._listener, False)
            self._has_randr = True

    def screens(self) -> list[Screen]:
        found = self._outputs() if self._has_randr else []
        if not found:
            for index, each in enumerate(self._display.get_screens()):
                box = each.x, each.y, each.width, each.height
                found.append(Screen(name="Unknown", box=box, ids=frozenset({str(index)}), sole_output=True))
        if not any(screen.main for screen in found):
            found[0] = replace(found[0], main=True)
        return found

    def layout(self) -> object:
        while xlib.XPending(self._listener):
            xlib.XNextEvent(self._listener, xlib.XEvent())
            self._changes += 1
        return self._changes

    def cover(self, window: Any, box: Box, focus: bool) -> None:
        # A window manager goes fullscreen where the window stands, and keeps only a position that is "the user's".
        hints = xlib.XSizeHints(flags=xlib.USPosition | xlib.USSize)
        hints.x, hints.y, hints.width, hints.height = box
        xlib.XSetWMNormalHints(self._x, window._window, ctypes.byref(hints))
        self._set(window, "_NET_WM_STATE", "ATOM", [self._atom("_NET_WM_STATE_FULLSCREEN")])
        self._set(window, "_NET_WM_DESKTOP", "CARDINAL", [ALL_WORKSPACES])
        self._set(window, "_NET_WM_BYPASS_COMPOSITOR", "CARDINAL", [1])  # a compositor adds a frame of delay
        if not focus and self._another_has_focus(window):
            self._set(window, "_NET_WM_USER_TIME", "CARDINAL", [0])
        self._show(window, box)

    def overlay(self, window: Any, box: Box) -> None:
        unmanaged = xlib.XSetWindowAttributes(override_redirect=True)
        xlib.XChangeWindowAttributes(self._x, window._window, xlib.CWOverrideRedirect, ctypes.byref(unmanaged))
        self._show(window, box)

    def hide(self, window: Any) -> None:
        # A new X window under the same OpenGL context: the old one may have been destroyed, and a window manager
        # would go on changing one that was only unmapped.
        window._visible = False
        window._recreate(["resizable"])
        xlib.XFlush(self._x)

    def locate(self, window: Any) -> Box | None:
        found = xlib.XWindowAttributes()
        exists = xlib.XGetWindowAttributes(self._x, window._window, ctypes.byref(found))
        if not exists or found.map_state != xlib.IsViewable:
            return None
        left, top = window.get_location()
        return left, top, found.width, found.height

    def release_context(self) -> None:
        glx.glXMakeContextCurrent(self._x, 0, 0, None)

    def _show(self, window: Any, box: Box) -> None:
        """pyglet's `set_visible` would wait for the window manager, and drop other windows' events meanwhile."""
        xlib.XSelectInput(self._x, window._window, window._default_event_mask)
        xlib.XMoveResizeWindow(self._x, window._window, *box)
        xlib.XMapRaised(self._x, window._window)
        xlib.XFlush(self._x)

    def _outputs(self) -> list[Screen]:
        """In pyglet's order. Its own list has the server probe every socket, which can freeze the picture."""
        resources = xrandr.XRRGetScreenResourcesCurrent(self._x, self._root)
        if not resources:
            return []
        primary = xrandr.XRRGetOutputPrimary(self._x, self._root)
        outputs = resources.contents.outputs[: resources.contents.noutput]
        found = []
        for output in outputs:
            if screen := self._output(resources, output):
                found.append(replace(screen, main=output == primary, sole_output=len(outputs) == 1))
        xrandr.XRRFreeScreenResources(resources)
        return found

    def _output(self, resources: Any, output: int) -> Screen | None:
        info = xrandr.XRRGetOutputInfo(self._x, resources, output)
        if not info:
            return None
        name = info.contents.name.decode(errors="replace")
        connected = info.contents.connection != RANDR_DISCONNECTED
        crtc = info.contents.crtc and xrandr.XRRGetCrtcInfo(self._x, resources, info.contents.crtc)
        xrandr.XRRFreeOutputInfo(info)
        if not crtc:
            return None
        box = crtc.contents.x, crtc.contents.y, crtc.contents.width, crtc.contents.height
        xrandr.XRRFreeCrtcInfo(crtc)
        built_in = name.casefold().startswith(LAPTOP_OUTPUTS)
        screen = Screen(name=name, box=box, ids=frozenset({name}), built_in=built_in, connected=connected)
        return screen if min(box[2:]) > 0 else None

    def _another_has_focus(self, window: Any) -> bool:
        data, count, _ = window.get_single_property(self._root, self._atom("_NET_ACTIVE_WINDOW"), self._atom("WINDOW"))
        active = ctypes.cast(data, ctypes.POINTER(ctypes.c_ulong))[0] if count else 0
        xlib.XFree(data)
        # It may still name the window that `hide` has just destroyed.
        return bool(active and xlib.XGetWindowAttributes(self._x, active, ctypes.byref(xlib.XWindowAttributes())))

    def _atom(self, name: str) -> int:
        return int(xlib.XInternAtom(self._x, name.encode(), False))

    def _set(self, window: Any, name: str, kind: str, values: Sequence[int]) -> None:
        data = ctypes.cast((ctypes.c_ulong * len(values))(*values), ctypes.POINTER(ctypes.c_ubyte))
        atoms = self._atom(name), self._atom(kind)
        xlib.XChangeProperty(self._x, window._window, *atoms, 32, xlib.PropModeReplace, data, len(values))
