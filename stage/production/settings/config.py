"""`config.yaml`, with the changes that `--set` makes to it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, model_validator

from stage.errors import FileError, Problem, UserError
from stage.formats.document import NAMED_DEVICES_FORMAT, Document, parse_yaml, read_yaml
from stage.formats.schema import AnyCase, OnlyOne, RelativePath, Schema, plain_key
from stage.production.settings.control import ConsoleSettings, KeypadSettings, MidiSettings, OscSettings
from stage.production.settings.equipment import CameraSettings, ProjectorSettings, RecordSettings, SimulatorSettings
from stage.production.settings.face import FaceSettings
from stage.production.settings.puppet import PuppetSettings
from stage.production.settings.tracking import TrackingSettings
from stage.production.settings.voice import ChannelChoice, VoiceSettings

CONFIG_NAME = "config.yaml"


def _empty_entries(named: Any) -> Any:
    """A name with nothing after it is an entry that overrides nothing."""
    return {name: entry or {} for name, entry in named.items()} if isinstance(named, dict) else named


_Entries = BeforeValidator(_empty_entries)


class MaskSettings(Schema):
    """One entry of `masks`. Its keys override `mask`, `face.default` and `voice.channel`."""

    mask: RelativePath | None = None
    face: Annotated[str, AnyCase] | None = None
    channel: ChannelChoice | None = None


class Settings(Schema):
    """Every key has a default. `config.yaml` says what each means.

    `read_settings` copies what `masks`, `cameras` and `projectors` say into the plain keys, so read those.
    """

    mask: RelativePath = Path("calibration/mask.yaml")
    rig: RelativePath = Path("calibration/rig.yaml")
    show: RelativePath | None = None
    seed: Annotated[int, Field(ge=0)] = 1
    camera: CameraSettings
    tracking: TrackingSettings
    projector: ProjectorSettings
    face: FaceSettings
    voice: VoiceSettings
    puppet: PuppetSettings
    osc: OscSettings
    keypad: KeypadSettings
    midi: MidiSettings
    console: ConsoleSettings
    record: RecordSettings
    simulator: SimulatorSettings
    masks: Annotated[dict[str, MaskSettings], _Entries, OnlyOne] = Field(default_factory=dict)
    cameras: Annotated[dict[str, CameraSettings], _Entries, OnlyOne] = Field(default_factory=dict)
    projectors: Annotated[dict[str, ProjectorSettings], _Entries, OnlyOne] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _every_section(cls, data: dict[str, Any]) -> dict[str, Any]:
        """An absent section is read as an empty one, so that its default paths are beside the file too."""
        given = {plain_key(key): value for key, value in data.items() if value is not None}
        return {name: {} for name, field in cls.model_fields.items() if field.is_required()} | given


def read_settings(path: Path | None, changes: Sequence[str] = (), copy: Path | None = None) -> Settings:
    """With no path: `./config.yaml`, or the defaults where there is none. A change is `KEY=VALUE`.

    `copy` is read in place of `path`, as if it stood there.
    """
    if path and copy:
        return _changed(replace(read_yaml(copy, NAMED_DEVICES_FORMAT), source=path), changes)
    if path is None and not Path(CONFIG_NAME).exists():
        return _changed(Document(Path(CONFIG_NAME)), changes)
    return _changed(read_yaml(path or Path(CONFIG_NAME), NAMED_DEVICES_FORMAT), changes)


def _changed(document: Document, changes: Sequence[str]) -> Settings:
    settings = document.check(Settings)
    changed_keys = set()
    for change in changes:
        key, equals, text = change.partition("=")
        if not equals or not key.strip():
            raise UserError(f"--set {change}: write it as KEY=VALUE, such as --set osc.port=53100")
        parts = [plain_key(part) for part in key.split(".")]
        _put(document.data, parts, _typed(text.strip()))
        changed_keys.add(".".join(parts))
    if changes:
        try:
            settings = document.check(Settings)
        except FileError as error:
            raise FileError(*(Problem("--set", None, problem.message) for problem in error.problems)) from None
    return _with_named_entries(settings, changed_keys)


def _with_named_entries(settings: Settings, changed_keys: set[str]) -> Settings:
    """An entry's value wins over the plain key's, unless that was given with `--set`."""
    values: dict[str, Any] = {}
    for entry in settings.masks.values():
        values |= {"mask": entry.mask, "face.default": entry.face, "voice.channel": entry.channel}
    for section, devices in (("camera", settings.cameras), ("projector", settings.projectors)):
        for device in devices.values():
            values |= {f"{section}.{name}": getattr(device, name) for name in device.model_fields_set}
    for key, value in values.items():
        if value is not None and key not in changed_keys:
            section, _, name = key.partition(".")
            update = getattr(settings, section).model_copy(update={name: value}) if name else value
            settings = settings.model_copy(update={section: update})
    return settings


def _typed(text: str) -> Any:
    if text.startswith(("[", "{", '"', "'")):
        return parse_yaml(f"value: {text}", Path("--set")).data["value"]
    return None if text in ("", "null", "~") else text


def _put(data: dict[str, Any], keys: list[str], value: Any) -> None:
    key = next((given for given in data if plain_key(given) == keys[0]), keys[0])
    if len(keys) > 1:
        section = data[key] = dict(data[key]) if isinstance(data.get(key), dict) else {}
        _put(section, keys[1:], value)
    else:
        data[key] = value
