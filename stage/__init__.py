"""hypermask: a living face, projected onto a moving mask."""

import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder


class _OldPathFinder:
    """Leads from a module's old path to its new one."""

    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None = None, target: object = None) -> ModuleSpec | None:
        if not name.startswith("stage.") or name == "stage.old_paths":
            return None
        # After an upgrade in place, an old package's folder may remain for its `__pycache__`. That has no origin.
        found = PathFinder.find_spec(name, path)
        if found and found.origin:
            return None
        from stage.old_paths import find_old_module

        return find_old_module(name)


sys.meta_path.insert(0, _OldPathFinder())
