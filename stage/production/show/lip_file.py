"""Timed mouth shapes from other tools: Rhubarb (TSV, JSON), Papagayo's Moho export, and timed phonemes."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from stage.errors import FileError, Problem, suggest
from stage.formats.files import read_text
from stage.vocabulary import VISEMES

LAST_SHAPE_S = 0.2  # for a file that does not say when its last shape ends
LATEST_S = 24 * 3600
RHUBARB = {"A": "PP", "B": "SS", "C": "E", "D": "aa", "E": "oh", "F": "ou", "G": "FF", "H": "nn", "X": "sil"}
PAPAGAYO = {
    "MBP": "PP", "etc": "DD", "E": "E", "AI": "aa", "O": "oh", "U": "ou", "WQ": "ou", "FV": "FF", "L": "nn",
    "rest": "sil",
}  # fmt: skip
_ARPABET = {
    "sil": "SIL", "PP": "P B M", "FF": "F V", "TH": "TH DH", "DD": "T D", "kk": "K G NG HH", "CH": "CH JH SH ZH",
    "SS": "S Z", "nn": "N L", "RR": "R ER", "aa": "AA AE AH AY AW", "E": "EH EY", "ih": "IH IY Y", "oh": "AO OW OY",
    "ou": "UW UH W",
}  # fmt: skip
ARPABET = {phone: viseme for viseme, phones in _ARPABET.items() for phone in phones.split()}
# Other aligners' pauses and reduced vowels, and the five vowels of Japanese, Spanish or Italian.
_OTHER_PHONES = {"SP": "sil", "SPN": "sil", "PAU": "sil", "AX": "aa", "A": "aa", "I": "ih", "U": "ou", "O": "oh"}
PHONEMES = {viseme.upper(): viseme for viseme in VISEMES} | ARPABET | _OTHER_PHONES
# A diphthong is two shapes. Morishima et al. give the first 30% of its time.
GLIDES = {"AY": "ih", "AW": "ou", "EY": "ih", "OW": "ou", "OY": "ih"}
GLIDE_AT = 0.3


@dataclass(frozen=True)
class Span:
    start: float
    end: float
    viseme: str


@dataclass(frozen=True)
class _Row:
    line: int | None
    start: object
    end: object  # None: until the next row
    name: str


def read_lip_file(path: Path, papagayo_fps: float = 24) -> list[Span]:
    """In order, without overlaps. The format is told from the content."""
    text = read_text(path)
    lines = [(n, line.split()) for n, line in enumerate(text.split("\n"), 1) if line.strip()[:1] not in ("", "#")]
    if not lines:
        raise FileError(Problem(path, None, "is empty; export the lip sync again"))
    first = lines[0][1]
    if first[0].startswith(("{", "[")):
        return _spans(path, _json_rows(path, text), RHUBARB)
    if first[0].casefold().startswith("mohoswitch"):
        # Rhubarb writes this format too, with its own letters unless it is told otherwise.
        rows = list(_rows(path, lines[1:], "FRAME SHAPE"))
        names = RHUBARB if {row.name for row in rows} - {"E"} <= set(RHUBARB) else PAPAGAYO
        return _spans(path, rows, names, papagayo_fps, origin=1)
    if len(first) == 2:
        return _spans(path, list(_rows(path, lines, "SECONDS SHAPE")), RHUBARB)
    return _spans(path, list(_rows(path, lines, "START END PHONEME")), PHONEMES)


def _rows(path: Path, lines: list[tuple[int, list[str]]], layout: str) -> Iterator[_Row]:
    for line, words in lines:
        if len(words) != len(layout.split()):
            raise FileError(Problem(path, line, f"write each line as {layout}"))
        yield _Row(line, words[0], words[1] if len(words) == 3 else None, words[-1])


def _json_rows(path: Path, text: str) -> list[_Row]:
    try:
        return [_Row(None, cue["start"], cue["end"], str(cue["value"])) for cue in json.loads(text)["mouthCues"]]
    except json.JSONDecodeError as error:
        raise FileError(Problem(path, error.lineno, f"is not JSON ({error.msg}); export it again")) from None
    except (KeyError, TypeError, ValueError, RecursionError):
        layout = 'is not Rhubarb\'s JSON, which is {"mouthCues": [{"start": 0, "end": 0.1, "value": "X"}, ...]}'
        raise FileError(Problem(path, None, layout)) from None


def _spans(path: Path, rows: list[_Row], names: Mapping[str, str], per_s: float = 1, origin: int = 0) -> list[Span]:
    def seconds(row: _Row, value: object) -> float:
        try:
            time = (float(str(value).replace(",", ".")) - origin) / per_s
        except ValueError:
            time = math.nan
        if not -1 <= time <= LATEST_S:  # Papagayo may begin a frame or two early
            raise FileError(Problem(path, row.line, f"{str(value)[:40]!r} is not a time; write seconds, such as 1.25"))
        return time

    if not rows:
        raise FileError(Problem(path, None, "holds no mouth shapes; export the lip sync again"))
    known = {name.upper(): viseme for name, viseme in names.items()}
    starts = [seconds(row, row.start) for row in rows]
    spans: list[Span] = []
    problems = []
    for index, (row, start) in enumerate(zip(rows, starts, strict=True)):
        following = starts[index + 1] if index + 1 < len(rows) else math.inf
        end = following if row.end is None else seconds(row, row.end)
        end = start + LAST_SHAPE_S if end == math.inf else end
        name = row.name.upper().rstrip("012")  # ARPAbet marks stress with a digit
        if name not in known:
            problems.append(Problem(path, row.line, f"unknown shape {row.name[:40]!r}; {suggest(name, names)}"))
        elif min(end, following) < start:
            problems.append(Problem(path, row.line, f"time runs backwards after {row.start}; put the times in order"))
        elif (end := min(end, following)) > start:
            if name in GLIDES:
                turn = start + GLIDE_AT * (end - start)
                spans += [Span(start, turn, known[name]), Span(turn, end, GLIDES[name])]
            else:
                spans.append(Span(start, end, known[name]))
    if problems:
        raise FileError(*problems)
    return spans
