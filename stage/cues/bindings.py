"""The user's tables from keys, MIDI and foreign OSC addresses to commands."""

import re
from collections.abc import Mapping, Sequence
from typing import TypeVar

from stage.cues.commands import Command, CommandError, Verb, parse_message, parse_text
from stage.cues.look import Look
from stage.cues.overrides import overridden
from stage.errors import UserError, suggest
from stage.production.settings.control import MidiSettings
from stage.production.show.cue import osc_words
from stage.production.show.names import Names
from stage.vocabulary import EMOTIONS, NEUTRAL

Key = TypeVar("Key", str, int)
_EXPRESSIONS = [f"/expression/{name}" for name in (NEUTRAL, *EMOTIONS)]
DEFAULT_KEYS = {
    **{str(digit): address for digit, address in enumerate(_EXPRESSIONS)},
    "7": "/face/previous",
    "8": "/face/next",
    "9": "/gesture/wink",
    "#": "/go",
    "enter": "/go",
    "space": "/go",
    "*": "/back",
    "escape": "/panic",
    "up": "/playhead/previous",
    "down": "/playhead/next",
}
DEFAULT_NOTES = {**dict(enumerate(_EXPRESSIONS, 36)), 60: "/go"}  # 36 is the first pad of most controllers
NAMED_KEYS = (
    *("enter", "space", "escape", "tab", "backspace", "insert", "delete", "home", "end", "pageup", "pagedown"),
    *("up", "down", "left", "right", *(f"f{number}" for number in range(1, 13))),
)
_SPELLINGS = {"esc": "escape", "return": "enter", "spacebar": "space"}
# By the command byte of MIDI Show Control.
_SHOW_CONTROL = {1: "/go", 2: "/pause", 3: "/resume", 8: "/panic", 10: "/reset"}
_SHOW_CONTROL |= {0x11: "/playhead/next", 0x12: "/playhead/previous"}
_SHOW_CONTROL_WITH_CUE = {1: Verb.START, 5: Verb.PLAYHEAD}
_ALL_CALL = 0x7F
_CUE_MARKS = (b"/go", b"/back", b"/stop", b"/pause", b"/resume", b"/reset", b"/playhead/", b"/cue/", b"/blackout")


def key_name(text: str) -> str:
    word = text.strip().casefold()
    return _SPELLINGS.get(word, word)


def bind_keys(changes: Mapping[str, str | None], names: Names, mask: str = "") -> dict[str, Command]:
    """With `mask`, for that performer's own keypad: its looks are for their mask alone."""
    keys = {key_name(key): text for key, text in changes.items()}
    for key in keys:
        if len(key) != 1 and key not in NAMED_KEYS:
            raise UserError(f"keypad.keys: {key} is neither one character nor a key's name; {suggest(key, NAMED_KEYS)}")
    bound = _bind("keypad.keys", {**DEFAULT_KEYS, **keys}, names)
    return {key: command.for_mask(mask) for key, command in bound.items()}


def _bind(setting: str, table: Mapping[Key, str | None], names: Names) -> dict[Key, Command]:
    bound = {}
    for key, text in table.items():
        if text and text.casefold() != "none":
            try:
                command = parse_text(text)
                if command.mask:
                    names.mask(command.mask)
                if command.verb is Verb.GESTURE:
                    names.gesture(command.name)
                elif command.name != "toggle":
                    overridden(Look(), command, names)
            except UserError as error:
                raise UserError(f"{setting}: {key}: {error}") from None
            bound[key] = command
    return bound


class MidiMap:
    def __init__(self, settings: MidiSettings, names: Names) -> None:
        self._settings = settings
        self._notes = _bind("midi.notes", {**DEFAULT_NOTES, **settings.notes}, names)
        self._programs = _bind("midi.programs", settings.programs, names)

    def command(self, message: Sequence[int]) -> Command | None:
        """The command for the bytes of one whole MIDI message."""
        match message:
            case [0xF0, 0x7F, device, 0x02, _, action, *data, 0xF7]:
                mine = self._settings.device_id is None or device in (self._settings.device_id, _ALL_CALL)
                return _show_control(action, bytes(data)) if mine else None
            case [status, *_] if self._settings.channel not in (None, (status & 15) + 1):
                return None
            case [status, note, velocity] if status >> 4 == 9 and velocity:
                return self._notes.get(note)
            case [status, program] if status >> 4 == 12:
                if self._settings.programs:
                    return self._programs.get(program)
                return Command(Verb.START, str(program))
        return None


def _show_control(action: int, data: bytes) -> Command | None:
    number = data.partition(b"\0")[0].decode("ascii", "replace").strip()  # a list and a path may follow the number
    if number and action in _SHOW_CONTROL_WITH_CUE:
        return Command(_SHOW_CONTROL_WITH_CUE[action], number, padded=True)
    return parse_text(_SHOW_CONTROL[action]) if action in _SHOW_CONTROL else None


class OscMap:
    """Our own addresses, and those of `osc.map`, where a part written `{name}` is carried over to the command."""

    _PART = re.compile(r"\{\w+\}")

    def __init__(self, table: Mapping[str, str]) -> None:
        exact_first = sorted(table, key=lambda source: bool(self._PART.search(source)))
        self._rules = [self._rule(source, table[source]) for source in exact_first]
        # When packets arrive faster than they can be read, those that contain one of these are read first.
        starts = {self._PART.split(source)[0].encode(): target.encode() for source, target in table.items()}
        self.panic_marks = (b"/panic", *(start for start, target in starts.items() if target.startswith(b"/panic")))
        self.cue_marks = (*_CUE_MARKS, *(start for start, target in starts.items() if target.startswith(_CUE_MARKS)))
        self._foreign = {source.split("/")[1] for source in table}

    def _rule(self, source: str, target: str) -> tuple[re.Pattern[str], list[str], str, list[object]]:
        parts = self._PART.findall(source)
        try:
            address, *values = osc_words(target)
            if not source.startswith("/") or not set(self._PART.findall(target)) <= set(parts):
                raise CommandError("start with /, and use on the right only the {parts} that are on the left")
            trial = self._PART.sub("1", str(address))
            sample_values = [1, 1] if trial.endswith("/gaze") else [1]
            parse_message(trial, self._filled(values, dict.fromkeys(parts, "1")) or sample_values)
        except (CommandError, ValueError) as error:
            raise UserError(f"osc.map: {source}: {error}") from None
        pattern = re.compile("([^/]+)".join(map(re.escape, self._PART.split(source))))
        return pattern, parts, str(address), list(values)

    def _filled(self, words: Sequence[object], texts: Mapping[str, str]) -> list[object]:
        return [self._PART.sub(lambda part: texts[part[0]], w) if isinstance(w, str) else w for w in words]

    def command(self, address: str, arguments: Sequence[object]) -> Command | None:
        for pattern, parts, target, values in self._rules:
            if match := pattern.fullmatch(address):
                ours, *given = self._filled([target, *values], dict(zip(parts, match.groups(), strict=True)))
                numbers = [value for value in arguments if isinstance(value, int | float)]  # Eos adds a cue's label
                if given and numbers[:1] == [0]:  # a button's release
                    return None
                return parse_message(str(ours), given or numbers)
        try:
            return parse_message(address, arguments)
        except CommandError:
            if address.split("/")[1] in self._foreign:  # a mapped desk also sends many messages that are not for us
                return None
            raise
