"""hypermask: a living face, projected onto a moving mask."""

import sys
from importlib.machinery import ModuleSpec


class _OldPathFinder:
    """It is the last of Python's finders, so it is asked only about modules that do not exist."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if not name.startswith("stage.") or name == "stage.old_paths":
            return None
        from stage.old_paths import find_old_module

        return find_old_module(name)


sys.meta_path.append(_OldPathFinder())
