"""Keeps Python's garbage collector from slowing a start."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """Importing and loading make many objects and hardly any garbage. Searching them takes a tenth of a start."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()
