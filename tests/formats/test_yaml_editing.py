from pathlib import Path

import pytest
import yaml

from stage.errors import UserError
from stage.formats.yaml_editing import with_entry, with_scalar

SOURCE = Path("mine.yaml")
LAYOUTS = [
    "# mine\n",
    "# mine\nexpressions:\ngestures: {}\n",
    "expressions: {}  # mine",
    "expressions: {coy: {onset: 1}}  # mine\n",
    "expressions:\n    coy:\n      onset: 1\n# mine\ngestures: {}\n",
    "expressions:\n  Sly:\n    units:\n      4: 1\n  # mine\n  coy: {onset: 1}\n",
]


@pytest.mark.parametrize("text", LAYOUTS)
def test_only_the_one_entry_changes(text):
    edited = with_entry(text, SOURCE, "expressions", "sly", {"units": {"12L": 0.5}})
    before = yaml.safe_load(text) or {}
    entry = {"Sly" if "Sly" in text else "sly": {"units": {"12L": 0.5}}}
    assert yaml.safe_load(edited) == before | {"expressions": (before.get("expressions") or {}) | entry}
    assert "# mine" in edited


@pytest.mark.parametrize("name", ["sly", "coy"])
def test_an_entry_that_shares_its_value_with_another_is_refused(name):
    with pytest.raises(UserError, match="add by hand"):
        with_entry("expressions:\n  sly: &base {onset: 1}\n  coy: *base\n", SOURCE, "expressions", name, {})


UNUSUAL = """# above
---
Cue:    1.10
octal:  010
time:   1:30   # a column
flag:   no
none:   null
flow:   { a: ~,  b: [1,2],
          c: 'x' }
Section:
     Key:   VALUE   # kept
narrow:
  a: "1"
"""


def test_every_other_byte_is_kept():
    assert with_scalar(UNUSUAL, SOURCE, ("section", "key"), "new") == UNUSUAL.replace("VALUE", "new  ")
    assert with_entry(UNUSUAL, SOURCE, "section", "key", {"a": 1}) == UNUSUAL.replace("VALUE ", "{a: 1}")
