"""Sets one entry of a section in a user's YAML file, and leaves their comments and layout as they were."""

from pathlib import Path
from typing import Any

import yaml

from stage.errors import FileError, Problem
from stage.formats.document import FORMAT, parse_yaml
from stage.formats.files import read_text
from stage.formats.schema import plain_key


def with_entry(path: Path, section: str, name: str, fields: dict[str, Any]) -> str:
    """The file's new text."""
    text = (read_text(path) if path.exists() else f"format: {FORMAT}").rstrip("\n") + "\n"
    before = parse_yaml(text, path).data
    entry = yaml.safe_dump(
        {name: fields}, default_flow_style=True, allow_unicode=True, sort_keys=False, width=1e6
    ).strip()[1:-1]
    edited = _spliced(text, section, name, entry)
    try:
        after = parse_yaml(edited, path)
        sound = not after.problems and _others(after.data, section, name) == _others(before, section, name)
    except FileError:
        sound = False
    if not sound:
        raise FileError(Problem(path, None, f"is laid out in a way that cannot be edited safely; add by hand: {entry}"))
    return edited


def _spliced(text: str, section: str, name: str, entry: str) -> str:
    found = _child(yaml.compose(text, yaml.BaseLoader), section)
    if found is None:
        return f"{text}{section}:\n  {entry}\n"
    key, entries = found
    if old := _child(entries, name):
        return text[: old[0].start_mark.index] + entry + text[_end(old[1]) :]
    if not isinstance(entries, yaml.MappingNode) or not entries.value:
        return text[: key.end_mark.index] + f":\n{' ' * (key.start_mark.column + 2)}{entry}" + text[_end(entries) :]
    last = _end(entries.value[-1][1])
    if entries.flow_style:
        return f"{text[:last]}, {entry}{text[last:]}"
    last = text.index("\n", last - 1)
    return f"{text[:last]}\n{' ' * entries.value[0][0].start_mark.column}{entry}{text[last:]}"


def _child(node: Any, name: str) -> tuple[Any, Any] | None:
    pairs = node.value if isinstance(node, yaml.MappingNode) else ()
    return next((pair for pair in pairs if plain_key(pair[0].value) == plain_key(name)), None)


def _end(node: Any) -> int:
    """A block's own end mark lies beyond the comments that follow it."""
    if isinstance(node, yaml.ScalarNode) or node.flow_style:
        return int(node.end_mark.index)
    return _end(node.value[-1][1] if isinstance(node, yaml.MappingNode) else node.value[-1])


def _others(data: dict[str, Any], section: str, name: str) -> tuple[dict[str, Any], dict[str, Any]]:
    rest = {plain_key(key): value for key, value in data.items()}
    entries = rest.pop(section, None)
    return rest, {key: value for key, value in (entries or {}).items() if plain_key(key) != plain_key(name)}
