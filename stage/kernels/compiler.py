"""Compiles every kernel into a folder: `python -m stage.kernels.compiler FOLDER`."""

import os
import shutil
import sys
from pathlib import Path

from filelock import FileLock

from stage.kernels.loading import define_kernels

NICENESS = 10


def main(folder: Path) -> None:
    if sys.platform != "win32":
        os.nice(NICENESS)
    with FileLock(folder.parent / "kernels.lock"):  # a second compiler waits, and finds the work done
        from stage.kernels.machine_code import machine_code

        define_kernels()
        try:
            machine_code(folder)
        except Exception:  # numba does not recover from a damaged file
            shutil.rmtree(folder, ignore_errors=True)
            machine_code(folder)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
