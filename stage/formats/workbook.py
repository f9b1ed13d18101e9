"""A workbook's sheets. It is a ZIP archive of XML, which is measured before a library is let loose on it."""

import io
import re
import zipfile
from collections import Counter
from contextlib import suppress
from pathlib import Path
from xml.parsers import expat

from stage.errors import FileError, Problem
from stage.formats.cells import MOST_CELLS, Sheet, TooManyCellsError
from stage.formats.files import read_bytes

WORKBOOKS = (".xlsx", ".xlsm", ".xltx", ".ods", ".ots")
MOST_WORKBOOK_BYTES = 50_000_000
MOST_UNPACKED_BYTES = 100_000_000
MOST_PARTS = 2000
MOST_ELEMENTS = 2 * MOST_CELLS
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"  # also what wraps an .xlsx that has a password
_CURE = "save it again as .xlsx, .ods or CSV"


def is_workbook(path: Path) -> bool:
    """By its name, or by its content, since people rename a workbook to .csv."""
    with suppress(OSError), path.open("rb") as file:
        if file.read(4) in (b"PK\x03\x04", _OLD_OFFICE):
            return True
    return path.suffix.lower() in WORKBOOKS


def read_workbook(path: Path) -> list[Sheet]:
    """The sheets that are not hidden."""

    def refusal(message: str) -> FileError:
        return FileError(Problem(path, None, message))

    data = read_bytes(path, MOST_WORKBOOK_BYTES)
    if data.startswith(_OLD_OFFICE):
        raise refusal("is an Excel 97 workbook, or has a password; save it as .xlsx or CSV, with no password")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            parts = archive.infolist()
            if len(parts) > MOST_PARTS or sum(part.file_size for part in parts) > MOST_UNPACKED_BYTES:
                raise TooManyCellsError
            names = archive.namelist()
            tags = _count_tags(archive)
        if tags["encryption-data"]:
            raise refusal("has a password; save it without one")
        if tags["spreadsheet"] and "content.xml" in names:
            from stage.formats.ods import ods_sheets

            return ods_sheets(data)
        if tags["workbook"]:
            from stage.formats.xlsx import xlsx_sheets

            return xlsx_sheets(data, has_formulas=tags["f"] > 0)
    except FileError:
        raise
    except TooManyCellsError:
        limit = f"{MOST_CELLS:,} cells, or {MOST_UNPACKED_BYTES / 1e6:g} MB unpacked"
        raise refusal(f"is larger than the limit of {limit}; copy the cues into a new workbook") from None
    except ImportError as error:
        raise refusal(f"needs the package {error.name}; install hypermask again, or save the sheet as CSV") from None
    except Exception as error:  # the libraries raise whatever their damaged input leads to
        raise refusal(f"is damaged, or is not a workbook; {_CURE}") from error
    if any(name.endswith(".iwa") for name in names):
        raise refusal("is a Numbers document; in Numbers, choose File > Export To > Excel or CSV")
    raise refusal(f"is damaged, or is not a workbook; {_CURE}")


def _count_tags(archive: zipfile.ZipFile) -> Counter[str]:
    """openpyxl makes a cell for each place in a merged or linked range, so those count too."""
    tags = Counter[str]()
    elements = 0
    ranged = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal elements, ranged
        name = tag.rpartition(":")[2]
        tags[name] += 1
        elements += 1
        if name in ("mergeCell", "hyperlink", "comment"):
            ranged += _area(attributes.get("ref", ""))
        if elements > MOST_ELEMENTS or ranged > MOST_CELLS:
            raise TooManyCellsError

    def entity(*_: object) -> None:  # no spreadsheet writes one, and they can expand without end
        raise ValueError

    for part in archive.infolist():
        parser = expat.ParserCreate()
        parser.StartElementHandler = start
        parser.EntityDeclHandler = entity
        with suppress(expat.ExpatError), archive.open(part) as file:  # a picture is no XML
            parser.Parse(file.read(part.file_size), True)
    return tags


def _area(cells: str) -> int:
    """Of a range such as B2:D9. Whole rows and columns, such as A:C, count as over the limit."""
    if ":" not in cells:
        return 1
    corners = re.findall(r"([A-Z]{1,3})\$?(\d{1,9})", cells.upper())
    if len(corners) != 2:
        return MOST_CELLS + 1
    columns = [sum((ord(letter) - 64) * 26**place for place, letter in enumerate(name[::-1])) for name, _ in corners]
    return (abs(columns[1] - columns[0]) + 1) * (abs(int(corners[1][1]) - int(corners[0][1])) + 1)
