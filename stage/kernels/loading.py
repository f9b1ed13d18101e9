"""Brings in the kernels' machine code. A process of low priority compiles it, once, into the user's cache.

No fault here is more than slower tracking.
"""

import atexit
import gc
import hashlib
import importlib
import logging
import os
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import metadata
from pathlib import Path

from stage.formats.cache import cache_folder
from stage.kernels import KERNELS, PARTS

log = logging.getLogger(__name__)
MODULES = ("stage.tracking", "stage.tracking.brightness")  # importing these defines every kernel
KEPT_VERSIONS = 16
QUICK_MARK = "reads-quickly"  # a file beside the machine code, once a process of its own has read that quickly

_one_at_a_time = threading.Lock()
_in_numba = threading.Lock()
_loaded = threading.Event()
atexit.register(_in_numba.acquire, timeout=10)  # a thread that is inside LLVM when the process ends can crash it


def load_in_background() -> None:
    threading.Thread(target=load, name="kernels", daemon=True).start()


@contextmanager
def loading_if_compiled() -> Iterator[None]:
    """Loads beside the block, and waits for that at its end. Beside a running show, it would cost seconds of frames."""
    define_kernels()
    thread = threading.Thread(target=_load_if_quick, name="kernels", daemon=True)
    thread.start()
    yield
    thread.join()


def load() -> bool:
    """Waits for the compiler if it must. Returns whether the kernels now run as machine code."""
    with _one_at_a_time:
        if not _loaded.is_set():
            try:
                _load_or_compile()
                _loaded.set()
            except metadata.PackageNotFoundError:
                log.debug("numba is not installed, so tracking runs in Python")
            except Exception as error:
                if threading.main_thread().is_alive():  # else the command is ending, and has stopped the compiler
                    log.warning("tracking runs in Python, which is slower, as its kernels did not compile: %s", error)
        return _loaded.is_set()


def define_kernels() -> None:
    for name in MODULES:
        importlib.import_module(name)


def _load_if_quick() -> None:
    if _one_at_a_time.acquire(blocking=False):  # else another thread may be waiting for the compiler
        with suppress(Exception):  # `load` will try again, and mend or report it
            lasting = _lasting_folder()
            if not _loaded.is_set() and lasting and ((folder := lasting / _version()) / QUICK_MARK).exists():
                _use(folder)
                _loaded.set()
        _one_at_a_time.release()


def _load_or_compile() -> None:
    define_kernels()
    version = _version()
    lasting = _lasting_folder()
    folder = (lasting or _temporary_folder()) / version
    if folder.is_dir():
        with suppress(Exception):  # unfinished, damaged, or for another processor
            _use(folder)
            return
    _compile(folder, outlives=lasting is not None)
    _use(folder)


def _use(folder: Path) -> None:
    with _in_numba:
        from stage.kernels.machine_code import read_machine_code

        codes = read_machine_code(folder, quickly=(folder / QUICK_MARK).exists())
        for entry, code in zip(KERNELS, codes, strict=True):
            entry.run = code
    os.utime(folder)
    if gc.get_freeze_count():  # a show is running, and a full collection over numba's objects would cost it a frame
        gc.freeze()


def _compile(folder: Path, outlives: bool) -> None:
    """If the compiler outlives a short command, the next start finds its work done."""
    versions = sorted(folder.parent.glob("kernels-*/"), key=lambda path: path.stat().st_mtime, reverse=True)
    for old in versions[KEPT_VERSIONS:]:
        shutil.rmtree(old, ignore_errors=True)
    compiler = subprocess.Popen(
        [sys.executable, "-P", "-m", "stage.kernels.compiler", str(folder)],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
        creationflags=getattr(subprocess, "IDLE_PRIORITY_CLASS", 0),
    )
    if not outlives:
        atexit.register(compiler.kill)
    if compiler.wait():
        raise RuntimeError(f"`python -m stage.kernels.compiler {folder}` shows why")


def _version() -> str:
    """numba notices an edit only in a kernel's own file, and not in the parts and constants that it uses."""
    sources = [*PARTS, *(entry.source for entry in KERNELS)]
    packages = {Path(source.__code__.co_filename).parent for source in sources} | {Path(__file__).parent}
    key = hashlib.sha256(f"{sys.version} {metadata.version('numba')}".encode())
    for path in sorted(path for package in packages for path in package.glob("*.py")):
        key.update(os.fsencode(path) + path.read_bytes())
    return f"kernels-{key.hexdigest()[:20]}"


def _lasting_folder() -> Path | None:
    if chosen := os.environ.get("NUMBA_CACHE_DIR") or cache_folder():
        with suppress(OSError):
            Path(chosen).mkdir(mode=0o700, parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=chosen).close()
            return Path(chosen).resolve()
    return None


def _temporary_folder() -> Path:
    """Where there is no cache to write to, each start compiles anew."""
    temporary = tempfile.mkdtemp(prefix="hypermask-")
    atexit.register(shutil.rmtree, temporary, ignore_errors=True)
    return Path(temporary)
