"""Tells a take that is still being recorded from one whose recorder died. The system frees the lock at a crash."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

log = logging.getLogger(__name__)
LOCK = "recording.lock"
PATIENCE_S = 1.0


@contextmanager
def marked_as_recording(folder: Path) -> Iterator[None]:
    with ExitStack() as stack:
        stack.callback(_remove, folder / LOCK)
        try:
            stack.enter_context(FileLock(folder / LOCK, timeout=PATIENCE_S, fallback_to_soft=False))
        except (OSError, NotImplementedError) as error:  # a network drive that has no locks
            log.debug("%s cannot be locked: %s", folder / LOCK, error)
        yield


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def is_being_recorded(folder: Path) -> bool:
    if not (folder / LOCK).is_file():
        return False
    try:
        with FileLock(folder / LOCK, timeout=0, fallback_to_soft=False):
            return False
    except Timeout:
        return True
    except (OSError, NotImplementedError):
        return False
