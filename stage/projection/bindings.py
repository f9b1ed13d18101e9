"""pyglet's modules, each imported when one of its names is first used.

Importing `pyglet.gl` or `pyglet.window` chooses between a screen and EGL for good, and fails where there is neither.
Through these stand-ins that happens when a window is opened, so our modules can be imported in any order.
pyglet has stand-ins of its own, but they cost a Python call at every use; these keep each name once it is found.
"""

import ctypes
import importlib
import sys
from typing import TYPE_CHECKING, Any

__all__ = ["gl", "key", "shader"]

# These only set state. ctypes would give up the interpreter's lock for each of some 150 such calls in a frame, and a
# busy thread would keep it for a whole switch interval.
_QUICK_CALLS = (
    "glActiveTexture",
    "glBindBuffer",
    "glBindTexture",
    "glBindVertexArray",
    "glBlendFunc",
    "glClearColor",
    "glCullFace",
    "glDepthMask",
    "glDisable",
    "glEnable",
    "glPixelStorei",
    "glUniform",
    "glUseProgram",
    "glViewport",
)


def _keeping_the_lock(function: Any) -> Any:
    """Left alone are pyglet's stand-ins for functions that it finds later, and 32-bit Windows' way of calling."""
    if getattr(function, "argtypes", None) is None or not hasattr(function, "_flags_") or sys.maxsize < 2**32:
        return function
    return ctypes.cast(function, ctypes.PYFUNCTYPE(function.restype, *function.argtypes))


class _Deferred:
    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # tools that inspect a module ask for such names, and must not start OpenGL
            raise AttributeError(name)
        value = getattr(importlib.import_module(self._module), name)
        if name.startswith(_QUICK_CALLS):
            value = _keeping_the_lock(value)
        setattr(self, name, value)
        return value


if TYPE_CHECKING:
    from pyglet import gl
    from pyglet.graphics import shader
    from pyglet.window import key
else:
    gl = _Deferred("pyglet.gl")
    shader = _Deferred("pyglet.graphics.shader")
    key = _Deferred("pyglet.window.key")

# Each of these can be imported on one system only.
glx: Any = _Deferred("pyglet.gl.glx")
wgl: Any = _Deferred("pyglet.gl.wgl")
xlib: Any = _Deferred("pyglet.libs.x11.xlib")
xrandr: Any = _Deferred("pyglet.libs.x11.xrandr")
cocoapy: Any = _Deferred("pyglet.libs.darwin.cocoapy")
