import pytest

from stage.errors import FileError
from stage.formats.document import read_yaml
from stage.takes.production_copy import _as_yaml


def test_any_text_comes_back_from_a_kept_show(tmp_path):
    text = 'a "b" \U0001f3ad \u2028 --- \u2029 \x85 \x7f \x9f \x1b \xa0 \ufeff \ufffe </b>'
    (tmp_path / "0.yaml").write_text(f"title: {_as_yaml(text)}\n", encoding="utf-8")
    assert read_yaml(tmp_path / "0.yaml").data["title"] == text


def test_a_control_character_pasted_into_a_show_is_refused_at_its_line(tmp_path):
    (tmp_path / "a.yaml").write_text("format: 1\ntitle: one\vtwo\n")
    with pytest.raises(FileError, match=r"a\.yaml:2: .*U\+000B"):
        read_yaml(tmp_path / "a.yaml")
