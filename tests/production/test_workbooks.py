import datetime
import zipfile

import openpyxl
import pytest

from stage.errors import FileError
from stage.production.show import read_show

NAMESPACES = " ".join(
    f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
)


def xlsx(path, *rows, formats=None, merges=(), change=lambda sheet: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for place, code in (formats or {}).items():
        book.active[place].number_format = code
    for cells in merges:
        book.active.merge_cells(cells)
    change(book.active)
    book.save(path)
    return path


def rewrite(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in data for data in parts.values())
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in parts.items():
            archive.writestr(name, data.replace(old, new))
    return path


def cell(text, attributes='office:value-type="string"'):
    return f"<table:table-cell {attributes}><text:p>{text}</text:p></table:table-cell>"


def stored(kind, value, text):
    name = f"{kind}-value" if kind in ("time", "date") else "value"
    return cell(text, f'office:value-type="{kind}" office:{name}="{value}"')


def ods(path, *rows, last='<table:table-cell table:number-columns-repeated="16384"/>'):
    table = "".join(f"<table:table-row>{''.join(row)}</table:table-row>" for row in rows)
    table += f'<table:table-row table:number-rows-repeated="1048000">{last}</table:table-row>'
    body = f'<office:spreadsheet><table:table table:name="Cues">{table}</table:table></office:spreadsheet>'
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        content = f"<office:document-content {NAMESPACES}><office:body>{body}</office:body></office:document-content>"
        archive.writestr("content.xml", content)
    return path


def values(show):
    return [(cue.cue, cue.intensity, cue.at, cue.fade) for cue in show.cues]


SHOWN = [("1.1", 0.8, 4, 0.25), ("1.10", None, 90.5, 1.5), ("010", None, 3725, None)]


def test_an_xlsx_is_read_as_it_is_shown(tmp_path, names):
    path = xlsx(
        tmp_path / "a.xlsx",
        ["Act one"],
        ["Cue", "Intensity", "At", "Fade"],
        [1.1, 0.8, datetime.time(0, 4), 0.25],
        [1.1, None, datetime.timedelta(seconds=90.5), 1.5],
        [10, None, datetime.timedelta(seconds=3725)],
        formats={
            "B3": "0%",
            "C3": "h:mm",
            "A4": "0.00",
            "C4": "mm:ss.0",
            "D4": '0.0" s"',
            "A5": "000",
            "XFD1048576": "0",
        },
    )
    assert values(read_show(path, names)) == SHOWN
    assert values(read_show(path.rename(tmp_path / "renamed.csv"), names)) == SHOWN


def test_an_ods_is_read_as_it_is_shown(tmp_path, names):
    path = ods(
        tmp_path / "a.ods",
        map(cell, ["Cue", "Intensity", "At", "Fade"]),
        [
            stored("float", 1.1, "1,1"),
            stored("percentage", 0.8, "80 %"),
            stored("time", "PT00H04M00S", "00:04"),
            cell("0,25"),
        ],
        [
            stored("float", 1.1, "1,10"),
            cell(""),
            stored("time", "PT00H01M30.5S", "01:30,5"),
            stored("float", 1.5, "1,500"),
        ],
        [stored("float", 10, "010"), cell(""), stored("time", "PT01H02M05S", "01:02:05")],
    )
    assert values(read_show(path, names)) == SHOWN


def test_a_cue_number_that_became_a_date_is_refused(tmp_path, names):
    for path in (
        xlsx(tmp_path / "a.xlsx", ["cue"], [datetime.date(2024, 2, 1)]),
        ods(tmp_path / "a.ods", [cell("cue")], [stored("date", "2024-02-01", "01.02.24")]),
    ):
        with pytest.raises(FileError, match=":2: cue: the spreadsheet has made a date"):
            read_show(path, names)


def test_a_formula_gives_its_saved_value(tmp_path, names):
    path = xlsx(tmp_path / "a.xlsx", ["cue", "fade"], [1.1], ["=A2+0.1"])
    with pytest.raises(FileError, match=":3: cue: the formula has no value"):
        read_show(path, names)
    rewrite(path, b"A2+0.1</f>", b"A2+0.1</f><v>1.2000000000000002</v>")
    assert read_show(path, names).cues[1].cue == "1.2"
    with pytest.raises(FileError, match="fade: the formula gives #REF!"):
        read_show(xlsx(path, ["cue", "fade"], [1, "#REF!"]), names)


def test_merged_cells_and_hidden_rows(tmp_path, names):
    rows = [["cue", "gesture", "notes"], ["Interval"], [1, "wink"], [2], [3, None, "one"], [None, None, "two"]]
    merges = ["A2:C2", "B3:B4", "A5:A6"]
    path = xlsx(
        tmp_path / "a.xlsx", *rows, merges=merges, change=lambda sheet: sheet.row_dimensions.group(4, hidden=True)
    )
    show = read_show(path, names)
    assert [(cue.gesture, cue.notes) for cue in show.cues] == [("wink", ""), ("wink", ""), (None, "one\ntwo")]
    assert [warning.line for warning in show.warnings] == [2, 4]


def test_of_several_sheets_the_faces_is_read(tmp_path, names):
    book = openpyxl.Workbook()
    for number, (title, column) in enumerate([("Lights", "level"), ("Old", "face"), ("Anna", "face"), ("Ben", "face")]):
        sheet = book.create_sheet(title)
        sheet.append(["cue", column])
        sheet.append([number])
    book["Old"].sheet_state = "hidden"
    book.save(tmp_path / "a.xlsx")
    show = read_show(tmp_path / "a.xlsx", names)
    assert show.cues[0].cue == "2"
    assert "Anna is read, and not Ben, Lights" in show.warnings[0].message
    book["Ben"].title = "Mask"
    book.save(tmp_path / "a.xlsx")
    show = read_show(tmp_path / "a.xlsx", names)
    assert (show.cues[0].cue, show.warnings) == ("3", ())


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (b"A2:B2", b"A2:XFD1048576", "larger than the limit"),
        (b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet', "damaged"),
        (b"</sheetData>", b"", "damaged"),
        (b"<sheetData>", b"<sheetData>" + b" " * 200_000, "larger than the limit"),
    ],
    ids=["merge", "entity", "torn", "unpacked"],
)
def test_a_damaged_or_huge_xlsx_is_refused(tmp_path, names, monkeypatch, old, new, words):
    monkeypatch.setattr("stage.formats.workbook.MOST_UNPACKED_BYTES", 100_000)
    with pytest.raises(FileError, match=words):
        read_show(rewrite(xlsx(tmp_path / "a.xlsx", ["cue"], [1], merges=["A2:B2"]), old, new), names)


def test_an_ods_that_repeats_a_cell_without_end_is_refused(tmp_path, names):
    with pytest.raises(FileError, match="larger than the limit"):
        read_show(ods(tmp_path / "a.ods", [cell("cue")], last=cell("1")), names)
