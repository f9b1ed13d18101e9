import os
import re
import sys
import threading
from pathlib import Path

import pytest

from stage.runtime.tuning import steady_frames


def slice_ns():
    path = Path("/proc/thread-self/sched")
    found = re.search(r"se\.slice\s*:\s*(\d+)", path.read_text()) if path.exists() else None
    return found and int(found[1])


@pytest.mark.skipif(not slice_ns(), reason="this system does not show a thread's time slice")
def test_a_show_shortens_its_time_slices_keeps_its_priority_and_puts_all_back():
    if tuple(map(int, re.findall(r"\d+", os.uname().release)[:2])) < (6, 12):
        pytest.skip("a thread can choose its slice from Linux 6.12")
    before = slice_ns(), sys.getswitchinterval()
    nice = os.nice(0)
    entered = threading.Event()
    slices = []
    device = threading.Thread(target=lambda: entered.wait() and slices.append(slice_ns()))
    device.start()
    with steady_frames():
        entered.set()
        device.join()
        assert slice_ns() < slices[0] < before[0]
        assert os.nice(0) == nice
    assert (slice_ns(), sys.getswitchinterval()) == before
