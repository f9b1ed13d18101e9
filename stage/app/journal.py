"""What a production's `logs/` holds: the story of each run, and the place to take up after a crash."""

import logging
import os
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import QueueHandler, QueueListener, RotatingFileHandler
from pathlib import Path
from queue import Full, Queue
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from stage.cues import Carried, Happening, Place, Verb
from stage.devices.worker import Health, Worker
from stage.engine import Engine
from stage.errors import FileError, Problem
from stage.formats.files import read_bytes, write_atomically
from stage.runtime.switchboard import Status

log = logging.getLogger(__name__)
LOG, PLACE = Path("logs/hypermask.log"), Path("logs/place.json")
LOG_BYTES, OLD_LOGS, MOST_QUEUED = 2_000_000, 4, 10_000
WRITE_GAP_S, CLOCK_GAP_S = 0.1, 0.5
_FADERS = (Verb.LEVEL, Verb.MOOD, Verb.AU, Verb.GAZE, Verb.BRIGHTNESS)


class _Unblocking(QueueHandler):
    def enqueue(self, record: logging.LogRecord) -> None:
        try:
            self.queue.put_nowait(record)
        except Full:  # nobody is reading the terminal
            return


class _QuietFile(RotatingFileHandler):
    def handleError(self, record: logging.LogRecord) -> None:
        """A full disk loses the line, and prints no traceback over the operator's terminal."""


@contextmanager
def logging_off_the_frame_path(folder: Path | None) -> Iterator[None]:
    """A thread writes to the terminal and, in a production's folder, to a rotating log with more detail."""
    ours, handlers = logging.getLogger("stage"), list[logging.Handler]([logging.StreamHandler()])
    handlers[0].setLevel(logging.INFO)
    if folder:
        try:
            (folder / LOG).parent.mkdir(exist_ok=True)
            handlers.insert(0, _QuietFile(folder / LOG, maxBytes=LOG_BYTES, backupCount=OLD_LOGS, encoding="utf-8"))
            handlers[0].setFormatter(logging.Formatter("%(asctime)s %(levelname)-7s %(message)s"))
        except OSError as error:
            log.warning("%s cannot be written (%s), so this run keeps no log", folder / LOG, error.strerror)
    queue: Queue[Any] = Queue(MOST_QUEUED)
    listener, handler, level = (
        QueueListener(queue, *handlers, respect_handler_level=True),
        _Unblocking(queue),
        ours.level,
    )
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


def log_command(happening: Happening) -> None:
    if isinstance(happening, Carried) and happening.command not in _FADERS:
        log.debug("%s: %s %s", happening.source, happening.command, happening.argument)


class ResumeState(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    format: Literal[1] = 1
    show: Path | None  # relative to the production
    place: Place


def read_saved(folder: Path) -> ResumeState | None:
    path = folder / PLACE
    if not path.exists():
        return None
    try:
        return ResumeState.model_validate_json(read_bytes(path, 1_000_000))
    except ValidationError:
        raise FileError(Problem(path, None, "is damaged, or from a newer hypermask; start without --resume")) from None


class ResumeWriter(Worker):
    """Nothing is written until the show has moved, so a restart without `--resume` does not lose the place."""

    def __init__(self, folder: Path, show: Path | None, engine: Engine) -> None:
        super().__init__("disk")
        self._path, self._engine = folder / PLACE, engine
        self._show = _relative(show, folder) if show else None
        self._newest: deque[Place] = deque(maxlen=1)
        self._seen = self._engine.director.place(engine.now)

    def watch(self, status: Status, t_light: float) -> None:
        place, seen = self._engine.director.place(self._engine.now), self._seen
        if _timeless(place) != _timeless(seen) or abs(place.position.clock - seen.position.clock) > CLOCK_GAP_S:
            self._seen = place
            self._newest.append(place)

    def serve(self) -> None:
        last_round = False
        while not last_round:
            if self.health.level != "fault":
                self.report(Health("good", "keeping the place"))
            last_round = self.stopping.wait(WRITE_GAP_S)
            if self._newest:
                try:
                    write_atomically(
                        self._path, ResumeState(show=self._show, place=self._newest.pop()).model_dump_json()
                    )
                    self.report(Health("good", "keeping the place"))
                except FileError as error:
                    self.report(Health("fault", f"{error}; free some space, or --resume will not find this cue"))


def _timeless(place: Place) -> tuple[object, ...]:
    at = place.position
    return at.standby, at.last, at.launched, at.clock_runs, at.paused, place.look, place.panicked


def _relative(path: Path, folder: Path) -> Path:
    try:
        return Path(os.path.relpath(path, folder))
    except ValueError:  # another drive, on Windows
        return path.resolve()
