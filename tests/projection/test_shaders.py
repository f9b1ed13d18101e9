"""Mesa forgives what other drivers refuse or get wrong, so the shaders are also held to the standard."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

from stage.projection import gpu

NAMES = [path.name.removesuffix(".glsl") for path in sorted(Path(gpu.__file__).with_name("shaders").glob("*.glsl"))]
SHADERS = {name: text for name in NAMES if (text := gpu._source(name)).startswith("#version") and "main()" in text}


def test_every_file_is_a_shader_or_a_part_of_one():
    assert len(SHADERS) > 15
    assert [name for name in NAMES if not any(gpu._source(name) in text for text in SHADERS.values())] == []


@pytest.mark.skipif(not shutil.which("glslangValidator"), reason="needs glslang-tools")
def test_every_shader_is_valid_glsl_330_core(tmp_path):
    for name, text in SHADERS.items():
        assert text.startswith("#version 330 core\n"), name
        (tmp_path / f"{name}.{'vert' if 'gl_Position' in text else 'frag'}").write_text(text)
    done = subprocess.run(["glslangValidator", *tmp_path.iterdir()], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def reversed_edges(text):
    """Calls of smoothstep, or of our `fade`, whose edges are constants that do not rise."""
    text = re.sub(r"//.*", "", text)
    constants = {}

    def value(expression):
        try:
            return eval(expression.strip(), {"__builtins__": {}}, constants)
        except (NameError, SyntaxError):
            return None

    for declarations in re.findall(r"const float ([^;]*);", text):
        for name, expression in re.findall(r"(\w+)\s*=([^,]*)", declarations):
            if (found := value(expression)) is not None:
                constants[name] = found
    calls = re.findall(r"\b(?:smoothstep|fade)\s*\((?=([^,]*),([^,]*),)", text)
    edges = [(value(low), value(high)) for low, high in calls]
    return [(low, high) for low, high in edges if None not in (low, high) and low >= high]


def test_no_smoothstep_has_its_edges_reversed():
    faulty = "const float A = 2.0, B = A + 1.0; smoothstep(B, A, smoothstep(1., -.5, x)) * smoothstep(A, B, x);"
    assert reversed_edges(faulty) == [(3, 2), (1, -0.5)]
    assert {name: edges for name, text in SHADERS.items() if (edges := reversed_edges(text))} == {}
