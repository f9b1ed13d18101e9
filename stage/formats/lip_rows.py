"""Lip files with a line for each shape: Rhubarb's TSV, Moho's switch data, and tables of timed phonemes."""

import csv
import re
from pathlib import Path

from stage.errors import FileError, Problem
from stage.formats.schema import plain_key
from stage.formats.table import DELIMITERS, MOST_TITLE_LINES
from stage.formats.textgrid import PHONE_TIER

LipRow = tuple[int | None, object, object, str]  # the line, start, end and name, as the file has them
NumberedLines = list[tuple[int, str]]
_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)(e[-+]?\d+)?", re.I)
_COMMENT = re.compile(r"sep=|\s*#(?!N/A|[A-Z/0]+[!?])")  # #N/A and #REF! are a spreadsheet's errors
_TITLE = re.compile(r'"?[^\W\d]{3}')  # it starts with a word, and so is no mistyped time
_COLUMNS = {
    "start": ("start", "begin", "time", "seconds", "tmin", "xmin", "onset", "from", "t"),
    "end": ("end", "stop", "tmax", "xmax", "offset", "to"),
    "name": ("phoneme", "phone", "viseme", "shape", "mouth", "value", "label", "text", "name"),
    "tier": ("type", "tier"),
    "speaker": ("speaker",),
}


def filled_lines(text: str) -> NumberedLines:
    """Without comments, and without the empty rows and the `sep=` line that a spreadsheet adds."""
    lines = [(number, line.strip(" ")) for number, line in enumerate(text.split("\n"), 1)]
    return [
        (number, line) for number, line in lines if line.strip(DELIMITERS + '" ').strip() and not _COMMENT.match(line)
    ]


def moho_rows(lines: NumberedLines, path: Path) -> list[LipRow]:
    """Papagayo writes a frame with no name for a word that its dictionary lacks."""
    rows: list[LipRow] = []
    for line, text in lines:
        words = re.findall(r'[^\s,;|"]+', text)
        if len(words) > 2:
            raise FileError(Problem(path, line, "write each line as FRAME SHAPE"))
        rows.append((line, words[0], None, "".join(words[1:])))
    return rows


def table_rows(lines: NumberedLines, path: Path) -> list[LipRow]:
    """Two columns are a time and a name, and three are a start, an end and a name, unless a header says otherwise."""
    for index, (_, text) in enumerate(lines[:MOST_TITLE_LINES]):
        if _delimiter_of_row(text):
            break
        for delimiter in (*DELIMITERS, " "):
            if places := _header(_cells(text, delimiter)):
                return _named_rows([each for each in lines[index:] if each[1] != text], delimiter, places, path)
    delimiter = next(filter(None, (_delimiter_of_row(text) for _, text in lines[:MOST_TITLE_LINES])), " ")
    table = [(line, _cells(text, delimiter)) for line, text in lines]
    titles = next((index for index, (_, text) in enumerate(lines) if not _TITLE.match(text)), 0)
    table = table[titles:]
    has_ends = len(table[0][1]) != 2 or all(_NUMBER.fullmatch(cell) for cell in table[0][1])
    rows: list[LipRow] = []
    for line, cells in table:
        if has_ends and len(cells) == 2 and _NUMBER.fullmatch(cells[1]):  # Audacity's label with no text
            cells.append("")
        if len(cells) != 2 + has_ends:
            raise FileError(
                Problem(path, line, f"write each line as {'START END PHONEME' if has_ends else 'SECONDS SHAPE'}")
            )
        rows.append((line, cells[0], cells[1] if has_ends else None, cells[-1]))
    return rows


def _delimiter_of_row(text: str) -> str | None:
    """The one that parts this line into one or two times and a name."""
    for delimiter in " ;|,":
        cells = _cells(text, delimiter)
        if len(cells) in (2, 3) and all(_NUMBER.fullmatch(cell) for cell in cells[:-1]):
            return delimiter
    return None


def _cells(text: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [word[1:-1] if word[0] == word[-1] == '"' else word for word in text.split() if word != '""']
    cells = [cell.strip() for cell in next(csv.reader([text[:10_000]], delimiter=delimiter, skipinitialspace=True))]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _header(cells: list[str]) -> dict[str, int] | None:
    names = [re.sub(r"[\s_]*(time|\(s\)|_s)$", "", cell.casefold()) or "time" for cell in cells]
    places = {}
    for column, words in _COLUMNS.items():
        if found := [names.index(word) for word in words if word in names]:
            places[column] = found[0]
    return places if {"start", "name"} <= set(places) else None


def _named_rows(lines: NumberedLines, delimiter: str, places: dict[str, int], path: Path) -> list[LipRow]:
    """The Montreal Forced Aligner's CSV lists words and phones together, and names the tier of each."""
    table = []
    for line, text in lines:
        cells = dict(enumerate(_cells(text, delimiter)))
        row = {column: cells.get(place, "") for column, place in places.items()}
        table.append((line, row | {"tier": plain_key(row.get("tier", ""))}))
    tiers = {row["tier"] for _, row in table}
    wanted = set(filter(PHONE_TIER.search, tiers)) or {tier for tier in tiers if "word" not in tier}
    rows: list[LipRow] = []
    speakers = set()
    for line, row in table:
        if row["tier"] in wanted:
            rows.append((line, row["start"], row.get("end"), row["name"]))
            speakers.add(row.get("speaker"))
        if len(speakers) > 1:
            raise FileError(Problem(path, line, "a second speaker starts here; keep the rows of one"))
    return rows
