"""A cue sheet, from a text table or a workbook, as the entries that a script would have."""

import re
from pathlib import Path

from stage.errors import FileError, Problem
from stage.formats.cells import CellFromAbove, DoubtfulCell, Row, Sheet, WideCell
from stage.formats.document import Document
from stage.formats.files import decode_text, read_bytes, read_text
from stage.formats.schema import plain_key
from stage.formats.table import MOST_TITLE_LINES, best_header, text_rows
from stage.formats.workbook import is_workbook, read_workbook
from stage.production.show import desk_exports
from stage.production.show.columns import FACE_FIELDS, header_score, heading
from stage.production.show.desk_exports import Entry
from stage.production.show.mask_rows import joined_rows
from stage.production.show.sheet_columns import SheetColumns

OUR_SHEETS = ("hypermask", "mask", "face")
WORDS = ("name", "notes")  # these change nothing on stage
TIMES = ("at", "pre_wait", "follow", "fade")
NO_HEADER = "has no header row; it needs a column named cue, or Cue #, Q or Number"
_SECTION = re.compile(r"(act|scene|part|akt|szene|acte|scène)\s.*|[^\d\s]+\s\D*", re.I | re.S)
_NOTHING = re.compile("[-\N{EN DASH}\N{EM DASH}]+|n/a", re.I)
_UNTIMED_FOLLOW = re.compile(r"x|y|yes|f|af|auto|follow|h\s*[\d.,:]+", re.I)  # a tick, or a lighting desk's hang
_DATE = re.compile(
    r"\d{1,2}[-.](jan|feb|m[aä]r|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz])\w*|\d{4}-\d\d-\d\d|\d\d\.\d\d\.\d{4}",
    re.I,
)


def read_cue_sheet(path: Path, has_masks: bool = False) -> Document:
    """Its `cues` are the rows, each without its empty cells."""
    document = Document(path)
    sheet, header = _from_workbook(document) if is_workbook(path) else _from_text(path)
    cues = _cues(document, sheet, header, has_masks) if header else desk_exports.eos_cues(document, sheet.rows)
    if hidden := [line for line, _ in cues if line in sheet.hidden_rows]:
        document.warn(
            hidden[0], f"rows that are hidden or struck through still run: {_listed(hidden)}; delete any cut cue"
        )
    _notice_spreadsheet_changes(document, cues)
    document.data["cues"] = joined_rows(document, cues)
    return document


def _from_text(path: Path) -> tuple[Sheet, Row | None]:
    """An Eos export has no one header."""
    data = read_bytes(path, desk_exports.MOST_EOS_BYTES)
    text = decode_text(data, path) if b"START_" in data[:20] else read_text(path)
    if (rows := desk_exports.eos_text_rows(path, text)) is not None:
        return Sheet(rows=rows), None
    found = best_header(path, text, header_score)
    if found is None:
        raise FileError(Problem(path, 1, NO_HEADER))
    delimiter, line, cells = found
    return Sheet(rows=list(text_rows(path, text, delimiter)), delimiter=delimiter), (line, cells)


def _from_workbook(document: Document) -> tuple[Sheet, Row | None]:
    """The sheet that is named for us; else the first with a column for the face; else the first with cues."""
    found: list[tuple[Sheet, Row | None]] = []
    for sheet in read_workbook(document.source):
        header = max(sheet.rows[:MOST_TITLE_LINES], key=lambda row: header_score(row[1]), default=(0, []))
        if desk_exports.is_eos(sheet.rows):
            found.append((sheet, None))
        elif header_score(header[1]):
            found.append((sheet, header))
    if not found:
        raise FileError(Problem(document.source, None, NO_HEADER))

    def order(each: tuple[Sheet, Row | None]) -> tuple[bool, bool, bool]:
        sheet, header = each
        is_empty = header is not None and sheet.rows[-1][0] == header[0]
        for_the_face = header is not None and any(heading(cell).field in FACE_FIELDS for cell in header[1])
        return plain_key(sheet.name) not in OUR_SHEETS, is_empty, not for_the_face

    chosen, *others = sorted(found, key=order)
    if others:
        names = ", ".join(sheet.name[:40] for sheet, _ in others[:8])
        choice = f"the sheet {chosen[0].name[:40]} is read, and not {names}"
        if plain_key(chosen[0].name) in OUR_SHEETS:
            document.remarks.append(Problem(document.source, None, choice))
        else:
            document.warn(None, f"{choice}; put all of the face's cues on one sheet, and name it Mask")
    return chosen


