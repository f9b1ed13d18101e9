"""The process that does the workshop's work. A thread would not do: it would hold Python's lock against the show."""

import contextlib
import logging
import multiprocessing
import os
import signal
import sys
import traceback
from collections.abc import Sequence
from dataclasses import dataclass
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stage.errors import NameTakenError, UserError

if TYPE_CHECKING:
    from stage.production.settings.face import FaceSettings

LONGEST_JOB_S = 300
LOWEST_NICE = 19
_WINDOWS_IDLE_CLASS = 0x40
_log = logging.getLogger(__name__)


class RefusedError(UserError):
    """A job that the other process refused, or failed at."""

    def __init__(self, message: str, name_taken: bool = False) -> None:
        super().__init__(message)
        self.name_taken = name_taken  # the job would succeed with `replace`


@dataclass(frozen=True)
class _Refusal:
    message: str
    name_taken: bool = False
    traceback: str = ""  # of a fault of ours; only the show's process has a log


class WorkshopProcess:
    """It starts again after a crash. One thread at a time may call `do`."""

    def __init__(self, folder: Path, settings: "FaceSettings", nice: int) -> None:
        self._arguments = folder, settings.model_dump(), nice
        self._running: tuple[BaseProcess, Connection] | None = None

    def do(self, job: str, request: dict[str, Any], upload: Sequence[bytes] = ()) -> Any:
        """An upload goes over in pieces, since copying all of it at once would stall the show."""
        pipe = (self._running or self.start())[1]
        try:
            pipe.send((job, request, len(upload)))
            for piece in upload:
                pipe.send_bytes(piece)
            if not pipe.poll(LONGEST_JOB_S):
                raise TimeoutError
            refusal, result = pipe.recv()
        except (OSError, EOFError):
            self.close()
            raise RefusedError("the workshop stopped unexpectedly; try again") from None
        if refusal:
            if refusal.traceback:
                _log.debug("the workshop failed at %s\n%s", job, refusal.traceback)
            raise RefusedError(refusal.message, refusal.name_taken)
        return result

    def start(self) -> tuple[BaseProcess, Connection]:
        """Starting a process can hold Python's lock for a frame, so do it early. It loads nothing until a job comes."""
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs, *self._arguments), name="workshop", daemon=True)
        process.start()
        theirs.close()
        self._running = process, ours
        return self._running

    def close(self) -> None:
        running = self._running
        self._running = None
        if running:
            running[0].kill()
            running[0].join(2)


def _serve(pipe: Connection, folder: Path, settings: dict[str, Any], nice: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group, and the show ends this process
    _lower_priority(nice)
    jobs = None
    with contextlib.suppress(EOFError, OSError):  # the show has gone
        while True:
            job, request, pieces = pipe.recv()
            upload = b"".join(pipe.recv_bytes() for _ in range(pieces))
            reply: tuple[_Refusal | None, Any]
            try:
                from stage.console.workshop.jobs import WorkshopJobs

                jobs = jobs or WorkshopJobs(folder, settings)
                reply = None, jobs.do(job, request, upload)
            except UserError as error:
                reply = _Refusal(str(error), isinstance(error, NameTakenError)), None
            except Exception as error:
                message = f"that could not be done ({type(error).__name__}: {error})"
                reply = _Refusal(message, traceback=traceback.format_exc()), None
            pipe.send(reply)


def _lower_priority(nice: int) -> None:
    os.environ["LP_NUM_THREADS"] = "1"  # software OpenGL would otherwise take every core
    if sys.platform == "win32":
        import ctypes

        if nice:
            ctypes.windll.kernel32.SetPriorityClass(ctypes.c_void_p(-1), _WINDOWS_IDLE_CLASS)
    else:
        os.nice(nice)
    if sys.platform == "linux" and nice == LOWEST_NICE:
        with contextlib.suppress(OSError):  # some containers forbid it
            os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
