"""Programs that were written against the first release keep working."""

import importlib
import inspect
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import pytest

from stage.engine import Engine
from stage.old_paths import MOVED
from stage.tracking import Spots
from stage.voice import LipSync
from tests.takes.takes import production_in

HERE = Path(__file__).parent
RELEASED = [line for line in (HERE / "released_api.txt").read_text().splitlines() if not line.startswith("#")]


def python(*arguments):
    done = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_a_program_in_the_old_names_runs(tmp_path):
    assert python(HERE / "released_program.py", tmp_path) == "the program ran to its end\n"


def accepts(function, released):
    """The released parameters come first, in their order and with their defaults. Any new one has a default."""
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    for parameter, old in zip(parameters, released, strict=False):
        if parameter.name != old.rstrip("=") or parameter.kind is not parameter.POSITIONAL_OR_KEYWORD:
            return False
        if old.endswith("=") and parameter.default is parameter.empty:
            return False
    added = parameters[len(released) :]
    return len(parameters) >= len(released) and all(each.default is not each.empty for each in added)


def test_every_released_name_still_takes_the_same_call(tmp_path):
    production = production_in(tmp_path)
    engine = Engine(production)
    # Some attributes exist only on an instance.
    instances = [engine, engine.director, engine.tracker, Spots(), LipSync(16_000, production.settings.voice)]
    broken = []
    for line in RELEASED:
        path, call, parameters = line.removesuffix(")").partition("(")
        package, *owner_name, name = path.split(".")
        owner = importlib.import_module(f"stage.{package}")
        if owner_name:
            owner = getattr(owner, owner_name[0])
            owner = next((each for each in instances if type(each) is owner), owner)
            present = hasattr(owner, name) or name in getattr(owner, "__dataclass_fields__", ())
        else:
            present = name in owner.__all__ and hasattr(owner, name)
        if not present or (call and not accepts(getattr(owner, name), re.findall(r"\w+=?", parameters))):
            broken.append(line)
    assert len(RELEASED) > 200 and broken == []


def test_every_old_path_leads_to_the_new_modules_own_objects():
    for old_path, (new_path, renamed) in MOVED.items():
        old = importlib.import_module(f"stage.{old_path}")
        new = importlib.import_module(f"stage.{new_path}")
        for name, value in vars(new).items():
            if (inspect.isclass(value) or inspect.isfunction(value)) and name not in renamed:
                assert getattr(old, name) is value
        for old_name, target in renamed.items():
            home, _, new_name = target.rpartition(".")
            assert getattr(old, old_name) is pkgutil.resolve_name(f"stage.{home or new_path}:{new_name}")
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("stage.loop.never_existed")


def test_our_own_code_neither_loads_nor_uses_the_old_paths():
    assert python("-c", "import sys, stage.cli; print('stage.old_paths' in sys.modules)") == "False\n"
    used = set()
    for folder in ("stage", "tests", "tools"):
        for source in (HERE.parent / folder).rglob("*.py"):
            if source.name != "released_program.py":
                text = source.read_text(encoding="utf-8")
                used |= set(re.findall(r"(?:from|import) stage\.([\w.]+)", text))
                for package, names in re.findall(r"from stage\.([\w.]+) import ([\w, ]+)", text):
                    used |= {f"{package}.{name.strip()}" for name in names.split(",")}
    assert "engine" in used and not used & MOVED.keys()
