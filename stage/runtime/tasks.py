"""Work that other threads leave for the drawing thread, which alone may change the show or use OpenGL."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

Result = TypeVar("Result")


class TaskQueue:
    def __init__(self) -> None:
        self._waiting: deque[Callable[[], object]] = deque()

    def add(self, task: Callable[[], object]) -> None:
        """It is run before the next frame's commands, so it must be quick."""
        self._waiting.append(task)

    def ask(self, task: Callable[[], Result]) -> Future[Result]:
        """As `add`, for a task whose result is wanted."""
        result: Future[Result] = Future()
        self.add(lambda: result.set_result(task()))
        return result

    def run_all(self) -> None:
        """If one fails, those behind it wait for the next call."""
        while self._waiting:
            self._waiting.popleft()()
