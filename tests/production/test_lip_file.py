import pytest

from stage.errors import FileError
from stage.production.show.lip_file import read_lip_file


def read(tmp_path, text, **options):
    (tmp_path / "lips").write_text(text)
    return [(round(it.start, 3), round(it.end, 3), it.viseme) for it in read_lip_file(tmp_path / "lips", **options)]


@pytest.mark.parametrize(
    "text",
    [
        "0.00\tA\r\n0.50\tD\r\n1.00\tX\r\n",
        '{"metadata": {}, "mouthCues": [{"start": 0, "end": 0.5, "value": "A"},'
        '{"start": 0.5, "end": 1, "value": "D"}, {"start": 1, "end": 1.2, "value": "X"}]}',
        "MohoSwitch1\n1 rest\n1 MBP\n13 AI\n25 rest\n",
        "MohoSwitch1\n1 A\n13 D\n25 X\n",
        "# aligned\n0 0,5 m\n0,5 1 AA1\n\n1 1.2 sp\n",
    ],
)
def test_every_format_says_the_same_ma(tmp_path, text):
    assert read(tmp_path, text) == [(0, 0.5, "PP"), (0.5, 1, "aa"), (1, 1.2, "sil")]


def test_e_is_each_tool_s_own_shape(tmp_path):
    assert read(tmp_path, "0 E\n1 X")[0] == (0, 1, "oh")
    assert read(tmp_path, "MohoSwitch1\n1 E\n31 rest", papagayo_fps=30)[0] == (0, 1, "E")


def test_a_diphthong_is_two_shapes(tmp_path):
    assert read(tmp_path, "1 2 AY") == [(1, 1.3, "aa"), (1.3, 2, "ih")]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("\n", "is empty"),
        ("MohoSwitch1\n", "no mouth shapes"),
        ("0 A\n1 Q", ":2: unknown shape 'Q'"),
        ("MohoSwitch1\n1 MPB", "did you mean MBP"),
        ("0 A\nnan B", ":2: 'nan' is not a time"),
        ("2 A\n1 B", ":1: time runs backwards"),
        ("1 0.5 AA", ":1: time runs backwards"),
        ("0 1 AA\n1 B", ":2: write each line as START END PHONEME"),
        ('{"mouthCues":\n[', ":2: is not JSON"),
        ('{"mouthCues": [3]}', "not Rhubarb's JSON"),
        ("[" * 100_000, "not Rhubarb's JSON"),
    ],
    ids=lambda value: value[:20],
)
def test_a_mistake_is_named_with_its_line(tmp_path, text, complaint):
    with pytest.raises(FileError, match=complaint):
        read(tmp_path, text)
