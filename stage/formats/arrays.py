"""Named arrays in numpy's `.npz`. The decoders raise ValueError for anything that is damaged."""

import io
import zipfile
import zlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

_DAMAGE = (zipfile.BadZipFile, zlib.error, KeyError, TypeError, EOFError, OverflowError, RuntimeError)


def encode_arrays(arrays: Mapping[str, Any]) -> bytes:
    file = io.BytesIO()
    np.savez_compressed(file, allow_pickle=False, **arrays)
    return file.getvalue()


def decode_arrays(content: bytes, most_bytes: int) -> dict[str, NDArray[np.float32]]:
    """Every array. `most_bytes` limits them all together, once unpacked."""
    try:
        if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist()) > most_bytes:
            raise ValueError("the arrays are too large")
        return {name: np.asarray(array, np.float32) for name, array in np.load(io.BytesIO(content)).items()}
    except _DAMAGE as error:
        raise ValueError("the arrays are damaged") from error


def decode_named_arrays(content: bytes, names: Iterable[str], most_bytes: int) -> dict[str, NDArray[np.float32]]:
    """Those of `names` that are there, which must be float32. `most_bytes` limits each one."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return {name: _array(archive, name, most_bytes) for name in names if f"{name}.npy" in archive.namelist()}
    except _DAMAGE as error:
        raise ValueError("the arrays are damaged") from error


def _array(archive: zipfile.ZipFile, name: str, most_bytes: int) -> NDArray[np.float32]:
    """The header's shape is not trusted: `np.load` would set aside whatever memory it asks for."""
    with archive.open(f"{name}.npy") as member:
        np.lib.format.read_magic(member)
        shape, by_column, kind = np.lib.format.read_array_header_1_0(member)
        if kind != "<f4":
            raise ValueError(f"{name} is not float32")
        return np.frombuffer(member.read(most_bytes), "<f4").reshape(shape, order="F" if by_column else "C")
