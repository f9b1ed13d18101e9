import pytest

from stage.errors import FileError
from stage.production.show import read_show

EOS = """\
START_LEVELS
TARGET_TYPE,TARGET_TYPE_AS_TEXT,TARGET_LIST_NUMBER,TARGET_ID,CHANNEL,LEVEL
1,Cue,1,1,101,50
END_LEVELS
START_TARGETS
TARGET_TYPE,TARGET_TYPE_AS_TEXT,TARGET_LIST_NUMBER,TARGET_ID,PART_NUMBER,LABEL,TIME_DATA,DURATION,FOLLOW,LINK,CUE_NOTES
15,Cue_List,,1,,Main,,,,,
1,Cue,1,1,,Name,3,3,F2,,Notes
1,Cue,1,2.5,,Door,,1:00,H1.5,,
1,Cue,1,2.5,1,Practical,0,0,,,
1,Cue,1,3,,Exit,5,5,F1,1,
1,Cue,11,1,,Rig check,5,5,,,
2,Group,,7,,Choir,,,,,
END_TARGETS
"""


@pytest.fixture
def read(tmp_path, names):
    def read(text, name="a.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return read_show(tmp_path / name, names)

    return read


def fields(show):
    return [cue.model_dump(exclude_defaults=True) for cue in show.cues]


def said(problems):
    return "\n".join(problem.message for problem in problems)


@pytest.mark.parametrize(
    "header",
    [
        "Cue #,Page,Description,Remarks",
        "Q#,Page,Label,Comments",
        "No.,Page,Title,Note",
        '"Cue\nNo",Page,Cue name,Notes:',
        "#,Page,Name,Notes",
    ],
)
def test_the_usual_headings_are_known_and_others_are_named_once(read, header):
    show = read(f"The porter\n{header}\n1,3,Knock,twice\nLX 2,4,Door,\n")
    assert fields(show) == [{"cue": "1", "name": "Knock", "notes": "twice"}, {"cue": "LX2", "name": "Door"}]
    assert (said(show.remarks), show.warnings) == ("columns passed over: Page", ())


def test_our_own_heading_wins_unless_it_holds_the_line_to_go_on(read):
    assert fields(read("No.,Description,Cue,Name\n1,long,5,short\n")) == [{"cue": "5", "name": "short"}]
    assert fields(read("Q#,Cue\n5,as the door slams\n")) == [{"cue": "5"}]


def test_a_heading_may_give_the_unit(read):
    cue = read("cue,expression,Fade (ms),Intensity (%)\n1,anger,500,1\n").cues[0]
    assert (cue.fade, cue.intensity) == (0.5, 0.01)


@pytest.mark.parametrize("slip", ["Expresion", "Folow", "Fdae", "gase", "Blackuot", "Fade (min)"])
def test_a_near_miss_is_an_error(read, slip):
    with pytest.raises(FileError, match="did you mean"):
        read(f"Cue #,Page,{slip}\n1,3,1\n")


def test_the_users_own_words_are_no_near_miss(read):
    own = "Act, Page, Date, Mode, Fader, Haze, Cut, Action, Follow spot, Cue line, Notes 2"
    assert said(read(f"cue, {own}\n1\n").remarks) == f"columns passed over: {own}"


def test_the_lights_time_and_intensity_are_not_the_faces(read):
    show = read("Cue,Label,Channel,At,Time,Intensity,Fade\n1,Dawn,12,50,5,80%,3\n")
    assert fields(show) == [{"cue": "1", "name": "Dawn"}]
    assert all(word in said(show.warnings) for word in ("Time", "Intensity", "Fade", "At"))
    show = read("Cue,LX,Expression,Intensity\n1,12,anger,80%\n")
    assert (show.cues[0].intensity, "read as the face's: Intensity" in said(show.warnings)) == (0.8, True)
    show = read("cue,intensity,# Channel\n1,80%,12\n")
    assert (show.cues[0].intensity, show.warnings, show.remarks) == (0.8, (), ())


def test_a_row_with_no_number_is_a_heading_unless_it_acts(read):
    show = read("cue,name,face\nAct Two,,\n1,Knock,\n,she waits,\n")
    assert len(show.cues) == 1
    assert "passed over: 2, 4" in said(show.warnings)
    with pytest.raises(FileError, match="cue is missing"):
        read("cue,name,face\n,Knock,old\n")


def test_a_lighting_designers_own_sheet(read):
    show = read("CUE,PT,UT,F/H,Label,\n1,1,3,F2,Dawn,\n1,2,9,,Sky,\n2,,3,-,Noon,ask Jo\n3,,3,AF,Dusk,\n")
    assert [(cue.name, cue.follow) for cue in show.cues] == [("Dawn", 2), ("Noon", None), ("Dusk", None)]
    assert [warning.line for warning in show.warnings] == [4, 5]
    with pytest.raises(FileError, match="no row has a cue number"):
        read("Cue\nthe door slams\n")


@pytest.mark.parametrize("delimiter", ",;\t")
def test_an_eos_export(read, delimiter):
    show = read(EOS.replace(",", delimiter))
    assert fields(show) == [
        {"cue": "1", "name": "Name", "notes": "Notes", "follow": 2},
        {"cue": "2.5", "name": "Door", "follow": 61.5},
        {"cue": "3", "name": "Exit"},
    ]
    assert all(words in said(show.warnings) for words in ("list 1 is read, and not 11", "link to cue 1"))


def test_an_eos_export_that_lacks_cues_says_so(read):
    assert "cut short" in said(read(EOS.removesuffix("END_TARGETS\n")).warnings)
    with pytest.raises(FileError, match="Eos export with no cues"):
        read(EOS.partition("START_TARGETS")[0])


def test_qlabs_follow_is_a_mode_and_not_a_time(read):
    show = read(
        "Number,Type,Name,follow,Pre Wait,Post Wait,Duration\n"
        "1,audio,a,0,00:01.50,,\nSQ 2,fade,b,1,,3,9\n,midi,c,2,,,4\n4,start,d,2,,,\n"
    )
    timing = [(cue.cue, cue.pre_wait, cue.follow) for cue in show.cues]
    assert timing == [("1", 1.5, None), ("SQ2", 0, 3), ("SQ2+1", 0, 4), ("4", 0, None)]
    assert "needs the cue's Duration" in said(show.warnings)


def test_what_a_spreadsheet_may_have_changed(read):
    show = read("cue,at\n1,00:04:00\n2,00:08:00\n3,00:09:30.5\n01-Feb,\n")
    assert [cue.at for cue in show.cues] == [240, 480, 570.5, None]
    assert all(words in said(show.warnings) for words in ("made 0:04 into 00:04:00", "the date 01-Feb"))
    assert "runs as a cue" in said(read("cue,fade\n1,2\nTotal,2\n").warnings)
    assert not read("cue,at\n1,00:04:00\n2,00:08:15\n3,10:00\n").warnings
    with pytest.raises(FileError, match=r"a spreadsheet has made a time of day.*format the column as text"):
        read("cue,at\n1,12:04:00 AM\n")
    with pytest.raises(FileError, match=r"spreadsheet made it of 1\.10"):
        read("cue\n1.1\n1.9\n1.1\n")


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("a.xls", "save it as .xlsx"),
        ("a.numbers", "Export To"),
        ("a.qlab5", "QLab workspace"),
        ("a.esf3d", "Export > CSV"),
    ],
)
def test_another_programs_own_file_is_named_with_the_cure(read, name, words):
    with pytest.raises(FileError, match=words):
        read("", name)


def test_the_sample_files(shared_cases, names):
    def read(name):
        return read_show(shared_cases / "cues" / name, names)

    assert [(cue.cue, cue.intensity) for cue in read("workbook.xlsx").cues] == [
        ("1", None),
        ("2.5", 0.8),
        ("1.10", None),
    ]
    assert [cue.at for cue in read("after_a_spreadsheet.csv").cues] == [None, 240, 480, 720]
    assert "0:04 into 00:04:00" in said(read("after_a_spreadsheet.csv").warnings)
    with pytest.raises(FileError, match="spreadsheet"):
        read("after_a_us_spreadsheet.csv")
    for name in ("prompt_book.csv", "sound_desk.csv"):
        assert [(cue.cue, cue.name) for cue in read(name).cues] == [("1", "Knock"), ("2", "Door")]
    assert fields(read("lighting_desk.csv")) == [
        {"cue": "1", "name": "Knock", "notes": "after the second knock"},
        {"cue": "2.5", "name": "Door", "follow": 2},
        {"cue": "3", "name": "Exit"},
    ]
