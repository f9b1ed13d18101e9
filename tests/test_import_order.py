import os
import random
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
IMPORT_ALL = """
import importlib, sys
for name in sys.argv[1:]:
    importlib.import_module(name)
print([name for name in ("pyglet.gl", "pyglet.window", "pyglet.display") if name in sys.modules])
"""


def test_every_module_imports_in_a_shuffled_order_with_no_display_and_none_starts_opengl():
    files = sorted(path.relative_to(ROOT).with_suffix("") for path in (ROOT / "stage").rglob("*.py"))
    names = [".".join(file.parts).removesuffix(".__init__") for file in files]
    random.Random(15).shuffle(names)
    environment = {name: value for name, value in os.environ.items() if name not in ("DISPLAY", "WAYLAND_DISPLAY")}
    command = [sys.executable, "-c", IMPORT_ALL, *names]
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    assert "stage.projection.outputs" in names
    assert (done.returncode, done.stdout) == (0, "[]\n"), done.stderr
