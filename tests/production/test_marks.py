import pytest

from stage.errors import FileError
from stage.production.calibration.marks import FilmedMark, read_marks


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
