"""Keeps macOS from ending the process before its files are closed.

Importing `pyglet.app` there binds SIGINT, SIGTERM and Cmd+Q to the application's `terminate:`, which exits at once.
"""

import signal
from functools import cache
from importlib import import_module
from typing import Any

from stage.projection.bindings import cocoapy

TERMINATE_CANCEL = 0


@cache  # this also keeps the delegate alive, which the application does not
def quit_by_signal() -> Any:
    """Call it before anything imports `pyglet.app`. The signals keep their handlers, and Quit becomes SIGTERM."""
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    import_module("pyglet.app")
    for number, handler in handlers.items():
        signal.signal(number, handler)

    def applicationShouldTerminate_(self: Any, sender: Any) -> int:
        signal.raise_signal(signal.SIGTERM)
        return TERMINATE_CANCEL

    subclass = cocoapy.ObjCSubclass("NSObject", "HypermaskDelegate")
    subclass.method(cocoapy.NSUIntegerEncoding + b"@")(applicationShouldTerminate_)
    delegate = cocoapy.ObjCClass("HypermaskDelegate").alloc().init()
    cocoapy.ObjCClass("NSApplication").sharedApplication().setDelegate_(delegate)
    return subclass, delegate
