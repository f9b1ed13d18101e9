"""Lets one show at a time run in a production."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from stage.errors import UserError

log = logging.getLogger(__name__)
LOCK = Path("logs/run.lock")
PATIENCE_S = 1.0  # a killed program takes a moment to go, and Windows frees its locks later still


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The system holds the lock for this process, so the file that a kill or a power cut leaves locks nothing."""
    with ExitStack() as stack:
        try:
            (folder / LOCK).parent.mkdir(exist_ok=True)
            stack.enter_context(FileLock(folder / LOCK, timeout=PATIENCE_S, fallback_to_soft=False))
        except Timeout:
            cure = "end that one first (Ctrl+Q in its window, or Ctrl+C), or run in a copy of the folder"
            raise UserError(f"a show is already running in {folder.resolve()}; {cure}") from None
        except (OSError, NotImplementedError) as error:  # a read-only folder, or a network drive that has no locks
            log.warning("%s cannot be locked (%s), so a second show here would not be refused", folder / LOCK, error)
        yield
