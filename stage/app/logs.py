"""The log of each run: on the terminal, and in the production's `logs/`."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from logging.handlers import QueueHandler, QueueListener, RotatingFileHandler
from pathlib import Path
from queue import Full, Queue
from typing import Any, TextIO

from stage.cues import Carried, Happening, Verb

log = logging.getLogger(__name__)
LOG = Path("logs/hypermask.log")
LOG_BYTES, OLD_LOGS = 2_000_000, 4
MOST_QUEUED = 10_000
_FADERS = (Verb.LEVEL, Verb.MOOD, Verb.AU, Verb.GAZE, Verb.BRIGHTNESS)  # too many to log


class _Unblocking(QueueHandler):
    def enqueue(self, record: logging.LogRecord) -> None:
        try:
            self.queue.put_nowait(record)
        except Full:  # nobody is reading the terminal
            return


class _QuietFile(RotatingFileHandler):
    def handleError(self, record: logging.LogRecord) -> None:
        """A full disk loses the line, and prints no traceback over the operator's terminal."""


def _own_terminal() -> TextIO | None:
    """A second handle on standard error. sounddevice points the first at nothing whenever it starts PortAudio."""
    try:
        return os.fdopen(os.dup(sys.stderr.fileno()), "w", encoding=sys.stderr.encoding, errors="backslashreplace")
    except (OSError, AttributeError) as error:
        log.debug("standard error is not a file: %s", error)
        return None


@contextmanager
def logging_off_the_frame_path(folder: Path | None) -> Iterator[None]:
    """A thread writes to the terminal and, in a production's folder, to a rotating log with more detail."""
    ours = logging.getLogger("stage")
    terminal = _own_terminal()
    handlers = list[logging.Handler]([logging.StreamHandler(terminal)])
    handlers[0].setLevel(logging.INFO)
    if folder:
        try:
            (folder / LOG).parent.mkdir(exist_ok=True)
            handlers.insert(0, _QuietFile(folder / LOG, maxBytes=LOG_BYTES, backupCount=OLD_LOGS, encoding="utf-8"))
            handlers[0].setFormatter(logging.Formatter("%(asctime)s %(levelname)-7s %(message)s"))
        except OSError as error:
            log.warning("%s cannot be written (%s), so this run keeps no log", folder / LOG, error.strerror)
    queue: Queue[Any] = Queue(MOST_QUEUED)
    listener = QueueListener(queue, *handlers, respect_handler_level=True)
    handler = _Unblocking(queue)
    level = ours.level
    listener.start()
    ours.addHandler(handler)
    ours.setLevel(logging.DEBUG)
    ours.propagate = False
    try:
        yield
    finally:
        ours.removeHandler(handler)
        ours.setLevel(level)
        ours.propagate = True
        if not queue.full():
            listener.stop()
            if terminal:
                with suppress(OSError):  # the terminal has been closed, so there is nowhere to say so
                    terminal.close()


def log_command(happening: Happening) -> None:
    if isinstance(happening, Carried) and happening.command not in _FADERS:
        log.debug("%s: %s %s", happening.source, happening.command, happening.argument)
