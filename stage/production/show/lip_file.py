"""A cue's `lips` file: which of our visemes each mouth shape or phoneme of another tool means."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from stage.errors import FileError, Problem, suggest
from stage.formats.lip_sync import TimedName, read_timed_names
from stage.vocabulary import VISEMES

LAST_SHAPE_S = 0.2  # for a file that does not say when its last shape ends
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


def read_lip_file(path: Path, papagayo_fps: float = 24) -> list[Span]:
    """In order, without overlaps. The format is told from the content."""
    dialect, rows = read_timed_names(path, papagayo_fps)
    if dialect == "phonemes":
        return _spans(path, rows, PHONEMES)
    # Rhubarb writes Moho files too, with its own letters unless it is told otherwise.
    is_papagayo = dialect == "moho" and not {row.name for row in rows} <= set(RHUBARB)
    return _spans(path, rows, PAPAGAYO if is_papagayo else RHUBARB)


def _spans(path: Path, rows: list[TimedName], names: Mapping[str, str]) -> list[Span]:
    known = {name.upper(): viseme for name, viseme in names.items()}
    spans: list[Span] = []
    problems = []
    for index, row in enumerate(rows):
        start = row.start
        following = rows[index + 1].start if index + 1 < len(rows) else math.inf
        end = following if row.end is None else row.end
        end = start + LAST_SHAPE_S if end == math.inf else end
        end = min(end, following)
        name = row.name.upper().rstrip("012")  # ARPAbet marks stress with a digit
        if name not in known:
            problems.append(Problem(path, row.line, f"unknown shape {row.name[:40]!r}; {suggest(name, names)}"))
        elif end < start:
            message = f"time runs backwards after {row.written_start}; put the times in order"
            problems.append(Problem(path, row.line, message))
        elif end > start:
            if name in GLIDES:
                turn = start + GLIDE_AT * (end - start)
                spans += [Span(start, turn, known[name]), Span(turn, end, GLIDES[name])]
            else:
                spans.append(Span(start, end, known[name]))
    if problems:
        raise FileError(*problems)
    return spans
