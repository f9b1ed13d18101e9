import pytest

from stage.errors import FileError
from stage.production.calibration.marks import FilmedMark, read_marks
from stage.production.calibration.mask import ANCHORS


def test_a_spreadsheets_table_is_read(tmp_path):
    (path := tmp_path / "marks.csv").write_text("Frame;Anchor;U;V\n\n12;Right eye;100,5;7\n")
    assert read_marks(path, (1280, 720)) == [FilmedMark(12, 1, (100.5, 7), 3)]


def test_every_mistake_is_given_with_its_line(tmp_path):
    (path := tmp_path / "marks.csv").write_text(
        "frame,anchor,u,v\n1,noes,1,1\n2,nose,1900,1\n-3,nose,1,1\n4,nose,nan,1\n"
    )
    with pytest.raises(FileError, match="did you mean nose") as refusal:
        read_marks(path, (1280, 720))
    assert [problem.line for problem in refusal.value.problems] == [2, 3, 4, 5]


def test_a_column_of_the_users_own_is_passed_over(tmp_path):
    (tmp_path / "own.csv").write_text(f"frame;anchor;u;v;comment\n3;{ANCHORS[0]};10,5;20;blurred\n")
    assert [(mark.frame, mark.pixel) for mark in read_marks(tmp_path / "own.csv", (640, 480))] == [(3, (10.5, 20))]
