"""Excel's workbooks, through openpyxl. They store a number and its format, and not the text that is shown."""

import datetime
import io
import re
import warnings
from decimal import ROUND_HALF_UP, Context, Decimal
from typing import Any

import openpyxl

from stage.formats.cells import Sheet, clock_text, date_cell, error_cell, laid_out, uncalculated_cell

_LITERAL = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[(?![hms]+\])[^\]]*\]', re.I)
_DIGITS = re.compile(r"general|(?=\.?[0#])([0#,]*)(?:\.([0#]*))?", re.I)


def xlsx_sheets(data: bytes, has_formulas: bool) -> list[Sheet]:
    """The sheets that are not hidden."""
    with warnings.catch_warnings(action="ignore"):  # of the parts that openpyxl would lose if it saved the file
        values = openpyxl.load_workbook(io.BytesIO(data), data_only=True, keep_links=False)
        formulas = openpyxl.load_workbook(io.BytesIO(data), keep_links=False) if has_formulas else values
    return [_sheet(sheet, formulas[sheet.title]) for sheet in values.worksheets if sheet.sheet_state == "visible"]


def _sheet(sheet: Any, formulas: Any) -> Sheet:
    cells = {}
    hidden = {row for row, dimension in sheet.row_dimensions.items() if dimension.hidden}
    first_in_row: dict[int, Any] = {}
    # `iter_rows` would make every cell up to the furthest that was ever formatted, which can be in row 1,048,576.
    for (row, column), cell in sorted(sheet._cells.items()):
        if cell.value is not None:
            cells[row, column - 1] = _shown(cell)
            first_in_row.setdefault(row, cell)
        elif cell.data_type == "n" and formulas.cell(row, column).data_type == "f":
            cells[row, column - 1] = uncalculated_cell()
    hidden |= {row for row, cell in first_in_row.items() if cell.font.strike}
    merges = [(each.min_row, each.min_col - 1, each.max_row, each.max_col - 1) for each in sheet.merged_cells.ranges]
    return Sheet(sheet.title, laid_out(cells, merges), hidden_rows=hidden)


def _shown(cell: Any) -> str:
    value = cell.value
    if cell.data_type == "e":
        return error_cell(str(value))
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return _number_text(value, cell.number_format)
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return _time_text(value, _LITERAL.sub("", cell.number_format).casefold().partition(";")[0])
    return str(value).replace("_x000D_", "")  # how Excel stores a carriage return


def _number_text(value: float, number_format: str) -> str:
    """With the format's decimals, leading zeros, % and words, but with no separators of thousands."""
    exact = Decimal(f"{value:.15g}")  # Excel's own precision, which hides the error in 1.1 + 0.1
    pattern = number_format.partition(";")[0]
    code = _LITERAL.sub(lambda literal: " " * len(literal[0]), pattern)
    digits = _DIGITS.search(code)
    if digits is None or re.search(r"[?/]|e[-+]", code, re.I):  # text, a fraction, or scientific notation
        return f"{exact:f}"
    if "%" in code:
        exact *= 100
    text = f"{exact:f}"
    if digits[1] is not None:
        decimals = digits[2] or ""
        rounded = abs(exact).quantize(Decimal(10) ** -len(decimals), ROUND_HALF_UP, Context(prec=400))
        whole, _, fraction = f"{rounded:f}".partition(".")
        fraction = fraction.rstrip("0").ljust(decimals.count("0"), "0")
        text = f"{'-' if exact < 0 else ''}{whole.zfill(digits[1].count('0'))}.{fraction}".rstrip(".")
    before, after = (
        _LITERAL.sub(lambda literal: literal[1] or literal[2] or "", words)
        for words in (pattern[: digits.start()], pattern[digits.end() :])
    )
    return f"{before}{text}{after}"


def _time_text(value: datetime.date | datetime.time | datetime.timedelta, code: str) -> str:
    if isinstance(value, datetime.timedelta):
        seconds = value.total_seconds()
    elif isinstance(value, datetime.time):
        seconds = value.hour * 3600 + value.minute * 60 + value.second + value.microsecond / 1e6
    else:
        return date_cell(f"{value:%Y-%m-%d}")
    if "am/pm" in code or "a/p" in code:
        return f"{datetime.datetime.min + datetime.timedelta(seconds=abs(seconds)):%I:%M:%S %p}"
    return clock_text(seconds, shows_hours="h" in code, shows_seconds="s" in code)
