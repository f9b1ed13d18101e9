"""The CSV that Live Link Face saves: a time and the weight of each shape, for each frame."""

import csv
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from stage.errors import FileError, Problem
from stage.formats.files import encoding_of
from stage.formats.schema import plain_key, plain_number
from stage.formats.table import MOST_TITLE_LINES, best_header

CLOCKS = ("timecode", "seconds")
TIMECODE_RATES = (24, 25, 30, 50, 60, 120)
USUAL_RATE = 60
DAY_S = 86_400
_TIMECODE = re.compile(r"(\d{1,2}):(\d\d):(\d\d)[:;](\d{1,3}(?:[.,]\d{1,9})?)")


@dataclass(frozen=True, eq=False)
class LiveLinkTable:
    times: NDArray[np.float64]  # rising, from 0
    columns: list[int]  # for each column of `values`, its place among the names that were asked for
    values: NDArray[np.float64]  # (times, columns)


def decode_live_link(data: bytes, path: Path, names: Sequence[str]) -> LiveLinkTable:
    """The columns with these names, in any letter case. The time is a `Timecode`, or `Seconds`."""
    wanted = {_name(name): number for number, name in enumerate(names)}

    def shapes_named(cells: list[str]) -> int:
        header = [_name(cell) for cell in cells]
        return len(wanted.keys() & header) if any(clock in header for clock in CLOCKS) else 0

    # Only names and numbers are read, so a letter that cannot be decoded does no harm.
    lines = data.decode(encoding_of(data), "replace").splitlines()
    found = best_header(path, "\n".join(lines[:MOST_TITLE_LINES]), shapes_named)
    if found is None:
        cure = "its first row needs Timecode, and shapes such as JawOpen"
        raise FileError(Problem(path, 1, f"is not a capture from Live Link Face: {cure}"))
    delimiter, header_line, titles = found
    header = [_name(cell) for cell in titles]
    columns = {wanted[name]: column for column, name in enumerate(header) if name in wanted}
    clock = next(name for name in CLOCKS if name in header)
    last = max(header.index(clock), *columns.values())
    rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    stamps: list[tuple[int, str]] = []
    frames: list[list[float]] = []
    try:
        for row in rows:
            if rows.line_num <= header_line or row == titles or _is_blank(row, columns.values()):
                continue  # the app saw no face
            if len(row) <= last and (rows.line_num == len(lines) or not any(map(str.strip, row[2:]))):
                continue  # the same, or it was stopped in the middle of a row
            frames.append([plain_number(row[column]) for column in columns.values()])
            stamps.append((rows.line_num, row[header.index(clock)].strip()))
            if not math.isfinite(sum(frames[-1])):
                raise ValueError
    except (ValueError, IndexError, csv.Error):
        raise FileError(Problem(path, rows.line_num, "a shape is missing or not a number; delete the row")) from None
    times = _times(path, stamps, clock == "timecode")
    rising = np.diff(times, prepend=-np.inf) > 0  # the app can write one frame twice
    if rising.sum() < 2:
        raise FileError(Problem(path, None, "has fewer than two frames with a face; record it again"))
    return LiveLinkTable(times[rising] - times[0], list(columns), np.array(frames)[rising])


def _name(cell: str) -> str:
    return plain_key(cell).replace("_", "")


def _is_blank(row: list[str], places: Iterable[int]) -> bool:
    return all(place < len(row) and not row[place].strip() for place in places)


def _times(path: Path, stamps: list[tuple[int, str]], timecodes: bool) -> NDArray[np.float64]:
    seconds = np.zeros(len(stamps))
    frames = np.zeros(len(stamps))
    for number, (line, stamp) in enumerate(stamps):
        if timecodes and (match := _TIMECODE.fullmatch(stamp)):
            seconds[number] = 3600 * int(match[1]) + 60 * int(match[2]) + int(match[3])
            frames[number] = float(match[4].replace(",", "."))
        elif not timecodes and re.fullmatch(r"\d{1,6}([.,]\d*)?", stamp):
            seconds[number] = float(stamp.replace(",", "."))
        else:
            example = "13:05:04:31.652" if timecodes else "1.25"
            raise FileError(Problem(path, line, f"{stamp[:40]!r} is not a time; write it as {example}"))
    # The file does not state its rate, but the frame numbers run up to it before each new second.
    rate = USUAL_RATE
    if len(set(seconds.tolist())) > 1 or frames.max(initial=0) >= USUAL_RATE:
        rate = next((each for each in TIMECODE_RATES if each > frames.max()), int(frames.max()) + 1)
    times = (np.unwrap(seconds, period=DAY_S) if timecodes else seconds) + frames / rate  # it may pass midnight
    if (backwards := np.flatnonzero(np.diff(times) < 0)).size:
        raise FileError(Problem(path, stamps[backwards[0] + 1][0], "time runs backwards here; put the rows in order"))
    return np.asarray(times)
