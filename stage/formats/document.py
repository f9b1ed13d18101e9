"""A user's file as plain data that remembers its line numbers, checked against a schema.

Every scalar stays text until the schema says what it is, because YAML would make 1.1 of cue 1.10 and 90 of 1:30.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar, get_args

import yaml
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails
from yaml.reader import Reader, ReaderError

from stage.errors import FileError, Problem, suggest
from stage.formats.files import read_text, write_atomically
from stage.formats.schema import plain_key

FORMAT = 1
NAMED_DEVICES_FORMAT = 2  # of config.yaml, rig.yaml and a show; its keys are also accepted in a file that says format 1
MOST_DEPTH, MOST_VALUES = 32, 1_000_000
KeyPath = tuple[str | int, ...]
Model = TypeVar("Model", bound=BaseModel)
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_EMPTY = ("", "~", "null", "Null", "NULL")


@dataclass
class Document:
    source: Path
    data: dict[str, Any] = field(default_factory=dict)
    lines: dict[KeyPath, int] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)  # it can be used, but may not mean what its writer meant
    remarks: list[Problem] = field(default_factory=list)  # how it was read; nothing needs mending

    def mark(self, place: KeyPath, line: int) -> None:
        self.lines[_plain(place)] = line

    def complain(self, place: KeyPath, message: str, absent: Path | None = None) -> None:
        """Note a problem at the line of `place`, or else at that of the nearest section round it."""
        place = _plain(place)
        line = next((self.lines[place[:n]] for n in range(len(place), 0, -1) if place[:n] in self.lines), None)
        self.problems.append(Problem(self.source, line, message, absent))

    def warn(self, line: int | None, message: str) -> None:
        self.warnings.append(Problem(self.source, line, message))

    def error(self, place: KeyPath, message: str) -> FileError:
        self.complain(place, message)
        return FileError(*self.problems)

    def attempt(self, schema: type[Model], data: Any, at: KeyPath = ()) -> Model | None:
        """`data`, found at `at`, as a model; or None, with its problems noted."""
        try:
            return schema.model_validate(data, context={"folder": self.source.parent})
        except ValidationError as error:
            for detail in error.errors(include_url=False):
                if not _follows_from_another(detail):
                    self.complain((*at, *detail["loc"]), explain(schema, detail))
            return None

    def without_format(self) -> "Document":
        """For text whose `format` was checked when its file was first read."""
        return replace(self, data={key: value for key, value in self.data.items() if plain_key(key) != "format"})

    def check(self, schema: type[Model]) -> Model:
        """The whole document as a model, or a FileError with every problem."""
        model = self.attempt(schema, self.data)
        if model is None or self.problems:
            raise FileError(*self.problems)
        return model


def read_yaml(path: Path, newest_format: int = FORMAT) -> Document:
    """A YAML file of keys and values. Its `format` is checked and taken out."""
    document = parse_yaml(read_text(path), path)
    for key in [key for key in document.data if plain_key(key) == "format"]:
        stated = str(document.data.pop(key) or FORMAT).removesuffix(".0")
        if not (stated.isdecimal() and len(stated) < 9 and int(stated) > 0):
            raise document.error((key,), f"format: {stated} is not a format number; write format: {FORMAT}")
        if int(stated) > newest_format:
            newer = f"is format {stated}, and this hypermask reads format {newest_format}; upgrade hypermask"
            raise document.error((key,), newer)
    return document


def write_yaml(path: Path, fields: dict[str, Any], heading: str = "") -> None:
    """`fields` may hold a `format`."""
    body = yaml.safe_dump(
        {"format": FORMAT, **fields}, sort_keys=False, default_flow_style=None, allow_unicode=True, width=120
    )
    write_atomically(path, "".join(f"# {line}\n" for line in heading.splitlines()) + body)


def parse_yaml(text: str, source: Path) -> Document:
    document = Document(source)
    try:
        data = _Builder(document, iter(yaml.parse(text, _LOADER))).build()
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        line = mark.line + 1 if mark else None
        if isinstance(error, ReaderError) and (unseen := Reader.NON_PRINTABLE.search(text)):
            message = f"has an invisible control character (U+{ord(unseen[0]):04X}); type this line again"
            raise FileError(Problem(source, text.count("\n", 0, unseen.start()) + 1, message)) from None
        shown = "".join(text.split("\n")[line - 1 : line]) if line else ""
        cure = "indent with spaces, not tabs" if "\t" in shown else "check the indentation, brackets and quotes"
        reason = getattr(error, "problem", None) or getattr(error, "reason", "it cannot be read")
        raise FileError(Problem(source, line, f"not valid YAML ({reason}); {cure}")) from None
    if not isinstance(data, dict | None):
        raise FileError(Problem(source, 1, "should hold lines of the form `key: value`"))
    document.data = data or {}
    return document


class _Builder:
    """Builds data from the parser's events, so that depth and aliases are counted before they cost anything."""

    def __init__(self, document: Document, events: Iterator[yaml.Event]) -> None:
        self._document = document
        self._events = events
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0

    def build(self) -> Any:
        roots = [(event, self._value(event, ())) for event in self._events if isinstance(event, yaml.NodeEvent)]
        filled = [(event, value) for event, value in roots if value is not None]
        if len(filled) > 1:
            raise self._refusal(filled[1][0], "a second document starts here; remove the --- above it")
        return filled[0][1] if filled else None

    def _value(self, event: Any, place: KeyPath) -> Any:
        before = self._values
        value: Any
        if len(place) > MOST_DEPTH:
            raise self._refusal(event, f"is nested deeper than the limit of {MOST_DEPTH} levels")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._refusal(event, f"*{event.anchor} refers to nothing; put text that starts with * in quotes")
            value, size = self._anchors[event.anchor]
            self._values += size
        elif isinstance(event, yaml.ScalarEvent):
            value = None if not event.style and event.value in _EMPTY else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = []
            for item in self._until(yaml.SequenceEndEvent):
                self._document.mark((*place, len(value)), item.start_mark.line + 1)
                value.append(self._value(item, (*place, len(value))))
        else:
            value = self._mapping(place)
        self._values += 1
        if self._values > MOST_VALUES:
            raise self._refusal(event, f"holds more than the limit of {MOST_VALUES:,} values")
        if event.anchor and not isinstance(event, yaml.AliasEvent):
            self._anchors[event.anchor] = value, self._values - before
        return value

    def _mapping(self, place: KeyPath) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        first_lines: dict[str, int] = {}
        for event in self._until(yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self._refusal(event, "a key should be a word; put it in quotes if it starts with * [ or {")
            key = event.value.strip()
            line = _line(event)
            self._document.mark((*place, key), line)
            value = self._value(next(self._events), (*place, key))
            if key == "<<" and isinstance(value, dict):
                merged |= value
            elif plain_key(key) in first_lines:
                repeat = f"{key} is already given on line {first_lines[plain_key(key)]}; keep one"
                self._document.problems.append(Problem(self._document.source, line, repeat))
            else:
                own[key] = value
                first_lines[plain_key(key)] = line
        return merged | own

    def _until(self, end: type) -> Iterator[Any]:
        while not isinstance(event := next(self._events), end):
            yield event

    def _refusal(self, event: Any, message: str) -> FileError:
        return FileError(Problem(self._document.source, _line(event), message))


def explain(schema: type[BaseModel], detail: ErrorDetails) -> str:
    """One of pydantic's errors in a technician's words."""
    words = [str(part) for part in detail["loc"] if isinstance(part, str) and "[" not in part]
    name = ".".join(words)
    kind = detail["type"]
    given = detail["input"]
    if kind == "extra_forbidden":
        return f"unknown key {name}: {suggest(words[-1], _keys_at(schema, detail['loc'][:-1]))}"
    if kind == "missing":
        return f"{name} has too few values" if isinstance(detail["loc"][-1], int) else f"{name} is missing"
    if kind == "value_error":
        message = str(detail["ctx"]["error"])
    elif kind in ("model_type", "dict_type"):
        message = "should hold entries of the form `key: value`"
        keys = _keys_at(schema, detail["loc"])
        if kind == "model_type":
            message += f", with keys such as {', '.join(keys[:3])}"
        elif keys != _keys_at(schema, detail["loc"][:-1]):  # each entry has keys of its own
            message += f", such as `NAME: {{{keys[0]}: ...}}` for each"
    elif kind == "path_type":
        message = "should be the name of a file or a folder"
    elif kind in ("list_type", "tuple_type"):
        message = "should be a list, such as [1, 2]"
    else:
        message = detail["msg"].removeprefix("Input ").partition(", unable to")[0].replace("a valid ", "a ")
        message = message.replace("a integer", "a whole number").replace("a boolean", "true or false")
        message = message.replace("a string", "text").replace(" after validation", "").replace("Tuple ", "")
        message += f", not {given[:60]!r}" if isinstance(given, str) else ""
    return f"{name}: {message}" if name else message


def _follows_from_another(detail: ErrorDetails) -> bool:
    """Pydantic also calls a list too short when it has only refused some of its items."""
    return detail["type"] == "too_short" and len(detail["input"]) >= detail["ctx"]["min_length"]


def _keys_at(schema: type[BaseModel], place: KeyPath) -> list[str]:
    for part in place:
        if isinstance(part, str) and part in schema.model_fields:
            schema = _model_in(schema.model_fields[part].annotation) or schema
    return list(schema.model_fields)


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and not get_args(annotation) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)


def _plain(place: KeyPath) -> KeyPath:
    return tuple(part if isinstance(part, int) else plain_key(part) for part in place)


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1
