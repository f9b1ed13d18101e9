"""A table saved from a spreadsheet, as CSV or TSV.

The delimiter is the one that gives the most known column names. `csv.Sniffer` does not know those names, and title
rows and decimal commas mislead it.
"""

import csv
import io
from collections.abc import Iterator, Sequence
from pathlib import Path

from stage.errors import FileError, Problem, suggest
from stage.formats.document import Document
from stage.formats.files import read_text
from stage.formats.schema import plain_key

DELIMITERS = ",;\t|"
MOST_TITLE_LINES = 30


def read_table(path: Path, key: str, columns: Sequence[str], required: Sequence[str]) -> Document:
    """A document whose `key` lists the rows, each without its empty cells. Rows above the header are passed over."""
    text = read_text(path)
    document = Document(path)
    delimiter, header_line, header = _find_header(path, text, columns, required)
    names = [plain_key(cell) for cell in header]
    for index, name in enumerate(names):
        if name.startswith("#"):
            continue
        if name and name not in columns:
            cure = f"{suggest(name, columns)} (a column whose name starts with # is passed over)"
            message = f"unknown column {header[index].strip()}: {cure}"
            document.problems.append(Problem(path, header_line, message))
        elif name and name in names[:index]:
            document.problems.append(Problem(path, header_line, f"there are two columns named {name}; keep one"))
    rows: list[dict[str, str]] = []
    for line, cells in _rows(path, text, delimiter):
        filled = {index: cell.strip() for index, cell in enumerate(cells) if cell.strip()}
        if line <= header_line or not filled or [plain_key(cell) for cell in cells] == names:
            continue
        if stray := [cell for index, cell in filled.items() if index >= len(names) or not names[index]]:
            message = f"{stray[0][:40]!r} is under no column; name its column, or quote text that holds {delimiter!r}"
            document.problems.append(Problem(path, line, message))
        if row := {name: filled[index] for index, name in enumerate(names) if index in filled and name in columns}:
            document.mark((key, len(rows)), line)
            rows.append(row)
    document.data[key] = rows
    return document


def read_columns(path: Path, columns: Sequence[str]) -> Iterator[tuple[int, list[str]]]:
    """Each row's line, and its cells in the order of `columns`: for a program's table, which may have others too."""
    text = read_text(path)
    delimiter, header_line, header = _find_header(path, text, columns, columns)
    places = [[plain_key(cell) for cell in header].index(name) for name in columns]
    for line, cells in _rows(path, text, delimiter):
        if line > header_line and cells != header and "".join(cells).strip():
            yield line, [cells[place].strip() if place < len(cells) else "" for place in places]


def _find_header(path: Path, text: str, columns: Sequence[str], required: Sequence[str]) -> tuple[str, int, list[str]]:
    """The line and delimiter that give the most known column names."""
    best = 0
    found = None
    for number, line in enumerate(text.split("\n", MOST_TITLE_LINES)[:MOST_TITLE_LINES], 1):
        for delimiter in DELIMITERS:
            cells = next(csv.reader([line[:10_000]], delimiter=delimiter, skipinitialspace=True), [])
            names = {plain_key(cell) for cell in cells}
            if names.issuperset(required) and len(names.intersection(columns)) > best:
                best = len(names.intersection(columns))
                found = (delimiter, number, cells)
    if found is None:
        raise FileError(Problem(path, 1, f"has no header row; it needs columns named {', '.join(required)}"))
    return found


def _rows(path: Path, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row with the line that it starts on."""
    end = "\ue000"  # an open quote swallows the rest of the file, and this mark with it
    reader = csv.reader(io.StringIO(f"{text}\n{end}"), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if cells == [end]:
                return
            if cells and cells[-1].endswith(end):
                break
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        pass  # such a cell has passed the limit on a field's size
    raise FileError(Problem(path, line, 'a cell that starts with " never ends; close the quote'))
