"""Settings of the whole process that keep frames evenly spaced. None needs an administrator."""

import ctypes
import gc
import logging
import os
import platform
import struct
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import cv2

log = logging.getLogger(__name__)

# At Python's usual 5 ms, one busy thread could cost the drawing thread its frame. Windows rounds down to whole ms.
SWITCH_INTERVAL_S = 0.001 if sys.platform == "win32" else 0.0005
DRAWING_SLICE_NS = 100_000  # the shortest that Linux allows
OTHER_SLICE_NS = 400_000
_SCHED_SETATTR = {"x86_64": 314, "aarch64": 274}  # system calls; older C libraries have no function for it
_SCHED_ATTR = struct.Struct("IIQiIQQQ")  # size, policy, flags, nice, priority, runtime, deadline, period
_NORMAL_PRIORITY_CLASS = 0x20
_ABOVE_NORMAL_PRIORITY_CLASS = 0x8000


@contextmanager
def steady_frames() -> Iterator[None]:
    """Enter it on the drawing thread, once everything has been loaded and the devices have started."""
    usual_interval_s = sys.getswitchinterval()
    cv2.setNumThreads(1)
    sys.setswitchinterval(SWITCH_INTERVAL_S)
    gc.freeze()  # a full collection over all that was imported takes several frames
    try:
        with _prompt_waking():
            yield
    finally:
        gc.unfreeze()
        sys.setswitchinterval(usual_interval_s)


@contextmanager
def _prompt_waking() -> Iterator[None]:
    """No thread's priority is lowered: put aside while it held the interpreter's lock, it would stop all the rest."""
    if sys.platform == "linux":
        _ask_for_slices(DRAWING_SLICE_NS, OTHER_SLICE_NS)
        try:
            yield
        finally:
            _ask_for_slices(0, 0)
    elif sys.platform == "win32":
        kernel = ctypes.windll.kernel32
        this_process = ctypes.c_void_p(-1)
        usual_class = kernel.GetPriorityClass(this_process)
        if usual_class == _NORMAL_PRIORITY_CLASS:
            kernel.SetPriorityClass(this_process, _ABOVE_NORMAL_PRIORITY_CLASS)
        ctypes.windll.winmm.timeBeginPeriod(1)  # or a wait for the interpreter's lock would end on a 15.6 ms tick
        try:
            yield
        finally:
            ctypes.windll.winmm.timeEndPeriod(1)
            kernel.SetPriorityClass(this_process, usual_class)
    else:
        yield


def _ask_for_slices(drawing_ns: int, other_ns: int) -> None:
    """From Linux 6.12, a thread with a shorter time slice runs sooner when it wakes. Its share stays the same.

    Older kernels ignore this. 0 is the usual slice.
    """
    call = _SCHED_SETATTR.get(platform.machine())
    if sys.platform != "linux" or call is None or sys.maxsize < 2**32:
        return
    libc = ctypes.CDLL(None, use_errno=True)
    for thread in threading.enumerate():
        with suppress(ProcessLookupError):
            if thread.native_id is None or os.sched_getscheduler(thread.native_id) != os.SCHED_OTHER:
                continue
            nice = os.getpriority(os.PRIO_PROCESS, thread.native_id)
            slice_ns = drawing_ns if thread is threading.current_thread() else other_ns
            attributes = _SCHED_ATTR.pack(_SCHED_ATTR.size, os.SCHED_OTHER, 0, nice, 0, slice_ns, 0, 0)
            if libc.syscall(call, thread.native_id, attributes, 0):
                log.debug("%s keeps its time slice: %s", thread.name, os.strerror(ctypes.get_errno()))
