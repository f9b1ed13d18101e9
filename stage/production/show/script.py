"""A show: a YAML script or a spreadsheet's cue sheet, with every mistake in it reported at once."""

import os
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from stage.errors import FileError, Problem, suggest
from stage.formats.document import NAMED_DEVICES_FORMAT, Document, KeyPath, read_yaml
from stage.formats.schema import Schema, plain_key
from stage.formats.workbook import is_workbook
from stage.production.show.cue import Cue, MaskCue
from stage.production.show.cue_sheet import read_cue_sheet
from stage.production.show.names import Choice, Names, UnknownNameError

MOST_CUES = 10_000
SHEETS = (".csv", ".tsv", ".tab", ".txt")
_SAVE_AS = "save it as .xlsx, .ods or CSV"
_FROM_EOS = "on the Eos, choose File > Export > CSV, with the cues"
NOT_READ = {
    ".xls .xlsb .fods": f"a kind of workbook that is not read; {_SAVE_AS}",
    ".numbers": "a Numbers document; in Numbers, choose File > Export To > Excel or CSV",
    ".gsheet": "a link to a Google sheet; there, choose File > Download, as .xlsx or CSV",
    ".qlab5 .qlab4 .qlab3 .cues": "a QLab workspace; copy its cues into a spreadsheet, headed Number and Name",
    ".esf .esf2 .esf3d": f"an Eos show file; {_FROM_EOS}",
    ".asc": f"a lighting desk's ASCII show file; export the cues as CSV ({_FROM_EOS})",
    ".doc .docx .odt .pages .pdf .rtf": f"a document; copy its table into a spreadsheet, and {_SAVE_AS}",
}


@dataclass(frozen=True)
class Show:
    title: str = ""
    cues: tuple[Cue, ...] = ()
    warnings: tuple[Problem, ...] = field(default=(), compare=False)  # it runs, but perhaps not as it was meant to
    remarks: tuple[Problem, ...] = field(default=(), compare=False)  # how it was read, such as the columns passed over


class _Script(Schema):
    title: str = ""
    cues: list[Any]


def read_show(
    path: Path, names: Names, desks: Collection[str] | None = (), prepare: Callable[[Cue], None] = lambda cue: None
) -> Show:
    """`prepare` is given each cue with a line; the FileError that it raises is reported at that cue.
    A mask's own line comes as a cue of its own, whose number is its `line_key`.

    With `desks` None, messages may be for any desk.
    """
    document = _read(path, names.has_named_masks)
    script = document.attempt(_Script, document.data)
    entries = next((value for key, value in document.data.items() if plain_key(key) == "cues"), None)
    if not isinstance(entries, list):
        raise FileError(*document.problems)
    if len(entries) > MOST_CUES:
        raise document.error(("cues",), f"has {len(entries):,} cues, and the limit is {MOST_CUES:,}; split the show")
    checker = _Checker(document, names, desks, prepare)
    cues = [checker.check(("cues", index), entry) for index, entry in enumerate(entries)]
    if script is None or document.problems:
        raise FileError(*document.problems)
    return Show(script.title or path.stem, tuple(filter(None, cues)), tuple(document.warnings), tuple(document.remarks))


def _read(path: Path, has_masks: bool) -> Document:
    for suffixes, kind in NOT_READ.items():
        if path.suffix.lower() in suffixes.split():
            raise FileError(Problem(path, None, f"is {kind}"))
    if path.suffix.lower() in SHEETS or is_workbook(path):
        return read_cue_sheet(path, has_masks)
    return read_yaml(path, NAMED_DEVICES_FORMAT)


