"""Timed mouth shapes from other tools: Rhubarb (TSV, JSON), Papagayo's Moho export, and timed phonemes."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from stage.errors import FileError, Problem
from stage.formats.files import read_text

LATEST_S = 24 * 3600
Dialect = Literal["rhubarb", "moho", "phonemes"]
_Cells = tuple[int | None, object, object, str]  # the line, start, end and name, as the file has them


@dataclass(frozen=True)
class TimedName:
    """A mouth shape or a phoneme, by the name that its tool gives it. Times are in seconds."""

    line: int | None
    start: float
    end: float | None  # None: until the next one
    name: str
    written_start: str  # for messages


def read_timed_names(path: Path, moho_fps: float) -> tuple[Dialect, list[TimedName]]:
    """The dialect is told from the content. A Moho file counts frames from 1, and does not state their rate."""
    text = read_text(path)
    lines = [(n, line.split()) for n, line in enumerate(text.split("\n"), 1) if line.strip()[:1] not in ("", "#")]
    if not lines:
        raise FileError(Problem(path, None, "is empty; export the lip sync again"))
    first = lines[0][1]
    if first[0].startswith(("{", "[")):
        return "rhubarb", _timed(path, _json_rows(path, text))
    if first[0].casefold().startswith("mohoswitch"):
        return "moho", _timed(path, list(_rows(path, lines[1:], "FRAME SHAPE")), moho_fps, origin=1)
    if len(first) == 2:
        return "rhubarb", _timed(path, list(_rows(path, lines, "SECONDS SHAPE")))
    return "phonemes", _timed(path, list(_rows(path, lines, "START END PHONEME")))


def _rows(path: Path, lines: list[tuple[int, list[str]]], layout: str) -> Iterator[_Cells]:
    for line, words in lines:
        if len(words) != len(layout.split()):
            raise FileError(Problem(path, line, f"write each line as {layout}"))
        yield line, words[0], words[1] if len(words) == 3 else None, words[-1]


def _json_rows(path: Path, text: str) -> list[_Cells]:
    try:
        return [(None, cue["start"], cue["end"], str(cue["value"])) for cue in json.loads(text)["mouthCues"]]
    except json.JSONDecodeError as error:
        raise FileError(Problem(path, error.lineno, f"is not JSON ({error.msg}); export it again")) from None
    except (KeyError, TypeError, ValueError, RecursionError):
        layout = 'is not Rhubarb\'s JSON, which is {"mouthCues": [{"start": 0, "end": 0.1, "value": "X"}, ...]}'
        raise FileError(Problem(path, None, layout)) from None


def _timed(path: Path, rows: list[_Cells], per_s: float = 1, origin: int = 0) -> list[TimedName]:
    def seconds(line: int | None, value: object) -> float:
        try:
            time = (float(str(value).replace(",", ".")) - origin) / per_s
        except ValueError:
            time = math.nan
        if not -1 <= time <= LATEST_S:  # Papagayo may begin a frame or two early
            raise FileError(Problem(path, line, f"{str(value)[:40]!r} is not a time; write seconds, such as 1.25"))
        return time

    if not rows:
        raise FileError(Problem(path, None, "holds no mouth shapes; export the lip sync again"))
    return [
        TimedName(line, seconds(line, start), None if end is None else seconds(line, end), name, str(start))
        for line, start, end, name in rows
    ]
