"""Imports filterpy's Kalman filter alone. Two other parts of filterpy would bring in half a second of scipy."""

import importlib
import sys
from functools import cache
from types import ModuleType
from typing import Any

_UNUSED = ("filterpy.stats", "filterpy.discrete_bayes")


class _OnDemand(ModuleType):
    """Stands for a part of filterpy while the rest is imported. Whoever uses it later gets the real one."""

    def logpdf(self, *arguments: Any, **options: Any) -> Any:
        """The one name that the filters import from `filterpy.stats`."""
        return self.__getattr__("logpdf")(*arguments, **options)

    def __getattr__(self, name: str) -> Any:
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
