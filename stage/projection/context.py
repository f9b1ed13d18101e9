"""Opens OpenGL. The first window of a process chooses between a screen and EGL for all that follow."""

import os
import sys
from contextlib import suppress
from typing import Any

import pyglet

from stage.errors import UserError
from stage.projection.bindings import xlib
from stage.projection.quitting import quit_by_signal

LINUX_CURE = "install Mesa: sudo apt-get install libegl1 libgl1 libglu1-mesa libgl1-mesa-dri"


def has_screen() -> bool:
    return sys.platform != "linux" or bool(os.environ.get("DISPLAY"))


def start(headless: bool) -> None:
    """Opening a window does this. Call it earlier to refuse a missing screen before any slow work.

    Off Linux, headless means a hidden window.
    """
    if not headless and not has_screen():
        raise UserError("there is no screen (DISPLAY is not set); add --headless to work without one")
    if "pyglet.gl" not in sys.modules:
        pyglet.options.headless = headless and sys.platform == "linux"
        if (os.cpu_count() or 1) <= 2:  # Mesa's software threads would fight ours for the cores, and make frames late
            os.environ.setdefault("LP_NUM_THREADS", "0")
        if not headless and sys.platform == "linux":
            with suppress(ImportError):  # opening a window then says what is missing
                xlib.XInitThreads()  # several projectors draw on several threads; libX11 before 1.8 has to be told
        pyglet.options.shadow_window = False
        pyglet.options.debug_gl = False  # it would call glGetError after every call
    if pyglet.compat_platform == "darwin":
        quit_by_signal()


def open_window(**options: Any) -> Any:
    """A pyglet window whose OpenGL 3.3 core context is current."""
    try:
        from pyglet import gl, window

        config = gl.Config(major_version=3, minor_version=3, forward_compatible=True, double_buffer=True, depth_size=24)  # type: ignore[abstract]
        return window.Window(config=config, **options)
    except Exception as error:  # pyglet raises a different class on each platform, and ImportError for a library
        cure = LINUX_CURE if sys.platform == "linux" else "update the graphics driver"
        raise UserError(f"OpenGL 3.3 could not be started ({error}); {cure}") from error


def open_offscreen() -> Any:
    """A context for drawing into textures only. Close it when done."""
    start(headless=True)
    return open_window(width=16, height=16, visible=False, vsync=False)
