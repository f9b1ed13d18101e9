"""Imports filterpy's Kalman filter without scipy.stats, which takes half a second and which the tracker never calls."""

import importlib
import sys
from functools import cache
from types import ModuleType
from typing import Any

_STATISTICS = "filterpy.stats"


class _StatisticsOnDemand(ModuleType):
    """Stands for `filterpy.stats` while filterpy is imported. Whoever uses it later gets the real one."""

    @staticmethod
    def logpdf(*arguments: Any, **options: Any) -> Any:
        """The one name that filterpy's filters import from it."""
        return importlib.import_module(_STATISTICS).logpdf(*arguments, **options)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or sys.modules.get(_STATISTICS) is self:
            raise AttributeError(name)
        return getattr(importlib.import_module(_STATISTICS), name)


@cache
def import_kalman() -> ModuleType:
    """`filterpy.kalman`."""
    stand_in = _StatisticsOnDemand(_STATISTICS)
    sys.modules.setdefault(_STATISTICS, stand_in)
    try:
        return importlib.import_module("filterpy.kalman")
    except (ImportError, AttributeError):  # another version of filterpy may need more of it
        pass
    finally:
        if sys.modules.get(_STATISTICS) is stand_in:
            del sys.modules[_STATISTICS]
    return importlib.import_module("filterpy.kalman")
