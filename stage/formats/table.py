"""A table saved from a spreadsheet, as CSV or TSV.

The delimiter is the one that gives the most known column names. `csv.Sniffer` does not know those names, and title
rows and decimal commas mislead it.
"""

import csv
import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from stage.errors import FileError, Problem
from stage.formats.cells import Row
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
        if name in columns and name in names[:index]:
            document.problems.append(Problem(path, header_line, f"there are two columns named {name}; keep one"))
    if others := [cell.strip() for cell in header if plain_key(cell) not in columns and cell.strip()[:1] not in "#"]:
        document.remarks.append(Problem(path, header_line, f"columns passed over: {', '.join(others)}"))
    rows: list[dict[str, str]] = []
    for line, cells in text_rows(path, text, delimiter):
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


def read_columns(path: Path, columns: Sequence[str]) -> Iterator[Row]:
    """Each row's line, and its cells in the order of `columns`: for a program's table, which may have others too."""
    text = read_text(path)
    delimiter, header_line, header = _find_header(path, text, columns, columns)
    places = [[plain_key(cell) for cell in header].index(name) for name in columns]
    for line, cells in text_rows(path, text, delimiter):
        if line > header_line and cells != header and "".join(cells).strip():
            yield line, [cells[place].strip() if place < len(cells) else "" for place in places]


def _find_header(path: Path, text: str, columns: Sequence[str], required: Sequence[str]) -> tuple[str, int, list[str]]:
    def known(cells: list[str]) -> int:
        names = {plain_key(cell) for cell in cells}
        return len(names.intersection(columns)) if names.issuperset(required) else 0

    if found := best_header(path, text, known):
        return found
    raise FileError(Problem(path, 1, f"has no header row; it needs columns named {', '.join(required)}"))


def best_header(path: Path, text: str, score: Callable[[list[str]], float]) -> tuple[str, int, list[str]] | None:
    """The delimiter, line and cells that score highest, and above 0. The earliest wins a tie."""
    top = "\n".join(line[:10_000] for line in text.split("\n", 2 * MOST_TITLE_LINES)[: 2 * MOST_TITLE_LINES])
    found: list[tuple[str, int, list[str]]] = []
    for delimiter in DELIMITERS:
        with suppress(FileError):  # with the wrong delimiter, a quote may seem never to end
            for line, cells in text_rows(path, top, delimiter):
                if line <= MOST_TITLE_LINES:
                    found.append((delimiter, line, cells))
    best = max(found, key=lambda each: (score(each[2]), -each[1]), default=None)
    return best if best and score(best[2]) > 0 else None


def text_rows(path: Path, text: str, delimiter: str) -> Iterator[Row]:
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
