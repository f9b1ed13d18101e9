"""The window of a second or third projector. A swap waits for its screen, so each such window draws on its own thread.

Its context shares textures with the first window's. Keys and placing stay on the main thread, as the systems require.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from stage.production.settings.equipment import ProjectorSettings
from stage.projection.desktops import this_desktop
from stage.projection.outputs import ScreenWindow
from stage.projection.projector_window import ProjectorWindow
from stage.projection.screen_choice import ScreenFinder


class FurtherWindow(ProjectorWindow):
    """`begin` and `present` are for its own thread. The main thread is always left with the first window's context."""

    def __init__(
        self,
        first: ScreenWindow,
        settings: ProjectorSettings,
        size: tuple[int, int],
        press: Callable[[str], None],
        notify: Callable[[str], None],
        *,
        title: str,
        choice: ScreenFinder | None,
    ) -> None:
        self._first = first
        self._draw_frame: Callable[[], None] | None = None
        self._thread: threading.Thread | None = None
        self._stopping = False
        self._opened = False
        first.make_current()  # pyglet shares a new window's objects with the current context
        super().__init__(settings, size, press, notify, title=title, choice=choice)
        self._opened = True
        self._window.switch_to = self._take_context  # pyglet calls it on the main thread when the window moves
        first.make_current()

    @contextmanager
    def current(self) -> Iterator[None]:
        """For making what its thread will draw with, before `keep_drawing`."""
        self.make_current()
        try:
            yield
        finally:
            self._first.make_current()

    def keep_drawing(self, draw_frame: Callable[[], None]) -> None:
        """From the next `poll`, its thread calls this over and over. It must pace itself, and raise nothing."""
        self._draw_frame = draw_frame

    def poll(self) -> None:
        super().poll()
        if not self._opened:
            return
        self._first.closed |= self.closed
        self._first.make_current()  # pyglet changes the context when it places a window
        if self._draw_frame and self._thread is None:
            self._start(self._draw_frame)

    def close(self) -> None:
        self._take_context()
        super().close()
        self._first.make_current()

    def _before_placing(self) -> None:
        self._take_context()

    def _take_context(self) -> None:
        """For the main thread, until the end of `poll`. A context is current on one thread at a time."""
        if self._thread:
            self._stopping = True
            self._thread.join()
            self._thread = None
        self.make_current()

    def _start(self, draw_frame: Callable[[], None]) -> None:
        has_context = threading.Event()

        def run() -> None:
            try:
                self.make_current()
                has_context.set()
                while not self._stopping:
                    draw_frame()
            finally:
                has_context.set()
                this_desktop().release_context()

        self._stopping = False
        self._thread = threading.Thread(target=run, name="projector", daemon=True)
        self._thread.start()
        has_context.wait()
        self._first.make_current()  # pyglet's note of the current context is one for all threads
