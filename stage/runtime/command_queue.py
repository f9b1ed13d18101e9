"""Commands on their way from any thread to the drawing thread."""

import threading
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from stage.cues import Command, Verb

MOST_COMMANDS_A_FRAME = 32


class PostedCommand(NamedTuple):
    t: float
    source: str
    command: Command


class CommandQueue:
    def __init__(self, clock: Callable[[], float]) -> None:
        self.posted = 0
        self.handled = 0  # of those that were posted, how many have left the queue
        self._clock = clock
        self._queue: deque[PostedCommand] = deque()
        self._panics = 0
        self._lock = threading.Lock()

    def post(self, source: str, command: Command) -> None:
        with self._lock:
            self._queue.append(PostedCommand(self._clock(), source, command))
            self.posted += 1
            self._panics += command.verb is Verb.PANIC

    def next_batch(self) -> list[PostedCommand]:
        """One frame's share. The rest wait their turn, except that those ahead of a panic are dropped."""
        with self._lock:
            batch = [self._queue.popleft() for _ in range(min(len(self._queue), MOST_COMMANDS_A_FRAME))]
            self._panics -= sum(entry.command.verb is Verb.PANIC for entry in batch)
            while self._panics:
                entry = self._queue.popleft()
                if entry.command.verb is Verb.PANIC:
                    self._panics -= 1
                    batch.append(entry)
            self.handled = self.posted - len(self._queue)
        return batch
