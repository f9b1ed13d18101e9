import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stage.errors import FileError, UserError
from stage.production.faces.capture import load_captures, read_capture, write_capture
from stage.vocabulary import SHAPES

HEADER = "Timecode,BlendShapeCount,HeadYaw,JawOpen\n"
JAW = SHAPES.index("jawOpen")


def read(folder, content):
    (folder / "take.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_capture(folder / "take.csv")


@pytest.mark.parametrize("rate", [24, 25, 30, 60])
def test_the_rate_is_found_and_midnight_is_passed(tmp_path, rate):
    codes = [f"{second}:{frame:02}.250" for second in ("23:59:59", "00:00:00") for frame in range(rate)]
    capture = read(tmp_path, HEADER + "".join(f"{code},61,9,{n / 200}\n" for n, code in enumerate(codes)))
    assert capture.times == pytest.approx(np.arange(2 * rate) / rate)
    assert capture.at(10.5 / rate)[JAW] == pytest.approx(10.5 / 200)
    assert np.flatnonzero(capture.given).tolist() == [JAW]


def test_rows_without_a_face_repeats_and_a_torn_end_are_passed_over(tmp_path):
    rows = "0:00:01:00,61,0,2\n0:00:01:00,61,0,0.5\n0:00:01:10,0\n\n0:00:01:30,61,0,-1\n0:00:01:31,61,0"
    capture = read(tmp_path, (HEADER + rows).encode("utf-16"))
    assert (capture.times.tolist(), capture.shapes[:, JAW].tolist()) == ([0, 0.5], [1, 0])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "csv:1: is not a capture"),
        (HEADER, "fewer than two"),
        (HEADER + "0:00:01:00,61,0,0\n0:00:01:01,61,0,nan\n", "csv:3: a shape"),
        (HEADER + "0:00:01:00,61,0\n0:00:01:01,61,0,1\n", "csv:2: a shape"),
        (HEADER + "soon,61,0,0\n", "csv:2: 'soon' is not a time"),
        (HEADER + "0:00:02:00,61,0,0\n0:00:01:01,61,0,0\n", "csv:3: time runs backwards"),
    ],
)
def test_mistakes_are_named_with_their_line(tmp_path, text, words):
    with pytest.raises(FileError, match=words):
        read(tmp_path, text)


CELLS = st.sampled_from(["0:00:01:00", "0:00:02:59.5", "1", "0.5", "1e999", "", '"', "\0", "-3"]) | st.text(max_size=4)


@given(
    st.sampled_from([HEADER, "Seconds,a,b,JawOpen\n"]), st.lists(st.lists(CELLS, min_size=3, max_size=5), max_size=4)
)
def test_any_text_is_a_sound_capture_or_a_clear_error(tmp_path_factory, header, rows):
    try:
        capture = read(tmp_path_factory.getbasetemp(), header + "\n".join(map(",".join, rows)))
    except FileError as error:
        assert "take.csv" in str(error)
    else:
        assert (np.diff(capture.times) > 0).all() and 0 <= capture.at(0.1)[JAW] <= 1


def test_a_part_is_written_and_found_as_a_gesture(tmp_path):
    capture = read(tmp_path, "seconds;jawopen\n0;0\n1;0,25\n2,5;0,5\n4;1\n")
    write_capture(tmp_path / "gestures/Yawn.csv", capture.part(1, 3))
    yawn = load_captures(tmp_path)["yawn"]
    assert (yawn.times.tolist(), yawn.shapes[:, JAW].tolist()) == ([0, 1.5], [0.25, 0.5])
    with pytest.raises(UserError, match=r"4\.0 s long"):
        capture.part(5, 6)
    write_capture(tmp_path / "gestures/a yawn.csv", capture)
    with pytest.raises(FileError, match="cannot be a gesture's name"):
        load_captures(tmp_path)


@pytest.mark.parametrize("encoding", ["utf-16-le", "cp1252"])
def test_a_capture_that_has_been_through_a_spreadsheet(tmp_path, encoding):
    text = "Scène 2;;\nTimecode;Count;Jaw Open\n0:00:01:00,0;61;0,25\n0:00:01:15,0;0;\n0:00:01:30,0;61;0,5\n;;\n"
    (tmp_path / "saved.csv").write_bytes(text.encode(encoding))
    capture = read_capture(tmp_path / "saved.csv")
    assert (capture.times.tolist(), capture.shapes.max(axis=1).tolist()) == ([0, 0.5], [0.25, 0.5])
