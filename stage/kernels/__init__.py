"""Kernels: small loops that Python runs at first, and numba's machine code once that has been loaded.

Both must give the same bits, so that a take replays as it ran. In a kernel, therefore:
- sum in loops, and not with `sum`, `@` or numpy's functions, whose order of adding is their own;
- take functions from `math`, but not `hypot`, and write `x * x` for a power;
- make a pixel or a float32 into a float64 before any arithmetic;
- keep each argument of `math` in its range, as only Python would raise.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from itertools import count
from typing import Annotated, Any, ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray

CALLS_BEFORE_LOADING = 2000  # about 40 frames: a command that tracks little does not wait for numba

# A kernel's arguments. Each gives the type of an element, the number of axes, and whether the kernel writes to it.
Vector = Annotated[NDArray[np.float64], "float64", 1, False]
Matrix = Annotated[NDArray[np.float64], "float64", 2, False]
Stack = Annotated[NDArray[np.float64], "float64", 3, False]
ChangedVector = Annotated[NDArray[np.float64], "float64", 1, True]
ChangedMatrix = Annotated[NDArray[np.float64], "float64", 2, True]
Float32Table = Annotated[NDArray[np.float32], "float32", 2, False]
IndexVector = Annotated[NDArray[np.intp], "intp", 1, False]
IndexTable = Annotated[NDArray[np.intp], "intp", 2, False]
Picture = Annotated[NDArray[np.uint8], "uint8", 2, False]

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


@dataclass
class Kernel:
    source: Callable[..., Any]
    run: Callable[..., Any]  # the source, and later its machine code
    call: Callable[..., Any]  # what its name stands for in its module


KERNELS: list[Kernel] = []
PARTS: list[Callable[..., Any]] = []
_calls = count(1)


def kernel(source: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Its arguments are given by position, and annotated with the types above, `float`, `int` or `bool`."""

    def interpret(*arguments: Any) -> Any:
        _count_call()
        return entry.source(*arguments)

    @wraps(source)
    def call(*arguments: Any) -> Any:
        return entry.run(*arguments)

    entry = Kernel(source, interpret, call)
    KERNELS.append(entry)
    return entry.call


def kernel_part(source: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """A function that kernels call. It is compiled into them; called from Python, it stays Python."""
    PARTS.append(source)
    return source


def _count_call() -> None:
    if next(_calls) == CALLS_BEFORE_LOADING:
        from stage.kernels.loading import load_in_background

        load_in_background()
