"""Changes values in `config.yaml` where they stand, so that the user's comments and layout survive."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from stage.errors import FileError, Problem
from stage.formats.document import parse_yaml
from stage.formats.files import read_text, write_atomically
from stage.formats.schema import plain_key
from stage.production.settings import Settings

_PLAIN = re.compile(r"(?!null$)[\w/][\w./-]*", re.I)
_NAMED_DEVICES = {"camera": "cameras", "projector": "projectors"}


def write_settings(path: Path, changes: Mapping[str, str | float]) -> None:
    """Each key is `section.name`. A change that would leave the file unreadable is refused.

    Where an entry of `cameras` or `projectors` overrides the key, it is the entry that changes.
    """
    text = before = read_text(path) if path.exists() else "format: 1\n"
    for key, value in changes.items():
        section, name = key.split(".")
        word = value if isinstance(value, str) else f"{value:g}"
        place: tuple[str, ...] = (section,)
        try:
            place = _deciding_place(parse_yaml(text, path).data, section, name)
            text = _with(text, place, name, word if _PLAIN.fullmatch(word) else json.dumps(word, ensure_ascii=False))
            held = _value_at(parse_yaml(text, path).data, (*place, name))
        except (yaml.YAMLError, FileError):
            held = None
        if held != word:
            raise FileError(Problem(path, None, f"could not be edited; set {'.'.join(place)}.{name} to {word} by hand"))
    document = parse_yaml(text, path)
    document.data = {key: value for key, value in document.data.items() if plain_key(key) != "format"}
    document.check(Settings)
    if text != before:
        write_atomically(path, text)


def _deciding_place(data: dict[str, Any], section: str, name: str) -> tuple[str, ...]:
    group = _NAMED_DEVICES.get(section)
    if group and isinstance(devices := _value_at(data, (group,)), dict):
        for device in map(plain_key, devices):
            if _value_at(devices, (device, name)) is not None:
                return group, device
    return (section,)


def _value_at(data: Any, place: tuple[str, ...]) -> Any:
    for part in place:
        pairs = data.items() if isinstance(data, dict) else ()
        data = next((value for key, value in pairs if plain_key(key) == part), None)
    return data


def _with(text: str, place: tuple[str, ...], name: str, value: str) -> str:
    text += "" if text.endswith("\n") else "\n"
    body = yaml.compose(text, yaml.BaseLoader)
    for part in place:
        if (found := _entry(body, part)) is None:
            return f"{text}\n{part}:\n  {name}: {value}\n"
        heading, body = found
    if entry := _entry(body, name):
        return _replaced(text, entry[1].start_mark.index, entry[1].end_mark.index, value)
    if isinstance(body, yaml.MappingNode) and body.flow_style:
        at = text.index("{", body.start_mark.index) + 1
        return f"{text[:at]}{name}: {value}{', ' if body.value else ''}{text[at:]}"
    indent = body.value[0][0].start_mark.column if isinstance(body, yaml.MappingNode) else heading.start_mark.column + 2
    at = text.index("\n", heading.end_mark.index) + 1
    return f"{text[:at]}{' ' * indent}{name}: {value}\n{text[at:]}"


def _entry(node: Any, name: str) -> tuple[Any, Any] | None:
    pairs = node.value if isinstance(node, yaml.MappingNode) else []
    return next(((key, value) for key, value in pairs if plain_key(key.value) == name), None)


def _replaced(text: str, start: int, end: int, value: str) -> str:
    """A comment after the value stays in its column, if there is room."""
    value = value if start < end else f" {value}"
    if gap := re.match(r" +(?=#)", text[end:]):
        end += gap.end()
        value = f"{value} ".ljust(end - start)
    return text[:start] + value + text[end:]
