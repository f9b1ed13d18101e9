"""Changes one value in a user's YAML file, and leaves the rest of the text as it is.

The new value is spliced in at the place that PyYAML's parser reports, and the result is parsed again as a check.
ruamel.yaml is not used, because it writes the whole file anew. With no edit at all, its version 0.19.1 turned `null`
and `~` into nothing, closed up aligned values and the spaces in `{ a: 1 }`, joined a mapping that ran over two lines,
gave all sections one indentation, and lost a comment above `---` or in a file that held nothing else.
"""

import json
import re
from pathlib import Path
from typing import Any

import yaml

from stage.errors import FileError, Problem
from stage.formats.document import FORMAT, parse_yaml
from stage.formats.files import read_text
from stage.formats.schema import plain_key

_NEEDS_NO_QUOTES = re.compile(r"(?!null$)[\w/][\w./-]*", re.I)


def text_to_edit(path: Path) -> str:
    """The file's text, or that of a new file."""
    return read_text(path) if path.exists() else f"format: {FORMAT}\n"


def with_scalar(text: str, source: Path, keys: tuple[str, ...], value: str) -> str:
    """The text with this value at `keys`. A new key goes first in its section, where it parts no key from a comment."""
    written = value if _NEEDS_NO_QUOTES.fullmatch(value) else json.dumps(value, ensure_ascii=False)
    refusal = FileError(Problem(source, None, f"could not be edited; set {'.'.join(keys)} to {value} by hand"))
    try:
        edited = _spliced(text.removesuffix("\n") + "\n", keys, f"{keys[-1]}: ", written, first=True)
        after = parse_yaml(edited, source)
    except (yaml.YAMLError, FileError) as error:
        raise refusal from error
    if value_at(after.data, keys) != value:
        raise refusal
    return edited


def with_entry(text: str, source: Path, section: str, name: str, fields: dict[str, Any]) -> str:
    """The text with this mapping under `name`. A new entry goes last in its section."""
    before = parse_yaml(text, source)
    label = _on_one_line({name: {}})[1:].removesuffix("{}}")
    value = _on_one_line(fields)
    cause = "is laid out in a way that cannot be edited safely"
    refusal = FileError(Problem(source, None, f"{cause}; add by hand: {label}{value}"))
    try:
        edited = _spliced(text.rstrip("\n") + "\n", (section, name), label, value, first=False)
        after = parse_yaml(edited, source)
    except (yaml.YAMLError, FileError) as error:
        raise refusal from error
    if after.problems or _all_but(after.data, section, name) != _all_but(before.data, section, name):
        raise refusal
    return edited


def value_at(data: Any, keys: tuple[str, ...]) -> Any:
    """None where there is nothing. Keys are matched as `plain_key` spells them."""
    for wanted in keys:
        pairs = data.items() if isinstance(data, dict) else ()
        data = next((value for key, value in pairs if plain_key(key) == plain_key(wanted)), None)
    return data


def _on_one_line(fields: dict[str, Any]) -> str:
    return str(yaml.safe_dump(fields, default_flow_style=True, allow_unicode=True, sort_keys=False, width=1e6)).strip()


def _all_but(data: dict[str, Any], section: str, name: str) -> tuple[dict[str, Any], dict[str, Any]]:
    rest = {plain_key(key): value for key, value in data.items()}
    entries = rest.pop(section, None)
    return rest, {key: value for key, value in (entries or {}).items() if plain_key(key) != plain_key(name)}


def _spliced(text: str, keys: tuple[str, ...], label: str, value: str, first: bool) -> str:
    """`label` is the last key as it is written if it is new, with its colon and space."""
    section = heading = yaml.compose(text, yaml.BaseLoader)
    for key in keys[:-1]:
        found = _child(section, key)
        if found is None:
            blank_line = "\n" if first else ""
            return f"{text}{blank_line}{key}:\n  {label}{value}\n"
        heading, section = found
    if old := _child(section, keys[-1]):
        return _replaced(text, *old, value)
    if len(keys) == 1 and not _is_inline(section):
        return f"{text}{label}{value}\n"
    if first:
        return _added_first(text, heading, section, label + value)
    return _added_last(text, heading, section, label + value)


def _replaced(text: str, key: Any, old: Any, value: str) -> str:
    """A comment after the value stays in its column, if there is room."""
    start, end = old.start_mark.index, _end(old)
    if not _is_inline(old) or start < key.end_mark.index:  # an alias has the place of its anchor
        return f"{text[: key.end_mark.index]}: {value}{text[end:]}"
    if start == end:
        value = f" {value}"
    if gap := re.match(r" +(?=#)", text[end:]):
        end += gap.end()
        value = f"{value} ".ljust(end - start)
    return text[:start] + value + text[end:]


def _added_first(text: str, heading: Any, section: Any, entry: str) -> str:
    is_mapping = isinstance(section, yaml.MappingNode)
    if is_mapping and section.flow_style:
        at = text.index("{", section.start_mark.index) + 1
        return f"{text[:at]}{entry}{', ' if section.value else ''}{text[at:]}"
    indent = section.value[0][0].start_mark.column if is_mapping else heading.start_mark.column + 2
    at = text.index("\n", heading.end_mark.index) + 1
    return f"{text[:at]}{' ' * indent}{entry}\n{text[at:]}"


def _added_last(text: str, heading: Any, section: Any, entry: str) -> str:
    if not isinstance(section, yaml.MappingNode) or not section.value:
        indent = heading.start_mark.column + 2
        return f"{text[: heading.end_mark.index]}:\n{' ' * indent}{entry}{text[_end(section) :]}"
    at = _end(section.value[-1][1])
    if section.flow_style:
        return f"{text[:at]}, {entry}{text[at:]}"
    at = text.index("\n", at - 1)
    return f"{text[:at]}\n{' ' * section.value[0][0].start_mark.column}{entry}{text[at:]}"


def _child(node: Any, name: str) -> tuple[Any, Any] | None:
    pairs = node.value if isinstance(node, yaml.MappingNode) else ()
    return next((pair for pair in pairs if plain_key(pair[0].value) == plain_key(name)), None)


def _is_inline(node: Any) -> bool:
    return isinstance(node, yaml.ScalarNode) or bool(node.flow_style)


def _end(node: Any) -> int:
    """Where a value's text ends. A block's own end mark lies beyond the comments that follow it."""
    if _is_inline(node):
        return int(node.end_mark.index)
    return _end(node.value[-1][1] if isinstance(node, yaml.MappingNode) else node.value[-1])
