from pathlib import Path

import pytest

from stage.errors import UserError
from stage.formats.document import read_yaml
from stage.formats.schema import Schema
from stage.production.calibration.mask import read_mask
from stage.production.settings import read_settings

ROOT = Path(__file__).resolve().parents[2]


def test_the_commented_configuration_names_every_key_with_its_default(tmp_path):
    (tmp_path / "config.yaml").write_text((ROOT / "config.yaml").read_text())
    (tmp_path / "empty.yaml").write_text("")
    defaults = read_settings(tmp_path / "empty.yaml")
    assert read_settings(tmp_path / "config.yaml") == defaults
    written = read_yaml(tmp_path / "config.yaml").data
    assert set(written) == set(type(defaults).model_fields) - {"masks", "cameras", "projectors"}
    for name, section in defaults:
        if isinstance(section, Schema):
            assert set(written[name]) == set(type(section).model_fields), name


def test_changes_and_paths(tmp_path):
    (tmp_path / "config.yaml").write_text("OSC: {Port: 1}\nMask: my mask.yaml\n")
    settings = read_settings(tmp_path / "config.yaml", ["osc.port=9", "osc.allow=[10.0.0.1]", "keypad.keys.#=/stop"])
    assert (settings.osc.port, settings.osc.allow, settings.keypad.keys) == (9, ("10.0.0.1/32",), {"#": "/stop"})
    assert (settings.mask, settings.rig) == (tmp_path / "my mask.yaml", tmp_path / "calibration/rig.yaml")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("osc.prot=1", "did you mean port"),
        ("osc.host=0.0.0.0", "list who may send"),
        ("camera.fps=nan", "finite"),
        ("seed", "KEY=VALUE"),
        ("osc=1", "key: value"),
    ],
)
def test_a_bad_setting_is_explained(change, words):
    with pytest.raises(UserError, match=words):
        read_settings(ROOT / "config.yaml", [change])


@pytest.mark.parametrize(
    ("scale", "words"), [(0.001, "like metres"), (1 / 25.4, "inches"), (0.1, "centimetres"), (-1, "own left")]
)
def test_a_mask_in_other_units_is_noticed(tmp_path, scale, words):
    mask = read_mask(ROOT / "calibration/mask.yaml")
    anchors = dict(zip(("left_eye", "right_eye", "nose", "mouth"), (mask.anchors * scale).tolist(), strict=True))
    (tmp_path / "mask.yaml").write_text(f"leds: {(mask.leds * scale).tolist()}\nanchors: {anchors}\n")
    with pytest.raises(UserError, match=f"mask.yaml:2: .*{words}"):
        read_mask(tmp_path / "mask.yaml")
