"""The CSV that Live Link Face saves: a time and the weight of each shape, for each frame."""

import csv
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from stage.errors import FileError, Problem

TIMECODE_RATES = (24, 25, 30, 50, 60, 120)
USUAL_RATE = 60
DAY_S = 86_400
_TIMECODE = re.compile(r"(\d{1,2}):(\d\d):(\d\d)[:;](\d{1,3}(?:\.\d{1,9})?)")


@dataclass(frozen=True, eq=False)
class LiveLinkTable:
    times: NDArray[np.float64]  # rising, from 0
    columns: list[int]  # for each column of `values`, its place among the names that were asked for
    values: NDArray[np.float64]  # (times, columns)


def decode_live_link(data: bytes, path: Path, names: Sequence[str]) -> LiveLinkTable:
    """The columns with these names, in any letter case. The time is a `Timecode`, or `Seconds`."""
    wanted = {name.casefold(): number for number, name in enumerate(names)}
    text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")
    lines = text.splitlines() or [""]
    rows = csv.reader(lines, delimiter=max(",;\t", key=lines[0].count))
    stamps: list[tuple[int, str]] = []
    frames: list[list[float]] = []
    try:
        header = [cell.strip().casefold() for cell in next(rows)]
        columns = {wanted[name]: column for column, name in enumerate(header) if name in wanted}
        clock = next((name for name in ("timecode", "seconds") if name in header), None)
        if not columns or not clock:
            cure = "its first row needs Timecode, and shapes such as JawOpen"
            raise FileError(Problem(path, 1, f"is not a capture from Live Link Face: {cure}"))
        last = max(header.index(clock), *columns.values())
        for row in rows:
            if len(row) <= last and (rows.line_num == len(lines) or not any(map(str.strip, row[2:]))):
                continue  # the app saw no face, or was stopped in the middle of a row
            frames.append([float(row[column].replace(",", ".")) for column in columns.values()])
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


def _times(path: Path, stamps: list[tuple[int, str]], timecodes: bool) -> NDArray[np.float64]:
    seconds = np.zeros(len(stamps))
    frames = np.zeros(len(stamps))
    for number, (line, stamp) in enumerate(stamps):
        if timecodes and (match := _TIMECODE.fullmatch(stamp)):
            seconds[number] = 3600 * int(match[1]) + 60 * int(match[2]) + int(match[3])
            frames[number] = float(match[4])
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
