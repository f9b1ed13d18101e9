"""LibreOffice's workbooks, through odfdo. They store each cell's value, and the text that was shown for it."""

import io
import re
from typing import Any

from odfdo import Document

from stage.formats.cells import (
    MOST_CELLS,
    Merge,
    Sheet,
    TooManyCellsError,
    clock_text,
    date_cell,
    error_cell,
    laid_out,
    uncalculated_cell,
)

MOST_SPACES = 100_000
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_ROWS = ".//table:table-row[not(ancestor::table:table-cell)]"  # they may be in groups


def ods_sheets(data: bytes) -> list[Sheet]:
    """The sheets that are not hidden."""
    body: Any = Document(io.BytesIO(data)).body
    hidden = body.xpath("//style:style[style:table-properties/@table:display='false']/@style:name")
    if sum(int(count) for count in body.xpath("//text:s/@text:c")) > MOST_SPACES:
        raise TooManyCellsError
    sheets = []
    room = MOST_CELLS
    for table in body.xpath("table:table"):
        if table.get_attribute_string("table:style-name") not in hidden:
            sheets.append(_sheet(table, room))
            room -= sum(len(cells) for _, cells in sheets[-1].rows)
    return sheets


def _sheet(table: Any, room: int) -> Sheet:
    """A run of equal rows or cells is stored once, and the empty ones often run to the sheet's far corner."""
    cells: dict[tuple[int, int], str] = {}
    merges: list[Merge] = []
    hidden: set[int] = set()
    number = 1
    for row in table.xpath(_ROWS):
        rows = range(number, number + _count(row, "rows-repeated"))
        number = rows.stop
        column = 0
        for cell in row.xpath("table:table-cell|table:covered-table-cell"):
            columns = range(column, column + _count(cell, "columns-repeated"))
            column = columns.stop
            if cell.tag != "table:table-cell" or not (text := _shown(cell)):
                continue
            if len(cells) + len(rows) * len(columns) > room:
                raise TooManyCellsError
            cells |= {(each_row, each_column): text for each_row in rows for each_column in columns}
            down = _count(cell, "rows-spanned") - 1
            across = _count(cell, "columns-spanned") - 1
            if down or across:
                merges.append((rows.start, columns.start, rows.start + down, columns.start + across))
            if row.get_attribute_string("table:visibility") in ("collapse", "filter"):
                hidden.update(rows)
    return Sheet(table.get_attribute_string("table:name") or "", laid_out(cells, merges), hidden_rows=hidden)


def _count(element: Any, name: str) -> int:
    return max(int(element.get_attribute_string(f"table:number-{name}") or 1), 1)


def _shown(cell: Any) -> str:
    def stored(name: str) -> str:
        return str(cell.get_attribute_string(f"office:{name}") or "")

    # A comment on the cell has paragraphs too, one level down.
    text = "\n".join(paragraph.inner_text for paragraph in cell.xpath("text:p"))
    kind = stored("value-type")
    if cell.get_attribute_string("table:formula"):
        if re.fullmatch(r"#[A-Z/0]+[!?]?|\w+:\d{3}", text) and not stored("string-value"):
            return error_cell(text)
        if not kind and not cell.xpath("text:p"):
            return uncalculated_cell()
    if kind == "boolean":
        return stored("boolean-value").upper()
    if kind == "date":
        return date_cell(text or stored("date-value"))
    if kind == "time":
        return _time_text(stored("time-value"), text)
    if kind == "percentage":
        return text or f"{float(stored('value')) * 100:.12g}%"
    if kind == "float":
        return _number_text(stored("value"), text)
    return text or stored("string-value")


def _number_text(value: str, text: str) -> str:
    """The value tells a decimal comma from a separator of thousands."""
    if re.fullmatch(r"-?(\d+|\d*[.,]\d+)", text) and abs(float(text.replace(",", ".")) - float(value)) <= 0.5:
        return text.replace(",", ".")
    return f"{float(value):.15g}" if re.fullmatch(r"[-+\d\s.,'/E#]*", text) else text


def _time_text(value: str, text: str) -> str:
    duration = _DURATION.fullmatch(value)
    if duration is None or re.search("[AP]M", text, re.I):
        return text
    sign, *parts = duration.groups()
    seconds = sum(float(part or 0) * unit for part, unit in zip(parts, (86_400, 3600, 60, 1), strict=True))
    shown = re.fullmatch(r"(\d+):(\d\d)([.,]\d+)?", text)
    as_hours = shown is not None and int(shown[1]) * 3600 + int(shown[2]) * 60 == round(seconds, 3)
    return sign + clock_text(seconds, shows_hours=as_hours or not shown, shows_seconds=not as_hours)