class _Checker:
    """Checks what a schema cannot: names, media files, and conflicts with earlier cues."""

    def __init__(
        self, document: Document, names: Names, desks: Collection[str] | None, prepare: Callable[[Cue], None]
    ) -> None:
        self._document = document
        self._names = names
        self._prepare = prepare
        self._desks = None if desks is None else Choice("desk", desks)
        self._numbers: dict[str, int | None] = {}
        self._last_timed: Cue | None = None
        self._previous: Cue | None = None

    def check(self, at: KeyPath, entry: Any) -> Cue | None:
        cue = self._document.attempt(Cue, entry, at) or self._readable_part(entry)
        if cue is None:
            return None
        self._check_number(at, cue)
        self._check_timing(at, cue)
        self._check_line(at, cue)
        self._previous = cue
        proper = {**self._proper_names(at, cue), "osc": self._addressed(at, cue)}
        if cue.mask or cue.masks:
            proper["mask"] = tuple(self._proper((*at, "mask"), self._names.mask, name) for name in cue.mask)
            proper["masks"] = self._own_parts(at, cue)
        return cue.model_copy(update=proper)

    def _own_parts(self, at: KeyPath, cue: Cue) -> dict[str, MaskCue]:
        parts = {}
        for word, part in cue.masks.items():
            where = (*at, "masks", word)
            name = self._proper(where, self._names.mask, word)
            if name in parts:
                self._document.complain(where, f"masks: {name} is in this cue twice; keep one")
            parts[name] = part.model_copy(update=self._proper_names(where, part))
            if part.has_line or part.lips:
                alone = {"cue": f"{cue.cue}/{name}", "audio": part.audio, "lips": part.lips, "say": part.say}
                self._check_line(where, cue.model_copy(update=alone))
        return parts

    def _readable_part(self, entry: Any) -> Cue | None:
        """The valid fields of a faulty cue, so that mistakes in their names are reported in this pass too."""
        if not isinstance(entry, dict):
            return None
        scratch = Document(self._document.source)
        unnumbered = {"cue": f"_{len(self._numbers)}"}
        fields = {plain_key(key): value for key, value in entry.items()}
        valid = {key: value for key, value in fields.items() if scratch.attempt(Cue, unnumbered | {key: value})}
        return scratch.attempt(Cue, unnumbered | valid)

    def _check_number(self, at: KeyPath, cue: Cue) -> None:
        number = cue.cue.casefold()
        if number in self._numbers:
            lost_zero = re.fullmatch(r"\d+\.[1-9]", number) and self._previous and self._previous.cue.endswith("9")
            cure = f"if a spreadsheet made it of {number}0, format the column as text" if lost_zero else "renumber one"
            self._document.complain(at, f"cue {cue.cue} is already on line {self._numbers[number]}; {cure}")
        self._numbers.setdefault(number, self._document.lines.get(at))

    def _check_timing(self, at: KeyPath, cue: Cue) -> None:
        if cue.at is None:
            return
        earlier = self._last_timed
        self._last_timed = cue
        if earlier and earlier.at is not None and earlier.at > cue.at:
            self._document.complain((*at, "at"), f"at: is earlier than that of cue {earlier.cue}; put them in order")
        if self._previous and self._previous.follow is not None:
            self._document.complain((*at, "at"), f"at: cue {self._previous.cue} fires this one by follow; keep one")

    def _check_line(self, at: KeyPath, cue: Cue) -> None:
        before = len(self._document.problems)
        if cue.audio and cue.say:
            self._document.complain((*at, "say"), "a cue has one line; keep audio or say")
        if cue.lips and not cue.audio:
            self._document.complain((*at, "lips"), "lips: needs the audio that it belongs to")
        for key, path in (("audio", cue.audio), ("lips", cue.lips)):
            if path and not os.path.isfile(path):  # noqa: PTH113  Path.is_file raises on a name that is too long
                self._document.complain((*at, key), f"{key}: there is no file {path}{_similar_file(path)}", path)
        if cue.has_line and len(self._document.problems) == before:
            try:
                self._prepare(cue)
            except FileError as error:
                self._document.complain((*at, "audio"), str(error))

    def _proper_names(self, at: KeyPath, cue: MaskCue) -> dict[str, Any]:
        names = self._names
        proper: dict[str, Any] = {}
        for key, choice in (("face", names.face), ("gesture", names.gesture)):
            if (word := getattr(cue, key)) is not None:
                proper[key] = self._proper((*at, key), choice, word)
        if isinstance(cue.gaze, str):
            proper["gaze"] = self._proper((*at, "gaze"), names.gaze, cue.gaze)
        for key, choice in (
            ("expression", names.expression),
            ("mood", names.mood),
            ("action_units", names.action_unit),
        ):
            if (weights := getattr(cue, key)) is not None:
                proper[key] = {self._proper((*at, key, word), choice, word): value for word, value in weights.items()}
        return proper

    def _addressed(self, at: KeyPath, cue: Cue) -> tuple[Any, ...]:
        if self._desks is None:
            return cue.osc
        desks = self._desks.names
        if cue.osc and not desks:
            self._document.complain((*at, "osc"), "osc: there is nowhere to send it; add osc.desks to config.yaml")
        elif len(desks) > 1 and not all(message.desk for message in cue.osc):
            self._document.complain((*at, "osc"), f"osc: start with the name of a desk: {', '.join(desks)}")
        else:
            return tuple(replace(m, desk=self._proper((*at, "osc"), self._desks, m.desk or desks[0])) for m in cue.osc)
        return ()

    def _proper(self, at: KeyPath, choice: Callable[[str], str], word: str) -> str:
        try:
            return choice(word)
        except UnknownNameError as error:
            self._document.complain(at, str(error))
            return word


def _similar_file(path: Path) -> str:
    try:
        cure = suggest(path.name, [other.name for other in path.parent.iterdir()])
    except (OSError, ValueError):
        cure = ""
    return f"; {cure}" if cure.endswith("?") else "; paths are relative to the show"
