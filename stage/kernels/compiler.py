"""Compiles every kernel into a folder: `python -m stage.kernels.compiler FOLDER`."""

import multiprocessing
import os
import shutil
import sys
from contextlib import suppress
from pathlib import Path

from filelock import FileLock

from stage.kernels.loading import QUICK_MARK, define_kernels

NICENESS = 10


def main(folder: Path) -> None:
    if sys.platform != "win32":
        os.nice(NICENESS)
        if os.getsid(0) == os.getpid():  # Linux shares the processors among sessions first, whatever their niceness
            with suppress(OSError):
                Path("/proc/self/autogroup").write_text(str(NICENESS))
    with FileLock(folder.parent / "kernels.lock"):  # a second compiler waits, and finds the work done
        from stage.kernels.machine_code import machine_code

        define_kernels()
        try:
            machine_code(folder)
        except Exception:  # numba does not recover from a damaged file
            shutil.rmtree(folder, ignore_errors=True)
            machine_code(folder)
        trial = multiprocessing.get_context("spawn").Process(target=_try_reading_quickly, args=(folder,))
        trial.start()
        trial.join()


def _try_reading_quickly(folder: Path) -> None:
    """In a process that has not compiled, and whose crash harms nothing."""
    from stage.kernels.machine_code import read_machine_code

    define_kernels()
    read_machine_code(folder, quickly=True)
    (folder / QUICK_MARK).touch()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
