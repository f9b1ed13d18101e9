"""Timed mouth shapes from other tools: Rhubarb, Papagayo, and forced aligners. The format is told from the content."""

import json
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal
from xml.parsers import expat

from stage.errors import FileError, Problem
from stage.formats.files import MOST_TEXT_BYTES, decode_text, read_bytes
from stage.formats.lip_rows import LipRow, filled_lines, moho_rows, table_rows
from stage.formats.papagayo import PapagayoProject, parse_project, project_from_json
from stage.formats.schema import plain_number
from stage.formats.textgrid import PHONE_TIER, Tier, parse_textgrid

LATEST_S = 24 * 3600
UNKNOWN_WORD_SHAPE = "etc"
Dialect = Literal["rhubarb", "moho", "papagayo", "phonemes", "tier"]
_USE = "use a file from Rhubarb or Papagayo, or a TextGrid of phones"
_AS_TEXT = "in Praat, choose Save as text file"
_NOT_READ = (
    (r"\AooBinaryFile", "a binary Praat file", _AS_TEXT),
    (r"\A\W*Praat chronological", "a chronological TextGrid", _AS_TEXT),
    (r"\A(RIFF|FORM|OggS|fLaC|ID3|....ftyp)", "a sound or a video", "give it as `audio`"),
    (r"\APK\x03\x04", "a workbook or an archive", "save the table as CSV"),
    (r"\A\W*WEBVTT|\d:\d\d[.,]\d{3} --> \d|^\[Script Info\]", "a file of subtitles, which times no sounds", _USE),
    (r"^\[\d\d:\d\d\.\d\d+\]", "a file of LRC lyrics, which times no sounds", _USE),
    (r"<ANNOTATION_DOCUMENT", "an ELAN file", "export it as a Praat TextGrid"),
    (r"<timings?[ >]", "an xLights timing track", "export it as a Papagayo file"),
    (r"\A\W*Adobe After Effects", "After Effects keyframe data", _USE),
    (r"\A\W*Timecode.BlendShapeCount", "a capture from Live Link Face", "put it in gestures/, and use it as a gesture"),
    (r"\A\W*LHD: Partitur", "a BAS Partitur file", "have MAUS write a TextGrid"),
    (r"\A#!MLF!#|\A\s*\d+ \d{6,} \S+\s+\d{6,} \d{6,} ", "an HTK label file, in units of 100 ns", "write seconds"),
    (r"\A\s*0 \d{3,} h#", "a TIMIT label file, in samples", "write seconds"),
    (r"\A[^\s#]+ [1AB] \d+\.\d+ \d+\.\d+ \S", "a CTM file", "convert it to a TextGrid"),
    (r'\A\s*\{\s*"transcript"\s*:', "the Gentle aligner's JSON", _USE),
    (
        r'\A\s*\{\s*"(text|segments)"\s*:(?![\s\S]*"phrases")',
        "a transcript, such as Whisper's, which times no sounds",
        _USE,
    ),
)


@dataclass(frozen=True)
class TimedName:
    """A mouth shape or a phoneme, by the name that its tool gives it. Times are in seconds."""

    line: int | None
    start: float
    end: float | None  # None: until the next one
    name: str
    written_start: str  # for messages


def read_timed_names(
    path: Path, moho_fps: float, warn: Callable[[Problem], None] = lambda _: None
) -> tuple[Dialect, list[TimedName]]:
    """A Moho file counts frames from 1, and does not state their rate."""
    data = read_bytes(path, MOST_TEXT_BYTES)
    _refuse_known_format(data[:4000].decode("latin-1"), path)
    text = decode_text(data, path)
    _refuse_known_format(text[:4000], path)
    lines = filled_lines(text)
    if not lines:
        raise FileError(Problem(path, None, "is empty; export the lip sync again"))
    first = lines[0][1].strip().casefold()
    if first.startswith(("{", "[")):
        return _from_json(text, path, moho_fps, warn)
    if first.startswith("<"):
        return "rhubarb", _timed(path, _xml_rows(text, path))
    if "ootextfile" in first:
        return "tier", _from_tiers(parse_textgrid(text, path), path, warn)
    if first.startswith("lipsync version"):
        return "papagayo", _from_project(parse_project(text, path), path, moho_fps, warn)
    if first.lstrip('"').startswith("mohoswitch"):
        return "moho", _from_moho(moho_rows(lines[1:], path), path, moho_fps, warn)
    rows = _timed(path, table_rows(lines, path))
    return "rhubarb" if rows[0].end is None else "phonemes", rows


