"""All that touches numba, which takes most of a second to import."""

import inspect
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, get_args

import numba
from numba.core import event
from numba.extending import overload

from stage.kernels import KERNELS, PARTS, Kernel

# Division by zero gives infinity, as it does for numpy's numbers. fastmath must stay off: it would change results.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_SCALARS = {float: numba.float64, int: numba.intp, bool: numba.boolean}


class _NoCompiling(event.Listener):  # type: ignore[misc]
    """Compiling would keep the interpreter's lock from the show for half a minute."""

    def __init__(self) -> None:
        self._thread = threading.current_thread()

    def on_start(self, _: object) -> None:
        if threading.current_thread() is self._thread:
            raise LookupError("a kernel is not in the cache")

    def on_end(self, _: object) -> None:
        pass


def read_machine_code(folder: Path) -> list[Callable[..., Any]]:
    """Raises unless `folder` holds all of it."""
    with event.install_listener("numba:compile", _NoCompiling()):
        return machine_code(folder)


def machine_code(folder: Path) -> list[Callable[..., Any]]:
    """For each of KERNELS. What `folder` lacks is compiled into it."""
    _let_kernels_call_each_other()
    usual_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        return [numba.njit(_signature(entry), cache=True, **_OPTIONS)(entry.source) for entry in KERNELS]
    finally:
        numba.config.CACHE_DIR = usual_folder


@cache
def _let_kernels_call_each_other() -> None:
    def register(name: Callable[..., Any], source: Callable[..., Any]) -> None:
        overload(name, jit_options=_OPTIONS, strict=False)(lambda *_, **__: source)

    for part in PARTS:
        register(part, part)
    for entry in KERNELS:
        register(entry.call, entry.source)


def _signature(entry: Kernel) -> tuple[Any, ...]:
    return tuple(_numba_type(each.annotation) for each in inspect.signature(entry.source).parameters.values())


def _numba_type(annotation: Any) -> Any:
    """An array may be laid out in any way, so that no caller can meet a type that was not compiled."""
    if annotation in _SCALARS:
        return _SCALARS[annotation]
    _, element, axes, changed = get_args(annotation)
    return numba.types.Array(getattr(numba, element), axes, "A", readonly=not changed)
