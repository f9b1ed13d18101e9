"""Mistakes that a user can mend. The command line prints them and exits with status 2."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

MOST_SHOWN = 50


class UserError(Exception):
    """The message names the cause and the cure."""


@dataclass(frozen=True)
class Problem:
    """One mistake at one place in a file."""

    source: Path | str
    line: int | None
    message: str
    absent: Path | None = None  # the missing file, if that is the mistake

    def __str__(self) -> str:
        return f"{self.source}{f':{self.line}' if self.line else ''}: {self.message}"


class NameTakenError(UserError):
    """A name is already in use. Ask the user whether to replace what has it."""


class FileError(UserError):
    """Every mistake that was found in a file, in the order of its lines."""

    def __init__(self, *problems: Problem) -> None:
        self.problems = sorted(problems, key=lambda problem: problem.line or 0)
        lines = [str(problem) for problem in self.problems[:MOST_SHOWN]]
        if len(problems) > MOST_SHOWN:
            lines.append(f"... and {len(problems) - MOST_SHOWN} more")
        super().__init__("\n".join(lines))


def suggest(word: str, choices: Iterable[str]) -> str:
    """The cure for an unknown word: "did you mean happiness?", or what there is to choose from."""
    known = {choice.casefold(): choice for choice in choices}
    if close := difflib.get_close_matches(word.casefold()[:80], known, 1):
        return f"did you mean {known[close[0]]}?"
    names = list(known.values())
    if not names:
        return "there are none to choose from"
    return f"choose from {', '.join(names[:24])}{', ...' if len(names) > 24 else ''}"
