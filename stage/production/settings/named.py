"""The `masks`, `cameras` and `projectors` sections: what differs, for each by name, from the plain sections."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, Field

from stage.formats.schema import AnyCase, RelativePath, Schema, plain_key
from stage.production.settings.equipment import CameraSettings
from stage.production.settings.puppet import PuppetSettings
from stage.production.settings.tracking import Regions
from stage.production.settings.voice import ChannelChoice

Section = TypeVar("Section", bound=BaseModel)
# A device or a port can serve one mask only, so a later mask does not take these from the plain `puppet`.
PUPPET_SOURCES = ("live_link_port", "vmc_port", "webcam", "video")


class MaskKeypadSettings(Schema):
    """A performer's own keypad. Its keys are those of the plain `keypad`, with these changes."""

    serial: str | None = None
    baud: Annotated[int, Field(ge=300, le=4_000_000)] | None = None
    pad: str | None = None
    keys: dict[str, str | None] = Field(default_factory=dict)


class MaskSettings(Schema):
    """In place of `mask`, `face.default`, `voice.channel`, `voice.profile` and `puppet`."""

    mask: RelativePath | None = None
    face: Annotated[str, AnyCase] | None = None
    channel: ChannelChoice | None = None
    voice_profile: RelativePath | None = None
    keypad: MaskKeypadSettings = MaskKeypadSettings()
    puppet: PuppetSettings | None = None


class NamedCameraSettings(CameraSettings):
    """With the keys of `tracking` that are in one camera's pixels."""

    exclude: Regions | None = None
    stray_lights: RelativePath | None = None


def beside(path: Path, name: str) -> Path:
    """A later mask's or camera's own file, where the settings name none: voice_ben.yaml beside voice.yaml."""
    return path.with_name(f"{path.stem}_{plain_key(name)}{path.suffix}")


def given(entry: BaseModel | None, but: Collection[str] = ()) -> dict[str, Any]:
    """The keys that the user wrote."""
    return {key: getattr(entry, key) for key in entry.model_fields_set if key not in but} if entry else {}


def in_order(entries: Mapping[str, Section], measured: Sequence[str]) -> dict[str, Section | None]:
    """The rig's devices under the rig's spelling, and then any that it does not have yet."""
    by_key = {plain_key(name): (name, entry) for name, entry in entries.items()}
    ordered = {name: by_key.pop(plain_key(name), (name, None))[1] for name in measured}
    return ordered | dict(by_key.values())
