import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stage.errors import FileError
from stage.production.show import read_show
from stage.production.show.cue import Outgoing

SCRIPT = """\
cues:
  - {cue: 1.1, name: Café à côté, expression: happy, intensity: 0.8, mood: {pleasure: 0.5, attention: -1}, follow: 2}
  - {cue: 1.10, name: no, gaze: [0.5, -0.25], action_units: {12L: 1}}
  - {cue: 010, at: 1:30, blackout: true}
"""
SHEET = """\
cue,name,expression,intensity,mood,follow,gaze,action_units,at,blackout
1.1,Café à côté,joy,0.8,pleasure=0.5 attention=-1,2,,,,
1.10,no,,,,,0.5 -0.25,AU12l=1,,
010,,,,,,,,90,yes
"""
EUROPEAN = """\
Our show;;

 Cue ;NAME;Expression;Intensity;Mood;Follow;Gaze;Action units;At;Blackout
1,1;Café à côté; Happiness ;80%;pleasure: 0,5, attention: -1;2s;;;;
;;;;;;;;;
1,10;no;;;;;0,5 -0,25;12L=1;;
010;;;;;;;;00:01:30,0;x
"""


@pytest.fixture
def read(tmp_path, names):
    def read(text, name="show.yaml", encoding="utf-8", **options):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return read_show(tmp_path / name, names, **options)

    return read


def test_a_script_keeps_what_yaml_would_change(read):
    first, second, third = read(SCRIPT).cues
    assert [first.cue, second.cue, third.cue] == ["1.1", "1.10", "010"]
    assert (first.expression, second.name, third.at) == ({"happiness": 1}, "no", 90)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize(
    ("name", "text"), [("a.csv", SHEET), ("a.tsv", SHEET.replace(",", "\t")), ("a.CSV", EUROPEAN), ("a.yaml", SCRIPT)]
)
def test_a_cue_sheet_is_the_same_show_however_it_was_saved(read, name, text, encoding):
    assert read(text.replace("\n", "\r\n"), name, encoding).cues == read(SCRIPT).cues


def test_shift_jis(read):
    assert read("cue,name\n1,能面の登場\n", "a.csv", "cp932").cues[0].name == "能面の登場"


def test_full_width_letters_hard_spaces_and_other_departments_columns(read):
    sheet = "cue,face,fade,# Sound\n1,\uff2f\uff2c\uff24\xa0,\uff11\uff0e\uff15,rain\n,,,thunder\n"
    assert read(sheet, "a.csv").cues == read("cues: [{cue:\xa01, face: old, fade: 1.5}]").cues


@pytest.mark.parametrize(("text", "encoding"), [("Ночной портье", "cp1251"), ("Caf\xc3\xa9 \xe0", "latin-1")])
def test_an_encoding_that_would_be_misread_is_refused(read, text, encoding):
    with pytest.raises(FileError, match=r"a\.csv:2: .*save it as UTF-8"):
        read(f"cue,name\n1,{text}\n", "a.csv", encoding)


def test_every_mistake_is_reported_at_once_with_its_line(read):
    with pytest.raises(FileError) as raised:
        read(
            "cues:\n"
            "  - {cue: 1, expression: happyness, intensity: 2}\n"
            "  - {cue: 1, face: olde}\n"
            "  - cue: 2\n"
            "    folow: 2\n"
            "    audio: absent.wav\n"
            "    at: soon\n"
            "  - {name: nameless, osc: /go}\n"
        )
    found = [(problem.line, problem.message) for problem in raised.value.problems]
    expected = [(2, "happyness: did you mean happiness?"), (2, "intensity"), (3, "already on line 2"), (3, "mean old?")]
    expected += [
        (5, "did you mean follow?"),
        (6, "no file"),
        (7, "not a time"),
        (8, "cue is missing"),
        (8, "osc.desks"),
    ]
    assert len(found) == len(expected)
    for line, words in expected:
        assert any(at == line and words in message for at, message in found), (line, words, found)


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.yaml", "format: 3\ncues: []", "is format 3"),
        ("a.yaml", "cues:\n\t- cue: 1", "tabs"),
        ("a.yaml", "cues: [{cue: 1, fade: 1, fade: 2}]", "already given"),
        ("a.yaml", "cues: [{cue: 1, at: 9}, {cue: 2, at: 5}]", "earlier"),
        ("a.yaml", "cues: " + "[" * 100 + "]" * 100, "deeper"),
        ("a.yaml", "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40)), "limit"),
        ("a.csv", "cue\n" + "\n".join(map(str, range(10_001))), "limit is 10,000"),
        ("a.csv", 'cue,name\n1,"open\n2,lost\n', "a.csv:2: .*never ends"),
        ("a.csv", "cue,fade\n1,0,5\n", "under no column"),
        ("a.csv", "cue;fade\n1;1,500\n", "could be 1500 or 1.500"),
        ("a.csv", "cue,expresion\n1,anger\n", "did you mean expression"),
        ("a.xlsx", "PK", "is not a workbook"),
    ],
    ids=lambda value: value[:20],
)
def test_a_faulty_file_is_refused_with_its_cause(read, name, text, words):
    with pytest.raises(FileError, match=words):
        read(text, name)


def test_messages_go_to_named_desks(read):
    cue = read(
        """cues: [{cue: 1, osc: ['Lights /eos/cue/5/fire', 'sound /go 1 0.5 "2" "a b"']}]""", desks=["lights", "sound"]
    ).cues[0]
    assert cue.osc == (Outgoing("lights", "/eos/cue/5/fire"), Outgoing("sound", "/go", (1, 0.5, "2", "a b")))


@given(
    st.sampled_from([("a.yaml", SCRIPT), ("a.csv", SHEET)]),
    st.lists(st.tuples(st.integers(0, 300), st.text(",:;{}[]\"'*&-=/\n\t 01.xé", max_size=4)), max_size=5),
)
def test_no_damage_to_a_file_gives_anything_but_a_show_or_a_message(tmp_path_factory, names, sample, edits):
    name, text = sample
    for at, new in edits:
        text = text[:at] + new + text[at + 1 :]
    path = tmp_path_factory.getbasetemp() / name
    path.write_text(text, encoding="utf-8")
    with contextlib.suppress(FileError):
        numbers = [cue.cue for cue in read_show(path, names).cues]
        assert len(set(numbers)) == len(numbers)