def _cues(document: Document, sheet: Sheet, header: Row, has_masks: bool) -> list[Entry]:
    names = [plain_key(cell) for cell in header[1]]
    rows = [row for row in sheet.rows if row[0] > header[0] and [plain_key(cell) for cell in row[1]] != names]
    columns = SheetColumns(document, header, rows, has_masks)
    _notice_unnamed_columns(document, sheet, names, rows)
    cues: list[Entry] = []
    passed_over = []
    for line, cells in rows:
        found = {field: cells[at] for field, at in columns.places.items() if at < len(cells) and cells[at].strip()}
        if not found:
            continue
        if _is_section(cells, found):
            passed_over.append(line)
            continue
        cue = _values(document, line, found, columns)
        if (
            isinstance(found.get("cue"), CellFromAbove)
            and cues
            and cue.get("mask") != cues[-1][1].get("mask")
            and "mask" in cue
        ):
            cues.append(
                (
                    line,
                    {
                        field: text
                        for field, text in cue.items()
                        if field != "osc" or not isinstance(found[field], CellFromAbove)
                    },
                )
            )
        elif isinstance(found.get("cue"), CellFromAbove):
            own = {field: text for field, text in cue.items() if not isinstance(found[field], CellFromAbove)}
            _continue_cue(document, line, own, cues)
        elif columns.from_qlab:
            row = {each.word: cell.strip() for each, cell in zip(columns.headings, cells, strict=False) if cell.strip()}
            follow = desk_exports.qlab_follow(document, line, row)
            cues.append((line, cue if follow is None else cue | {"follow": follow}))
        elif "cue" not in found and set(cue) <= set(WORDS):
            passed_over.append(line)
        elif columns.has_part(cells) and cues and cue.get("cue") == cues[-1][1].get("cue"):
            _continue_cue(document, line, {field: text for field, text in cue.items() if field != "name"}, cues)
        else:
            cues.append((line, cue))
    if columns.from_qlab:
        desk_exports.number_qlab_cues(document, cues)
        remark = "read as a QLab list, in which Follow or Continue Mode is 0, 1 or 2, and not a time"
        document.remarks.append(Problem(document.source, header[0], remark))
    if passed_over and not cues:
        message = "no row has a cue number; write them under the heading Cue, such as 1, 2 and 2.5"
        document.problems.append(Problem(document.source, passed_over[0], message))
    elif passed_over:
        document.warn(
            passed_over[0], f"rows with no cue number are passed over: {_listed(passed_over)}; number any that is a cue"
        )
    return cues


def _is_section(cells: list[str], found: dict[str, str]) -> bool:
    """A heading such as Act Two, alone in its row."""
    text = next(iter(found.values()))
    if sum(bool(cell.strip()) for cell in cells) > 1:
        return False
    if isinstance(text, WideCell):
        return "cue" not in found or not re.fullmatch(r"[A-Za-z]{0,2}\d\S*", text.strip())
    return "cue" in found and bool(_SECTION.fullmatch(text.strip()))


