"""`config.yaml`, with the changes that `--set` makes to it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, model_validator

from stage.errors import FileError, Problem, UserError
from stage.production.document import Document, parse_yaml, read_yaml
from stage.production.schema import RelativePath, Schema, plain_key
from stage.production.settings.control import ConsoleSettings, KeypadSettings, MidiSettings, OscSettings
from stage.production.settings.face import FaceSettings
from stage.production.settings.puppet import PuppetSettings
from stage.production.settings.stagecraft import CameraSettings, ProjectorSettings, RecordSettings, SimulatorSettings
from stage.production.settings.tracking import TrackingSettings
from stage.production.settings.voice import VoiceSettings

CONFIG_NAME = "config.yaml"


class Settings(Schema):
    """Every key has a default. `config.yaml` says what each means."""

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

    @model_validator(mode="before")
    @classmethod
    def _every_section(cls, data: dict[str, Any]) -> dict[str, Any]:
        """An absent section is read as an empty one, so that its default paths are beside the file too."""
        given = {plain_key(key): value for key, value in data.items() if value is not None}
        return {name: {} for name, field in cls.model_fields.items() if field.is_required()} | given


def read_settings(path: Path | None, changes: Sequence[str] = ()) -> Settings:
    """With no path: `./config.yaml`, or the defaults where there is none. A change is `KEY=VALUE`."""
    if path is None and not Path(CONFIG_NAME).exists():
        return _changed(Document(Path(CONFIG_NAME)), changes)
    return _changed(read_yaml(path or Path(CONFIG_NAME)), changes)


def _changed(document: Document, changes: Sequence[str]) -> Settings:
    settings = document.check(Settings)
    for change in changes:
        key, equals, text = change.partition("=")
        if not equals or not key.strip():
            raise UserError(f"--set {change}: write it as KEY=VALUE, such as --set osc.port=53001")
        _put(document.data, [plain_key(part) for part in key.split(".")], _typed(text.strip()))
    if changes:
        try:
            settings = document.check(Settings)
        except FileError as error:
            raise FileError(*(Problem("--set", None, problem.message) for problem in error.problems)) from None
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
