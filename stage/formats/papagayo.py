"""The projects of Papagayo (.pgo) and Papagayo-NG (.pg2, and its JSON export). They count frames from 0."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from stage.errors import FileError, Problem


@dataclass(frozen=True)
class Word:
    line: int | None
    text: str
    first_frame: int
    last_frame: int
    shapes: list[tuple[int | None, int, str]]  # the line, frame and name; none if the dictionary lacked the word


@dataclass(frozen=True)
class PapagayoProject:
    fps: float | None
    voices: list[tuple[str, list[Word]]] = field(default_factory=list)


def parse_project(text: str, path: Path) -> PapagayoProject:
    """Each list starts with its count. Names and texts take a line each, even if they are empty."""
    lines = text.lstrip().split("\n")
    above = text[: len(text) - len(text.lstrip())].count("\n")
    done = 0

    def take() -> str:
        nonlocal done
        done += 1
        return lines[done - 1].strip()

    def word() -> Word:
        *spelling, first, last, count = take().split()
        found = Word(above + done, " ".join(spelling), int(first), int(last), [])
        for _ in range(int(count)):
            frame, name = take().split()
            found.shapes.append((above + done, int(frame), name))
        return found

    try:
        take()  # the heading
        take()  # the sound file
        project = PapagayoProject(float(take()))
        take()  # the length
        for _ in range(int(take())):
            name = take()
            take()  # all that the voice says
            words = []
            for _ in range(int(take())):
                take()  # the phrase's text
                int(take())  # its first frame
                int(take())  # its last
                words += [word() for _ in range(int(take()))]
            project.voices.append((name, words))
    except (ValueError, IndexError):
        message = "this Papagayo project is damaged or cut short; save it again"
        raise FileError(Problem(path, above + min(done, len(lines)), message)) from None
    return project


def project_from_json(data: dict[str, Any]) -> PapagayoProject:
    """A project has `voices`, and an export is one voice. Raises KeyError, TypeError or ValueError."""
    project = PapagayoProject(float(data["fps"]) if "fps" in data else None)
    for voice in data.get("voices", [data]):
        words = []
        for word in (word for phrase in voice["phrases"] for word in phrase["words"]):
            shapes: list[tuple[int | None, int, str]]
            shapes = [(None, int(shape["frame"]), str(shape["text"])) for shape in word["phonemes"]]
            words.append(Word(None, str(word["text"]), int(word["start_frame"]), int(word["end_frame"]), shapes))
        project.voices.append((str(voice["name"]), words))
    return project