def _refuse_known_format(start: str, path: Path) -> None:
    for pattern, kind, cure in _NOT_READ:
        if re.search(pattern, start, re.M):
            raise FileError(Problem(path, None, f"is {kind}, and is not read as a lip file; {cure}"))


def _from_moho(rows: list[LipRow], path: Path, fps: float, warn: Callable[[Problem], None]) -> list[TimedName]:
    if nameless := [line for line, _, _, name in rows if not name]:
        warn(Problem(path, nameless[0], "a word has no shapes, so the mouth is half open; break it down in Papagayo"))
    timed = _timed(path, [(*row[:3], row[3] or UNKNOWN_WORD_SHAPE) for row in rows], fps, origin=1)
    # Papagayo marks the end of a pause with a second `rest`, a frame later than the shape below it. Papagayo-NG marks
    # the start of one with a second `rest`, which can be a frame earlier than the shape above it.
    kept: list[TimedName] = []
    for row, following in zip(timed, [*timed[1:], None], strict=True):
        late_s = row.start - following.start if following else 0
        early_s = kept[-1].start - row.start if kept else 0
        if row.name.casefold() != "rest" or not 0 < max(late_s, early_s) * fps < 2.5:
            kept.append(row)
    return kept


def _from_project(project: PapagayoProject, path: Path, fps: float, warn: Callable[[Problem], None]) -> list[TimedName]:
    fps = fps if project.fps is None else project.fps
    if not 1 <= fps <= 1000:
        raise FileError(
            Problem(path, None, f"has {fps:g} frames a second; set the rate in Papagayo, and save it again")
        )
    voices = [(name, words) for name, words in project.voices if words]
    _warn_of_others("voice", [name for name, _ in voices], path, warn)
    rows: list[LipRow] = []
    for word in voices[0][1] if voices else ():
        for line, frame, name in word.shapes:
            rows.append((line, frame, max(word.last_frame, frame) + 1, name))
        if not word.shapes:
            cause = f"{word.text[:40]!r} has no shapes, so the mouth is half open; break it down in Papagayo"
            warn(Problem(path, word.line, cause))
            rows.append((word.line, word.first_frame, word.last_frame + 1, UNKNOWN_WORD_SHAPE))
    return sorted(_timed(path, rows, fps), key=lambda row: row.start)


def _from_tiers(tiers: list[Tier], path: Path, warn: Callable[[Problem], None]) -> list[TimedName]:
    """With several speakers, the Montreal Forced Aligner names the tiers `anna - words` and `anna - phones`."""
    filled = [tier for tier in tiers if any(label for *_, label in tier.intervals)]
    phones = [tier for tier in filled if PHONE_TIER.search(tier.name.rpartition(" - ")[2])]
    if not phones and len(filled) == 1 and not re.search("word|ort|utter|sentence", filled[0].name, re.I):
        phones = filled if all(len(label) <= 4 for *_, label in filled[0].intervals) else []
    if not phones:
        names = ", ".join(tier.name[:40] for tier in filled[:8]) or "none"
        message = f"has no tier of phones (its tiers with text: {names}); align it, or name that tier phones"
        raise FileError(Problem(path, None, message))
    _warn_of_others("tier", [tier.name for tier in phones], path, warn)
    rows = _timed(path, phones[0].intervals)
    if unknown := [row for row in rows if row.name == "spn"]:
        cause = f"the aligner did not know the word at {unknown[0].start:.1f} s (spn), so the mouth rests there"
        warn(Problem(path, unknown[0].line, f"{cause}; add it to the aligner's dictionary"))
    return rows


