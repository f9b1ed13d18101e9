"""Options that give a camera or a projector its file, as `NAME=FILE` or as `FILE` alone."""

import re
from pathlib import Path

from stage.errors import UserError

_NAMED = re.compile(r"([^=/\\]+)=(.+)", re.S)


def file_for_device(option: str, given: list[str], kind: str, name: str) -> Path:
    """`name` is what the rig calls its one device of this kind. If the option is given twice, the last counts."""
    return [_file(option, text, kind, name) for text in given][-1]


def unnamed_file(given: list[str] | None) -> Path | None:
    """The file, if it can be told before the rig is read."""
    return Path(given[-1]) if given and not _NAMED.fullmatch(given[-1]) else None


def _file(option: str, text: str, kind: str, name: str) -> Path:
    named = _NAMED.fullmatch(text)
    if named is None or Path(text).exists():
        return Path(text)
    if named[1].casefold() == name.casefold():
        return Path(named[2]).expanduser()  # a shell leaves ~ alone after =
    if kind == "camera" and Path(named[2]).exists():
        raise UserError(f"{option} {text}: the rig has no {kind} named {named[1]}; its {kind} is {name}")
    return Path(text)
