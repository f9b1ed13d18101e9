import sys
from pathlib import Path

import pytest

from stage.cli import app
from stage.cli.outputs import check_outputs
from stage.errors import UserError

FILES = ["show.csv", "in.mkv", "take/take.yaml", "take/camera.bin", "take/camera.mkv", "me/face.yaml", "me/skin.png"]


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("run --simulate --headless --show show.csv --cues show.csv", "is being read"),
        ("run --simulate --headless --record new --poses absent/a.csv", "there is no folder absent"),
        ("run --simulate --headless --record new --cues new/events.jsonl", "a file of the take"),
        ("init show.csv", "a file stands where its folder should be"),
        ("render --video in.mkv --out in.mkv", "is being read"),
        ("render --video in.mkv --poses show.csv", "--poses did not write"),
        ("render --video in.mkv --poses a.csv --cues a.csv", "also given to --poses"),
        ("replay take --headless --poses take/camera.bin", "--poses did not write"),
        ("replay take --out take/camera.mkv", "a take's footage"),
        ("report take --out take/take.yaml", r"must end in \.html"),
        ("lipsync a.wav --csv .", "is a folder"),
        ("check take", "is a folder"),
        ("face preview young --out me/skin.png", "a face's own pictures"),
    ],
)
def test_a_slip_in_a_file_name_costs_nothing(tmp_path, monkeypatch, words, said):
    monkeypatch.chdir(tmp_path)
    for path in map(Path, FILES):
        path.parent.mkdir(exist_ok=True)
        path.write_text("precious")
    monkeypatch.setattr(sys, "argv", ["hypermask", *words.split()])
    with pytest.raises(UserError, match=said):
        app()
    assert [path.read_text() for path in tmp_path.rglob("*") if path.is_file()] == ["precious"] * len(FILES)


def test_a_table_replaces_one_of_its_kind_and_may_go_into_the_new_take(tmp_path):
    (tmp_path / "cues.csv").write_text("t,source,command,argument\n")
    take = tmp_path / "takes/one"
    check_outputs({"--cues": tmp_path / "cues.csv", "--poses": take / "poses.csv"}, take=take)
