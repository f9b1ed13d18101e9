"""Cue lists from an ETC Eos, and those that QLab's helper scripts read and write."""

import re
from collections.abc import Iterator
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from stage.errors import FileError, Problem
from stage.formats.cells import Row
from stage.formats.document import Document
from stage.formats.schema import Seconds, plain_key
from stage.formats.table import DELIMITERS, text_rows

Entry = tuple[int, dict[str, str]]  # a row's line, and its cells by name
EOS_MARK = "target_type_as_text"
QLAB_TYPES = re.compile(
    "audio|mic|video|camera|text|titles|light|fade|network|osc|midi|midi_file|timecode|group|start|stop|pause|load|reset"
    "|devamp|go_?to|target|arm|disarm|wait|memo|script|(cue_?)?(list|cart)"
)
QLAB_MODES = ("continue_mode", "continue", "follow", "auto_follow", "autofollow")
QLAB_TIMES = ("post_wait", "postwait", "duration", "action")
MOST_EOS_BYTES = 200_000_000  # it can hold the level of every channel in every cue
_SECONDS: TypeAdapter[float] = TypeAdapter(Seconds)


def _seconds(text: str) -> float | None:
    try:
        return _SECONDS.validate_python(text)
    except ValidationError:
        return None


def _whole(text: str) -> str:
    """A spreadsheet may have made 1.0 of 1."""
    return re.sub(r"[.,]0*$", "", plain_key(text))


def eos_text_rows(path: Path, text: str) -> list[Row] | None:
    """None if it is no export of an Eos."""
    header = re.search(rf'([{DELIMITERS}]?)[" ]{{0,4}}target.type.as.text[" ]*([{DELIMITERS}]?)', text[:100_000], re.I)
    if header is None or not (delimiter := header[2] or header[1]):
        return None
    targets = re.search(r'^[" ]*start_targets', text, re.I | re.M)  # the levels above it can be very long
    above = text.count("\n", 0, targets.start()) if targets else 0
    return [
        (above + line, cells) for line, cells in text_rows(path, text[targets.start() if targets else 0 :], delimiter)
    ]


def is_eos(rows: list[Row]) -> bool:
    return any(plain_key(cell) == EOS_MARK for _, cells in rows[:30] for cell in cells)


def eos_cues(document: Document, rows: list[Row]) -> list[Entry]:
    """The cues of its first list, without their parts. The times of the lights are not the face's."""
    lists: dict[str, list[Entry]] = {}
    for line, target in _eos_targets(document, rows):
        if _whole(target.get(EOS_MARK, "")) == "cue" and _whole(target.get("part_number", "0")) == "0":
            lists.setdefault(_whole(target.get("target_list_number", "1")), []).append((line, target))
    if not lists:
        cure = "export it again with Cues ticked, and not only their levels"
        raise FileError(Problem(document.source, None, f"is an Eos export with no cues; {cure}"))
    first, *others = sorted(lists, key=lambda number: (len(number), number))
    if others:
        document.warn(None, f"cue list {first} is read, and not {', '.join(others)}; for another, export it alone")
    remark = "read as an Eos export: each cue's number, label, notes and follow; the other columns are passed over"
    document.remarks.append(Problem(document.source, None, remark))
    cues = []
    for line, target in lists[first]:
        fields = {"cue": "target_id", "name": "label", "notes": "cue_notes"}
        cue = {field: target[column] for field, column in fields.items() if column in target}
        if "link" in target:
            document.warn(line, f"the link to cue {target['link'][:40]} is not followed; the cues run in their order")
            target.pop("follow", None)
        if "follow" in target:
            cue["follow"] = eos_follow(target["follow"], target.get("duration", target.get("time_data", "")))
        cues.append((line, cue))
    return cues


def _eos_targets(document: Document, rows: list[Row]) -> Iterator[Entry]:
    names: list[str] = []
    section = None
    for line, cells in rows:
        first = plain_key(cells[0]) if cells else ""
        if first == "end_targets":
            return
        if first.startswith(("start_", "end_")):
            section = first
        elif EOS_MARK in map(plain_key, cells):
            names = [plain_key(cell) for cell in cells]
        elif section in (None, "start_targets") and "channel" not in names:
            if any(cell.strip() for cell in cells[len(names) :]) and names:
                document.warn(line, "has more cells than the header; take any comma out of its label and notes")
            yield line, {name: cell.strip() for name, cell in zip(names, cells, strict=False) if cell.strip()}
    if section == "start_targets":
        document.warn(None, "is cut short: it has no END_TARGETS, so cues may be missing; export it again")


def eos_follow(text: str, duration: str) -> str:
    """F2 is a follow, 2 s from the cue's start. H2 is a hang, 2 s from its end."""
    kind = re.fullmatch(r"([FH])\s*([\d.,:]+)", text, re.I)
    if kind is None:
        return text
    if kind[1] in "Ff":
        return kind[2]
    hang_s = _seconds(kind[2])
    duration_s = _seconds(duration)
    return text if hang_s is None or duration_s is None else f"{duration_s + hang_s:.3f}"


def is_qlab(words: list[str], rows: list[Row]) -> bool:
    """`words` are the headings. A sheet with a column named Cue is ours, unless it has QLab's Continue Mode."""
    if "continue_mode" in words or {"continue", "post_wait"} <= set(words):
        return True
    kind = next((words.index(word) for word in ("type", "q_type", "cue_type") if word in words), None)
    if kind is None or not {"number", "q_number"} & set(words) or "cue" in words:
        return False
    kinds = [plain_key(cells[kind]) for _, cells in rows if len(cells) > kind and cells[kind].strip()]
    return 2 * sum(bool(QLAB_TYPES.fullmatch(each)) for each in kinds) > len(kinds)


def qlab_follow(document: Document, line: int, row: dict[str, str]) -> str | None:
    """In QLab, Follow is a mode and not a time: 0 is none, 1 auto-continue, and 2 auto-follow."""
    written = next((row[word] for word in QLAB_MODES if word in row), "0")
    mode = _whole(written).replace("_", "")
    if mode in ("0", "donotcontinue", "nocontinue", "nofollow", "none", "no", "false"):
        return None
    if mode in ("1", "autocontinue", "continue"):
        return row.get("post_wait", row.get("postwait", "0"))
    if mode not in ("2", "autofollow", "follow"):
        document.warn(
            line, f"{written[:40]!r} is not one of QLab's continue modes, 0, 1 and 2; the next cue waits for GO"
        )
        return None
    duration = row.get("duration", row.get("action", ""))
    if _seconds(duration) is None:
        document.warn(line, "an auto-follow needs the cue's Duration; without it, the next cue waits for GO")
        return None
    return duration


def number_qlab_cues(document: Document, cues: list[Entry]) -> None:
    """QLab lets a cue go without a number, and drops one that is taken. Such a cue may be a link in a chain."""
    taken = set()
    last = "0"
    since = 0
    made = []
    for _, cue in cues:
        number = re.sub(r"\s+", "_", cue.get("cue", ""))
        if number and number.casefold() not in taken:
            last = number
            since = 0
        else:
            since += 1
            number = f"{last}+{since}"
            made.append(number)
        taken.add(number.casefold())
        cue["cue"] = number
    if made:
        numbers = ", ".join(made[:8]) + (", ..." if len(made) > 8 else "")
        document.warn(None, f"cues with no number of their own were numbered {numbers}; delete any that need no GO")
