"""The pure packages are handed what files hold. Import-linter sees modules, and this rule is about calls."""

import ast
import re
from pathlib import Path

STAGE = Path(__file__).resolve().parents[1] / "stage"
PURE = ("tracking", "voice", "face", "cues", "puppet", "engine")
FILE_CALL = re.compile(r"(read|load|write)_\w+|open|load|loadtxt|imread|exists|is_file|is_dir|r?glob|iterdir")
EXCEPTIONS = {
    "face/landmarks.py": {"open"},  # a member of an archive that is in memory
    "face/released.py": {"read_face_files"},  # load_repertoire was released
    "voice/line.py": {"read_lip_file"},  # prepare_line was released with a path for its lips
    "voice/network.py": {"open", "load"},  # the weights that are shipped in the package
}


def calls_in(path):
    functions = [node.func for node in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(node, ast.Call)]
    return {getattr(function, "attr", None) or getattr(function, "id", "") for function in functions}


def test_the_pure_packages_touch_no_files():
    modules = [path for package in PURE for path in (STAGE / package).rglob("*.py")]
    found = {path.relative_to(STAGE).as_posix(): set(filter(FILE_CALL.fullmatch, calls_in(path))) for path in modules}
    assert {module: calls for module, calls in found.items() if calls} == EXCEPTIONS


def test_our_own_code_does_not_load_a_repertoire_through_the_face_package():
    assert [path for path in STAGE.rglob("*.py") if "load_repertoire" in calls_in(path)] == []
