"""Praat's TextGrid, long or short.

Both forms are the same run of numbers and quoted texts; the long one only adds labels, which Praat itself passes over.
The libraries for it open the file themselves, in one or two encodings, and give no line numbers.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from stage.errors import FileError, Problem

PHONE_TIER = re.compile(r"phon|fone|phn|segment|viseme|^mau$", re.I)
_TOKEN = re.compile(r'"((?:[^"]|"")*+)"|![^\n]*|\[\d*\]|(?<![\w.])(-?(?:\d++(?:[.,]\d*+)?|\.\d++)(?:[eE][-+]?\d+)?)')


@dataclass(frozen=True)
class Tier:
    name: str
    intervals: list[tuple[int | None, object, object, str]]  # the line, start, end and text


def parse_textgrid(text: str, path: Path) -> list[Tier]:
    """The tiers of intervals. Those of points are left out."""
    line = 1

    def scan() -> Iterator[re.Match[str]]:
        nonlocal line
        at = 0
        for token in _TOKEN.finditer(text):
            if token.lastindex:
                line += text.count("\n", at, token.start())
                at = token.start()
                yield token

    tokens = scan()

    def quoted() -> str:
        return next(tokens)[1].replace('""', '"').strip()

    def number() -> str:
        return next(tokens)[2].replace(",", ".")

    tiers = []
    try:
        quoted()  # the file's type
        if (kind := quoted()) != "TextGrid":
            raise FileError(Problem(path, line, f"is a Praat {kind[:40]} file; save the TextGrid as a text file"))
        number()  # the start
        number()  # the end
        for _ in range(int(number())):
            has_intervals = quoted() == "IntervalTier"
            tier = Tier(quoted(), [])
            number()
            number()
            for _ in range(int(number())):
                start = number()
                end = number() if has_intervals else start
                label = quoted()
                tier.intervals.append((line, start, end, label))
            if has_intervals:
                tiers.append(tier)
        if next(tokens, None):  # a count was too low
            raise ValueError
    except (StopIteration, AttributeError, ValueError):  # AttributeError: a text for a number, or the reverse
        message = "this TextGrid is damaged or cut short; open it in Praat, and save it again as a text file"
        raise FileError(Problem(path, line, message)) from None
    return tiers