def _values(document: Document, line: int, found: dict[str, str], columns: SheetColumns) -> dict[str, str]:
    cue = {}
    for field, cell in found.items():
        text = cell.strip()
        unit = columns.headings[columns.places[field]].unit
        if isinstance(cell, DoubtfulCell) and field not in WORDS:
            document.problems.append(Problem(document.source, line, f"{field}: {cell.reason}"))
            if field == "cue":
                cue[field] = f"_row_{line}"  # so that the one mistake is reported once
        elif isinstance(cell, DoubtfulCell):
            document.warn(line, f"{field}: {cell.reason}")
            cue[field] = text
        elif field == "cue":
            cue[field] = re.sub(
                r"^([A-Z]{1,4}|[A-Za-z]{1,3})\s+(?=\d)", r"\1", text
            )  # LX 5 cannot be in an OSC address
        elif field not in (*WORDS, "say") and _NOTHING.fullmatch(text):
            continue
        elif field == "follow" and _UNTIMED_FOLLOW.fullmatch(text):
            document.warn(line, f"follow: {text} gives no time from this cue's start, so the next cue waits for GO")
        elif field == "follow":
            cue[field] = desk_exports.eos_follow(text, duration="")
        else:
            cue[field] = text
        if unit and re.fullmatch(r"[\d.,]+", cue.get(field, "")):
            cue[field] += unit
    return cue


def _continue_cue(document: Document, line: int, more: dict[str, str], cues: list[Entry]) -> None:
    """A cue whose number is merged down several rows, or that has several parts, is one cue."""
    if not cues:  # it is the header that is merged downwards
        if more:
            document.warn(line, "this second row of the header is passed over; put each column's name in the first")
        return
    cue = cues[-1][1]
    for field, text in more.items():
        if field not in cue:
            cue[field] = text
        elif field in (*WORDS, "osc"):
            cue[field] += f"\n{text}"
        elif cue[field] != text:
            message = f"{field}: cue {cue.get('cue')} has another in a row above; give each row its own number"
            document.problems.append(Problem(document.source, line, message))


def _notice_unnamed_columns(document: Document, sheet: Sheet, names: list[str], rows: list[Row]) -> None:
    """In a text file, a cell beyond the header's end shows that a delimiter in some text has shifted the row."""
    lines = []
    for line, cells in rows:
        stray = [place for place, cell in enumerate(cells) if cell.strip() and not "".join(names[place : place + 1])]
        if stray and sheet.delimiter and stray[-1] >= len(names):
            cure = f"name its column, or quote text that holds {sheet.delimiter!r}"
            text = cells[stray[-1]].strip()[:40]
            document.problems.append(Problem(document.source, line, f"{text!r} is under no column; {cure}"))
        elif stray:
            lines.append(line)
    if lines:
        document.warn(lines[0], f"cells under no heading are passed over in rows {_listed(lines)}; name their column")


def _notice_spreadsheet_changes(document: Document, cues: list[Entry]) -> None:
    """A spreadsheet takes 0:04 for hours and minutes, and saves it as 00:04:00. It leaves 0:04.5 as it was meant."""
    for field in TIMES:
        clocks = [(line, re.fullmatch(r"(\d{1,9}):(\d\d):(\d\d)(?:[.,]0+)?", cue.get(field, ""))) for line, cue in cues]
        times = [(line, clock) for line, clock in clocks if clock and re.search("[1-9]", clock[0])]
        if times and all(clock[3] == "00" for _, clock in times):
            line, clock = times[0]
            typed = f"{int(clock[1])}:{clock[2]}"
            cause = f"a spreadsheet may have made {typed} into {clock[0]}, which is 60 times later"
            minutes = int(clock[1]) * 60 + int(clock[2])
            cure = f"format the column as text, and write {typed}, or {minutes}:00 if that is meant"
            document.warn(line, f"{field}: {cause}; {cure}")
    for line, cue in cues:
        if cue.get("cue", "").casefold() in ("total", "totals", "sum"):
            document.warn(line, f"the row {cue['cue']} runs as a cue; delete it if it only adds up the others")
        if _DATE.fullmatch(cue.get("cue", "")):
            cure = "format the column as text, and type it again"
            document.warn(line, f"cue: a spreadsheet may have made the date {cue['cue']} of a number; {cure}")


def _listed(lines: list[int]) -> str:
    return ", ".join(map(str, lines[:12])) + (", ..." if len(lines) > 12 else "")
