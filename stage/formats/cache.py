"""Arrays that are slow to build, kept in the user's cache folder. No fault of the cache is more than a slower start.

An entry is named by a hash of its inputs and of the code that built it, so it is never out of date. It holds a CRC-32,
then an array of names, then the arrays, each as in a `.npy` file. diskcache and joblib would store pickles.
"""

import hashlib
import io
import logging
import os
import shutil
import zlib
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs
from numpy.typing import NDArray

from stage.errors import FileError
from stage.formats.code_digest import code_digest, first_code_digest
from stage.formats.files import read_bytes, write_atomically

log = logging.getLogger(__name__)
FOLDER_VARIABLE = "HYPERMASK_CACHE"
MOST_BYTES = 500_000_000
LEFT_FREE_BYTES = 200_000_000  # the last of a disk is for the show's own records
_SUFFIX = ".hypermask"
_CHECK_BYTES = 4

Arrays = dict[str, NDArray[Any]]
Input = str | bytes | NDArray[Any]


def cached_arrays(kind: str, inputs: Iterable[Input], build: Callable[[], Arrays]) -> Arrays:
    """What `build` returns. `inputs` must hold all that it depends on, apart from the code."""
    path = _entry_path(kind, inputs)
    if path and (arrays := _read(path)) is not None:
        return arrays
    content = _encoded(build())
    if path:
        _write(path, content)
    return _decoded(content)  # laid out in memory as they will be next time, which can decide how a sum is rounded


def cache_folder() -> Path | None:
    """None where the user has no home: a relative path would lead into the production."""
    try:
        chosen = os.environ.get(FOLDER_VARIABLE)
        folder = Path(chosen) if chosen else platformdirs.user_cache_path("hypermask", appauthor=False) / "built"
    except (OSError, RuntimeError):
        return None
    return folder if folder.is_absolute() else None


def _entry_path(kind: str, inputs: Iterable[Input]) -> Path | None:
    folder = cache_folder()
    code = first_code_digest() if folder else None
    if folder is None or code is None:
        return None
    key = hashlib.sha256(code)
    for part in inputs:
        if isinstance(part, np.ndarray):
            key.update(hashlib.sha256(f"{part.shape} {part.dtype}".encode()).digest())
            key.update(hashlib.sha256(np.ascontiguousarray(part).data).digest())
        else:
            key.update(hashlib.sha256(part.encode(errors="surrogatepass") if isinstance(part, str) else part).digest())
    return folder / f"{kind}-{key.hexdigest()[:40]}{_SUFFIX}"


def _read(path: Path) -> Arrays | None:
    try:
        stored = read_bytes(path, min(path.stat().st_size, MOST_BYTES))
        content = memoryview(stored)[_CHECK_BYTES:]
        if stored[:_CHECK_BYTES] != _check(path, content):
            raise ValueError("it is damaged")
        arrays = _decoded(content)
    except (OSError, FileError, ValueError) as error:
        log.debug("%s is built anew: %s", path.name, error)
        return None
    with suppress(OSError):
        os.utime(path)  # for `_make_room`
    return arrays


def _write(path: Path, content: bytes) -> None:
    # After an upgrade under a running program, there is no telling which code built this.
    if len(content) > MOST_BYTES / 4 or code_digest() != first_code_digest():
        return
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)  # a face may be a person's photo
        _make_room(path.parent, MOST_BYTES - _CHECK_BYTES - len(content))
        if shutil.disk_usage(path.parent).free > len(content) + LEFT_FREE_BYTES:
            write_atomically(path, _check(path, content) + content)
    except (OSError, FileError) as error:
        log.debug("%s cannot be kept: %s", path.name, error)


def _make_room(folder: Path, most_bytes: int) -> None:
    """Deletes the entries that have gone unused for longest, and likewise any half-written ones that a crash left."""
    entries = []
    for path in [*folder.glob(f"*{_SUFFIX}"), *folder.glob(f".*{_SUFFIX}.*.part")]:
        with suppress(FileNotFoundError):  # another process is making room too
            status = path.stat()
            entries.append((status.st_mtime_ns, status.st_size, path))
    total = 0
    for _, size, path in sorted(entries, reverse=True):
        total += size
        if total > most_bytes:
            path.unlink(missing_ok=True)


def _check(path: Path, content: bytes | memoryview) -> bytes:
    """It covers the name, so that one entry cannot pass for another."""
    return zlib.crc32(content, zlib.crc32(path.name.encode())).to_bytes(_CHECK_BYTES)


def _encoded(arrays: Mapping[str, NDArray[Any]]) -> bytes:
    file = io.BytesIO()
    for array in (np.array(list(arrays), str), *arrays.values()):
        np.lib.format.write_array(file, array, allow_pickle=False)
    return file.getvalue()


def _decoded(content: bytes | memoryview) -> Arrays:
    file = io.BytesIO(content)
    names = np.lib.format.read_array(file, allow_pickle=False).tolist()
    return {name: np.lib.format.read_array(file, allow_pickle=False) for name in names}
