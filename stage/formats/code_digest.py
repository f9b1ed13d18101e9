"""A hash of the code that builds what is cached: our own, the installed libraries, and Python."""

import hashlib
import os
import platform
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]


@cache
def first_code_digest() -> bytes | None:
    """As it was at start-up."""
    return code_digest()


def code_digest() -> bytes | None:
    """Of content alone: version numbers and time stamps can stay the same through a change. None if it is unknown."""
    digest = hashlib.sha256(f"{sys.version} {sys.platform} {platform.machine()}".encode())
    try:
        for part in (*_own_files(), *_libraries()):
            digest.update(len(part).to_bytes(8))
            digest.update(part)
    except OSError:
        return None
    return digest.digest()


def _own_files() -> Iterator[bytes]:
    """With their data, such as the network's weights."""
    for folder, inner, names in os.walk(PACKAGE):
        inner[:] = sorted(set(inner) - {"__pycache__"})
        for name in sorted(names):
            if not name.startswith("."):  # an editor's or a file manager's own
                yield os.fsencode(name)
                yield Path(folder, name).read_bytes()


def _libraries() -> Iterator[bytes]:
    """An installer leaves a RECORD, with a hash of each file. A system's own packages may have only their date."""
    for folder in dict.fromkeys(map(os.path.realpath, sys.path)):
        for home in sorted(Path(folder).glob("*.*-info")):
            yield os.fsencode(home.name)
            try:
                yield (home / "RECORD").read_bytes()
            except (FileNotFoundError, NotADirectoryError):
                yield str(home.stat().st_ctime_ns).encode()
