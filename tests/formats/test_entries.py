import pytest
import yaml

from stage.errors import UserError
from stage.formats.entries import with_entry

LAYOUTS = [
    "# mine\n",
    "# mine\nexpressions:\ngestures: {}\n",
    "expressions: {}  # mine",
    "expressions: {coy: {onset: 1}}  # mine\n",
    "expressions:\n    coy:\n      onset: 1\n# mine\ngestures: {}\n",
    "expressions:\n  Sly:\n    units:\n      4: 1\n  # mine\n  coy: {onset: 1}\n",
]


@pytest.mark.parametrize("text", LAYOUTS)
def test_only_the_one_entry_changes(tmp_path, text):
    (path := tmp_path / "expressions.yaml").write_text(text)
    edited, before = with_entry(path, "expressions", "sly", {"units": {"12L": 0.5}}), yaml.safe_load(text) or {}
    others = {name: each for name, each in (before.get("expressions") or {}).items() if name != "Sly"}
    assert yaml.safe_load(edited) == before | {"expressions": others | {"sly": {"units": {"12L": 0.5}}}}
    assert "# mine" in edited


def test_an_entry_that_another_refers_to_is_left_alone(tmp_path):
    (path := tmp_path / "expressions.yaml").write_text("expressions:\n  sly: &base {onset: 1}\n  coy: *base\n")
    with pytest.raises(UserError, match="add by hand"):
        with_entry(path, "expressions", "sly", {})
