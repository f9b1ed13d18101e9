"""Settings of the whole process that keep frames evenly spaced."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import cv2

SWITCH_INTERVAL_S = 0.0005  # at Python's usual 5 ms, one busy thread could cost the drawing thread its frame


@contextmanager
def steady_frames() -> Iterator[None]:
    """Enter it once everything has been loaded."""
    usual_interval_s = sys.getswitchinterval()
    cv2.setNumThreads(1)
    sys.setswitchinterval(SWITCH_INTERVAL_S)
    gc.freeze()  # a full collection over all that was imported takes several frames
    try:
        yield
    finally:
        gc.unfreeze()
        sys.setswitchinterval(usual_interval_s)
