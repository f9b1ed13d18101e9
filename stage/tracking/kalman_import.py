"""Imports filterpy's Kalman filter alone. The rest of filterpy would bring in half a second of scipy."""

import importlib
import sys
from functools import cache
from types import ModuleType
from typing import Any

_UNUSED = ("filterpy.stats", "filterpy.discrete_bayes", "scipy.linalg")
_IMPORTED_BY_NAME = ("logpdf", "block_diag", "cholesky", "expm", "inv", "pinv", "qr")  # functions, by other filters


class _OnDemand(ModuleType):
    """Stands for an unused module while filterpy is imported. Whoever uses it later gets the real one."""

    def __getattr__(self, name: str) -> Any:
        if sys.modules.get(self.__name__) is self and name in _IMPORTED_BY_NAME:
            return lambda *arguments, **options: getattr(self, name)(*arguments, **options)
        if name.startswith("__") or sys.modules.get(self.__name__) is self:
            raise AttributeError(name)
        return getattr(importlib.import_module(self.__name__), name)


@cache
def import_kalman() -> ModuleType:
    """`filterpy.kalman`."""
    stand_ins = {name: _OnDemand(name) for name in _UNUSED if name not in sys.modules}
    sys.modules.update(stand_ins)
    try:
        return importlib.import_module("filterpy.kalman")
    except (ImportError, AttributeError):  # another version of filterpy may need more of those parts
        pass
    finally:
        for name in stand_ins:
            del sys.modules[name]
    return importlib.import_module("filterpy.kalman")
