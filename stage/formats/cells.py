"""A sheet of cells, each as the text that a spreadsheet shows."""

from dataclasses import dataclass, field

MOST_CELLS = 500_000
Row = tuple[int, list[str]]  # its line in a text file or its number in a workbook, and its cells
Merge = tuple[int, int, int, int]  # the first row and column, and the last; rows count from 1, and columns from 0


class DoubtfulCell(str):
    """A cell that cannot be a cue's value: a date, an error, or a formula that was never worked out."""

    reason: str

    def __new__(cls, text: str, reason: str) -> "DoubtfulCell":
        cell = super().__new__(cls, text)
        cell.reason = reason
        return cell


class CellFromAbove(str):
    """The text of a merged cell, in the rows below its first."""


class WideCell(str):
    """A cell that is merged across columns."""


class TooManyCellsError(Exception):
    pass


@dataclass
class Sheet:
    name: str = ""
    rows: list[Row] = field(default_factory=list)
    delimiter: str = ""  # empty in a workbook
    hidden_rows: set[int] = field(default_factory=set)  # or struck through


def date_cell(text: str) -> DoubtfulCell:
    return DoubtfulCell(
        text, f"the spreadsheet has made a date of this ({text}); format the column as text, and type it again"
    )


def error_cell(text: str) -> DoubtfulCell:
    return DoubtfulCell(text, f"the formula gives {text}; mend it")


def uncalculated_cell() -> DoubtfulCell:
    return DoubtfulCell("=", "the formula has no value yet; open the workbook in a spreadsheet, and save it")


def clock_text(seconds: float, shows_hours: bool, shows_seconds: bool) -> str:
    """A time in the form that the cell shows, but with any part that its format hides.

    Someone who types 0:04 means four seconds. Excel stores four minutes, and still shows 0:04.
    """
    sign = "-" if seconds < 0 else ""
    minutes, milliseconds = divmod(round(abs(seconds) * 1000), 60_000)
    hours, minutes = divmod(minutes, 60)
    rest = f"{milliseconds / 1000:06.3f}".rstrip("0").rstrip(".")
    if shows_hours and not shows_seconds and not milliseconds:
        return f"{sign}{hours}:{minutes:02}"
    return f"{sign}{hours}:{minutes:02}:{rest}" if shows_hours or hours else f"{sign}{minutes}:{rest}"


def laid_out(cells: dict[tuple[int, int], str], merges: list[Merge]) -> list[Row]:
    """The rows that hold anything, from the filled cells by row and column."""
    if sum(last_row - row for row, _, last_row, _ in merges) > MOST_CELLS:
        raise TooManyCellsError
    for row, column, last_row, last_column in merges:
        text = cells.get((row, column))
        if text is None or isinstance(text, DoubtfulCell):
            continue
        if last_column > column:
            cells[row, column] = WideCell(text)
        for below in range(row + 1, last_row + 1):
            cells[below, column] = CellFromAbove(text)
    rows: dict[int, list[str]] = {}
    count = 0
    for (row, column), text in sorted(cells.items()):
        texts = rows.setdefault(row, [])
        count += column + 1 - len(texts)
        if count > 10 * MOST_CELLS:  # with the empty ones between
            raise TooManyCellsError
        texts += [""] * (column - len(texts))
        texts.append(text)
    return list(rows.items())
