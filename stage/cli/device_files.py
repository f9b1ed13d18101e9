"""Options that give a camera or a projector its file, as `NAME=FILE` or as `FILE` alone."""

import re
from collections.abc import Sequence
from pathlib import Path

from stage.errors import UserError

_NAMED = re.compile(r"([^=/\\]+)=(.+)", re.S)


def files_for_devices(option: str, given: list[str], kind: str, names: Sequence[str]) -> dict[int, Path]:
    """By each device's place among the rig's `names`. A file with no name is the first device's.

    Where there is one device and the option is given twice, the last counts.
    """
    files: dict[int, Path] = {}
    for text in given:
        device, path = _file(option, text, kind, names)
        if device in files and len(names) > 1:
            cure = f"give each one file, as NAME=FILE; the {kind}s are {', '.join(names)}"
            raise UserError(f"{option} {text}: the {kind} {names[device]} has a file already; {cure}")
        files[device] = path
    return files


def unnamed_file(given: list[str] | None) -> Path | None:
    """The file, if it can be told before the rig is read."""
    return Path(given[-1]) if given and not _NAMED.fullmatch(given[-1]) else None


def _file(option: str, text: str, kind: str, names: Sequence[str]) -> tuple[int, Path]:
    named = _NAMED.fullmatch(text)
    if named is None or Path(text).exists():
        return 0, Path(text)
    for device, name in enumerate(names):
        if named[1].casefold() == name.casefold():
            return device, Path(named[2]).expanduser()  # a shell leaves ~ alone after =
    if len(names) > 1:
        raise UserError(f"{option} {text}: the rig has no {kind} named {named[1]}; its {kind}s are {', '.join(names)}")
    if kind == "camera" and Path(named[2]).exists():
        raise UserError(f"{option} {text}: the rig has no {kind} named {named[1]}; its {kind} is {names[0]}")
    return 0, Path(text)
