"""A CSV from Live Link Face. Each one in a production's `gestures/` is a gesture."""

import csv
import math
import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from stage.errors import FileError, Problem, UserError
from stage.formats.files import read_bytes, write_atomically
from stage.production.faces.expressions import NAME, NAME_CURE
from stage.vocabulary import SHAPES

GESTURES_FOLDER = "gestures"
MOST_CAPTURE_BYTES = 100_000_000  # half an hour at 60 fps
TIMECODE_RATES = (24, 25, 30, 50, 60, 120)
USUAL_RATE = 60
DAY_S = 86_400
_TIMECODE = re.compile(r"(\d{1,2}):(\d\d):(\d\d)[:;](\d{1,3}(?:\.\d{1,9})?)")
_COLUMNS = {shape.casefold(): number for number, shape in enumerate(SHAPES)}


@dataclass(frozen=True, eq=False)
class Capture:
    times: NDArray[np.float64]  # rising, from 0
    shapes: NDArray[np.float32]  # a row of 52 for each time
    given: NDArray[np.bool_]  # the shapes that have a column; a gesture leaves the others alone
    file: bytes = field(default=b"", repr=False)  # as it was read, for a take to keep

    @property
    def seconds(self) -> float:
        return float(self.times[-1])

    def at(self, seconds: float) -> NDArray[np.float32]:
        after = min(max(int(np.searchsorted(self.times, seconds)), 1), len(self.times) - 1)
        start, end = self.times[after - 1 : after + 1].tolist()
        share = min(max((seconds - start) / (end - start), 0.0), 1.0)
        return np.asarray((1 - share) * self.shapes[after - 1] + share * self.shapes[after], np.float32)

    def part(self, start: float, end: float) -> "Capture":
        kept = (self.times >= start) & (self.times <= end)
        if kept.sum() < 2:
            raise UserError(f"nothing lies from {start:g} to {end:g} s; the capture is {self.seconds:.1f} s long")
        return replace(self, times=self.times[kept] - self.times[kept][0], shapes=self.shapes[kept])


def capture_files(folder: Path) -> list[Path]:
    """`folder` is the production's."""
    return sorted((folder / GESTURES_FOLDER).glob("[!.]*.[cC][sS][vV]"))


def load_captures(folder: Path) -> dict[str, Capture]:
    for path in (paths := capture_files(folder)):
        if not NAME.fullmatch(path.stem):
            raise FileError(Problem(path, None, f"cannot be a gesture's name; {NAME_CURE}"))
    return {path.stem.casefold(): read_capture(path) for path in paths}


def read_capture(path: Path) -> Capture:
    """Columns are found by name. The time is a `Timecode`, or `Seconds`."""
    data = read_bytes(path, MOST_CAPTURE_BYTES)
    text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")
    lines = text.splitlines() or [""]
    rows = csv.reader(lines, delimiter=max(",;\t", key=lines[0].count))
    stamps, frames = list[tuple[int, str]](), list[list[float]]()
    try:
        header = [cell.strip().casefold() for cell in next(rows)]
        columns = {_COLUMNS[name]: column for column, name in enumerate(header) if name in _COLUMNS}
        clock = next((name for name in ("timecode", "seconds") if name in header), None)
        if not columns or not clock:
            cure = "its first row needs Timecode, and shapes such as JawOpen"
            raise FileError(Problem(path, 1, f"is not a take from Live Link Face: {cure}"))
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
    shapes = np.zeros((len(frames), len(SHAPES)), np.float32)
    shapes[:, list(columns)] = np.clip(frames, 0, 1)
    given = np.isin(np.arange(len(SHAPES)), list(columns))
    return Capture(times[rising] - times[0], shapes[rising], given, data)


def write_capture(path: Path, capture: Capture) -> None:
    names = [shape[0].upper() + shape[1:] for shape, given in zip(SHAPES, capture.given, strict=True) if given]
    table = np.column_stack([capture.times, capture.shapes[:, capture.given]])
    rows = [",".join([f"{row[0]:.6f}", *(f"{value:.4f}" for value in row[1:])]) for row in table.tolist()]
    write_atomically(path, "\n".join([",".join(["Seconds", *names]), *rows]) + "\n")


def _times(path: Path, stamps: list[tuple[int, str]], timecodes: bool) -> NDArray[np.float64]:
    seconds, frames = np.zeros(len(stamps)), np.zeros(len(stamps))
    for number, (line, stamp) in enumerate(stamps):
        if timecodes and (match := _TIMECODE.fullmatch(stamp)):
            seconds[number], frames[number] = 3600 * int(match[1]) + 60 * int(match[2]) + int(match[3]), float(match[4])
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
