"""All that touches numba."""

import inspect
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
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


def read_machine_code(folder: Path, *, quickly: bool) -> list[Callable[..., Any]]:
    """Raises unless `folder` holds all of it. Read it `quickly` only if that has worked in another process."""
    with event.install_listener("numba:compile", _NoCompiling()), _without_compiler() if quickly else nullcontext():
        return machine_code(folder)


@contextmanager
def _without_compiler() -> Iterator[None]:
    """To read a cache, numba imports and lists all that it would need to compile more: two thirds of the time.

    This leans on numba's private parts. With some later version it may fail, or even crash the process.
    """
    from numba.core import environment
    from numba.core.registry import cpu_target
    from numba.core.runtime import rtsys

    context = cpu_target.target_context
    engine = context.codegen()._engine
    rebuild = environment._rebuild_env
    rtsys.initialize(context)
    context.refresh = lambda: None
    engine._load_defined_symbols = lambda module: None
    engine.is_symbol_defined = lambda name: True
    environment._rebuild_env = lambda module, *rest: rebuild("numba" if module.startswith("numba.") else module, *rest)
    try:
        yield
    finally:
        environment._rebuild_env = rebuild
        del context.refresh, engine._load_defined_symbols, engine.is_symbol_defined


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
