"""`config.yaml`, with the changes that `--set` makes to it."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, model_validator

from stage.errors import FileError, Problem, UserError
from stage.formats.document import NAMED_DEVICES_FORMAT, Document, parse_yaml, read_yaml
from stage.formats.schema import RelativePath, Schema, by_name, plain_key
from stage.production.settings.control import ConsoleSettings, KeypadSettings, MidiSettings, OscSettings
from stage.production.settings.equipment import CameraSettings, ProjectorSettings, RecordSettings, SimulatorSettings
from stage.production.settings.face import FaceSettings
from stage.production.settings.named import PUPPET_SOURCES, MaskSettings, NamedCameraSettings, beside, given, in_order
from stage.production.settings.puppet import PuppetSettings
from stage.production.settings.tracking import TrackingSettings
from stage.production.settings.voice import VoiceSettings
from stage.vocabulary import GAZES, MOST_CAMERAS, MOST_MASKS, MOST_PROJECTORS, USUAL_NAME

CONFIG_NAME = "config.yaml"


class Settings(Schema):
    """Every key has a default. `config.yaml` says what each means.

    After `read_settings`, each entry of `masks`, `cameras` and `projectors` is whole, and the plain keys are those of
    the first of each. `for_mask`, `for_camera` and `for_projector` give them for another.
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
    masks: Annotated[dict[str, MaskSettings], by_name(MOST_MASKS, (*GAZES, "all"))] = Field(default_factory=dict)
    cameras: Annotated[dict[str, NamedCameraSettings], by_name(MOST_CAMERAS)] = Field(default_factory=dict)
    projectors: Annotated[dict[str, ProjectorSettings], by_name(MOST_PROJECTORS)] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _every_section(cls, data: dict[str, Any]) -> dict[str, Any]:
        """An absent section is read as an empty one, so that its default paths are beside the file too."""
        written = {plain_key(key): value for key, value in data.items() if value is not None}
        return {name: {} for name, field in cls.model_fields.items() if field.is_required()} | written

    def for_mask(self, name: str) -> "Settings":
        entry = self.masks.get(name)
        if entry is None:
            return self
        update = {
            "mask": entry.mask,
            "face": self.face.model_copy(update={"default": entry.face}),
            "voice": self.voice.model_copy(update={"channel": entry.channel, "profile": entry.voice_profile}),
            "puppet": entry.puppet,
        }
        return self.model_copy(update=update)

    def for_camera(self, name: str) -> "Settings":
        entry = self.cameras.get(name)
        if entry is None:
            return self
        camera = self.camera.model_copy(update={key: getattr(entry, key) for key in CameraSettings.model_fields})
        tracking = self.tracking.model_copy(update={"exclude": entry.exclude, "stray_lights": entry.stray_lights})
        return self.model_copy(update={"camera": camera, "tracking": tracking})

    def for_projector(self, name: str) -> "Settings":
        return self.model_copy(update={"projector": self.projectors.get(name, self.projector)})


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
    return _with_whole_devices(_with_whole_masks(settings, changed_keys), changed_keys)


def _with_whole_masks(settings: Settings, changed_keys: Collection[str]) -> Settings:
    """An entry's value wins over the plain key's, unless it is the first entry and that was given with `--set`."""
    plain_keys = {"mask": "mask", "face": "face.default", "channel": "voice.channel", "voice_profile": "voice.profile"}
    voice = settings.voice
    masks = {}
    for index, (name, entry) in enumerate(settings.masks.items()):
        usual = {
            "mask": settings.mask,
            "face": settings.face.default,
            "channel": index + 1 if len(settings.masks) > 1 and voice.channel == "auto" else voice.channel,
            "voice_profile": beside(voice.profile, name) if index else voice.profile,
        }
        overruled = [key for key, plain in plain_keys.items() if not index and plain in changed_keys]
        puppet = settings.puppet
        if index:
            files = {key: beside(getattr(puppet, key), name) for key in ("performer", "voice_profile")}
            puppet = puppet.model_copy(update=dict.fromkeys(PUPPET_SOURCES) | files | {"voice": False})
        puppet = puppet.model_copy(update=given(entry.puppet, () if index else _keys_of("puppet", changed_keys)))
        masks[name] = entry.model_copy(update=usual | given(entry, overruled) | {"puppet": puppet})
    return settings.model_copy(update={"masks": masks}).for_mask(next(iter(masks), ""))


def _with_whole_devices(settings: Settings, changed_keys: Collection[str]) -> Settings:
    """As for the masks. The rig says which camera and which projector is the first."""
    camera_names, projector_names = _measured(settings.rig)
    if not (settings.cameras or settings.projectors or camera_names[1:] or projector_names[1:]):
        return settings
    tracking = settings.tracking
    cameras = {}
    for index, (name, camera) in enumerate(in_order(settings.cameras, camera_names).items()):
        values: dict[str, Any] = dict(settings.camera) | {
            "exclude": tracking.exclude,
            "stray_lights": tracking.stray_lights,
        }
        if index:
            values |= {"exclude": (), "stray_lights": beside(tracking.stray_lights, name)}
        overruled = () if index else _keys_of("camera", changed_keys) | _keys_of("tracking", changed_keys)
        cameras[name] = NamedCameraSettings.model_construct(**values | given(camera, overruled))
    projectors = {}
    for index, (name, entry) in enumerate(in_order(settings.projectors, projector_names).items()):
        overruled = () if index else _keys_of("projector", changed_keys)
        projectors[name] = settings.projector.model_copy(update=given(entry, overruled))
    whole = settings.model_copy(update={"cameras": cameras, "projectors": projectors})
    return whole.for_camera(next(iter(cameras), "")).for_projector(next(iter(projectors), ""))


def _keys_of(section: str, keys: Collection[str]) -> set[str]:
    return {key.partition(".")[2] for key in keys if key.partition(".")[0] == section}


def _measured(rig: Path) -> tuple[list[str], list[str]]:
    """The names of a rig's cameras and projectors. Whoever needs the rig reads it whole, and reports its mistakes."""
    try:
        data = {plain_key(key): value for key, value in read_yaml(rig, NAMED_DEVICES_FORMAT).data.items()}
    except FileError:
        return [], []

    def names(kind: str) -> list[str]:
        if isinstance(named := data.get(f"{kind}s"), dict):
            return list(named)
        only = data.get(kind)
        return [str(only.get("name") or USUAL_NAME)] if isinstance(only, dict) else []

    return names("camera"), names("projector")


def _typed(text: str) -> Any:
    if text.startswith(("[", "{", '"', "'")):
        return parse_yaml(f"value: {text}", Path("--set")).data["value"]
    return None if text in ("", "null", "~") else text


def _put(data: dict[str, Any], keys: list[str], value: Any) -> None:
    key = next((written for written in data if plain_key(written) == keys[0]), keys[0])
    if len(keys) > 1:
        section = data[key] = dict(data[key]) if isinstance(data.get(key), dict) else {}
        _put(section, keys[1:], value)
    else:
        data[key] = value