def _warn_of_others(kind: str, names: list[str], path: Path, warn: Callable[[Problem], None]) -> None:
    if len(names) > 1:
        others = ", ".join(repr(name[:40]) for name in names[1:8])
        warn(Problem(path, None, f"the {kind} {names[0][:40]!r} is read, and not {others}; save a copy with only one"))


def _from_json(text: str, path: Path, fps: float, warn: Callable[[Problem], None]) -> tuple[Dialect, list[TimedName]]:
    try:
        data = json.loads(text)
        if "mouthCues" not in data and ("voices" in data or "phrases" in data):
            return "papagayo", _from_project(project_from_json(data), path, fps, warn)
        if "mouthCues" not in data and "tiers" in data:
            return "tier", _from_tiers(_json_tiers(data["tiers"]), path, warn)
        rows: list[LipRow] = [(None, cue["start"], cue["end"], str(cue["value"]).strip()) for cue in data["mouthCues"]]
    except json.JSONDecodeError as error:
        raise FileError(Problem(path, error.lineno, f"is not JSON ({error.msg}); export it again")) from None
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError, RecursionError):
        layout = 'is not Rhubarb\'s JSON, which is {"mouthCues": [{"start": 0, "end": 0.1, "value": "X"}, ...]}'
        raise FileError(Problem(path, None, f"{layout}, nor Papagayo-NG's or an aligner's")) from None
    return "rhubarb", _timed(path, rows)


def _json_tiers(tiers: Any) -> list[Tier]:
    """The Montreal Forced Aligner's are by name, and praatio's are a list."""
    named = tiers.items() if isinstance(tiers, dict) else [(tier["name"], tier) for tier in tiers]
    return [
        Tier(str(name), [(None, start, end, str(label)) for start, end, label in tier["entries"]])
        for name, tier in named
    ]


def _xml_rows(text: str, path: Path) -> list[LipRow]:
    cues: list[tuple[int, dict[str, str], list[str]]] = []
    inside: list[str] = []
    parser = expat.ParserCreate()
    foreign = FileError(Problem(path, None, f"is XML, but not Rhubarb's; {_USE}"))

    def start(tag: str, attributes: dict[str, str]) -> None:
        if not inside and tag != "rhubarbResult":
            raise foreign
        inside.append(tag)
        if tag == "mouthCue":
            cues.append((parser.CurrentLineNumber, attributes, []))

    def letters(part: str) -> None:
        if inside[-1] == "mouthCue":
            cues[-1][2].append(part)

    def doctype(*_: object) -> None:  # it could define entities that expand without end
        raise foreign

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: inside.pop()
    parser.CharacterDataHandler = letters
    parser.StartDoctypeDeclHandler = doctype
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise FileError(Problem(path, error.lineno, "this XML is damaged or cut short; export it again")) from None
    return [(line, times.get("start", ""), times.get("end"), "".join(parts).strip()) for line, times, parts in cues]


def _timed(path: Path, rows: list[LipRow], per_s: float = 1, origin: int = 0) -> list[TimedName]:
    def seconds(line: int | None, value: object) -> float:
        try:
            time = (plain_number(str(value)) - origin) / per_s
        except ValueError:
            time = math.nan
        if not -1 <= time <= LATEST_S:  # Papagayo may begin a frame or two early
            raise FileError(Problem(path, line, f"{str(value)[:40]!r} is not a time; write seconds, such as 1.25"))
        return time

    if not any(name for *_, name in rows):
        raise FileError(Problem(path, None, "holds no mouth shapes; export the lip sync again"))
    return [
        TimedName(line, seconds(line, start), None if end is None else seconds(line, end), name, str(start))
        for line, start, end, name in rows
    ]
