"""The settings that shape a performance, as a take keeps them. Ports, devices and tokens stay with the computer."""

from collections.abc import Collection
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel

from stage.engine import Production
from stage.formats.document import NAMED_DEVICES_FORMAT, read_yaml
from stage.formats.schema import plain_key
from stage.production.settings import CONFIG_NAME, Settings
from stage.production.settings.named import MaskSettings, NamedCameraSettings
from stage.takes.manifest import own_file

MASK = Path("calibration/mask.yaml")
RIG = Path("calibration/rig.yaml")
Section = TypeVar("Section", bound=BaseModel)
_KEPT: dict[str, Any] = {"seed": True, "tracking": True, "face": True, "voice": True, "projector": True}
_KEPT |= {"camera": {"fps", "exposure_ms"}, "puppet": {"mirror", "swap_sideways"}}
_LEFT_OUT = {
    "tracking": {"stray_lights"},
    "voice": {"microphone", "speakers", "volume", "file", "profile"},
    "projector": {"screen", "fullscreen"},
}
# The first release refuses any other key, so another is written only where it is not at its default.
_FORMAT_1_KEYS = {
    "camera": "fps exposure_ms",
    "tracking": "method contrast exclude distance_mm led_tolerance_mm coast_ms fade_in_ms",
    "projector": "fps brightness eye_patch_mm gamma colour_balance slope_compensation feather_mm face_pixels",
    "face": "default fade exaggeration blinks saccades breathing voice_brows workshop_nice",
    "voice": "channel gate_db smoothing_ms lead_ms papagayo_fps espeak_voice words_per_minute",
    "puppet": "mirror swap_sideways",
}


def kept_fields(production: Production) -> dict[str, Any]:
    """For the take's config.yaml. There is a `format` among them if the first release could not read them."""
    fields = _dump(production.settings)
    usual = _dump(Settings.model_validate({}))
    newer = False
    for name, keys in _FORMAT_1_KEYS.items():
        for key in fields[name].keys() - keys.split():
            if fields[name][key] == usual[name][key]:
                del fields[name][key]
            else:
                newer = True
    if fields["camera"]["exposure_ms"] == usual["camera"]["exposure_ms"]:  # the first release has no `auto`
        del fields["camera"]["exposure_ms"]
    named = _named_fields(production)
    return {"format": NAMED_DEVICES_FORMAT, **fields, **named} if newer or named else fields


def _dump(settings: Settings) -> dict[str, Any]:
    return settings.model_dump(mode="json", include=_KEPT, exclude=_LEFT_OUT)


def _named_fields(production: Production) -> dict[str, Any]:
    settings = production.settings
    rig = production.rig
    sections: dict[str, Any] = {"masks": {}, "cameras": {}, "projectors": {}}
    for index, name in enumerate(settings.masks):
        own = _dump(production.for_mask(index).settings)
        sections["masks"][name] = {
            "mask": own_file(MASK, production.mask_names, index).as_posix(),
            "face": own["face"]["default"],
            "channel": own["voice"]["channel"],
            "puppet": own["puppet"],
        }
    for index, camera in enumerate(rig.other_cameras, 1):
        own = _dump(production.camera_settings(index))
        sections["cameras"][camera.name] = own["camera"] | {"exclude": own["tracking"]["exclude"]}
    for index, projector in enumerate(rig.other_projectors, 1):
        own_projector = production.projector_settings(index)
        sections["projectors"][projector.name] = own_projector.model_dump(mode="json", exclude=_LEFT_OUT["projector"])
    return {kind: entries for kind, entries in sections.items() if entries}


def recorded_settings(folder: Path, own: Settings, changed_keys: Collection[str]) -> Settings:
    """This computer's settings, with the take's in place of all that shapes the performance and was not `--set`."""
    kept = read_yaml(folder / CONFIG_NAME, NAMED_DEVICES_FORMAT).check(Settings)
    update: dict[str, Any] = {"mask": folder / MASK, "rig": folder / RIG, "seed": kept.seed}
    for name, keys in _dump(kept).items():
        if isinstance(keys, dict):
            update[name] = _unless_set(getattr(own, name), getattr(kept, name), keys, changed_keys, name)
    first = plain_key(next(iter(own.projectors), ""))
    if first and first not in _by_key(kept.projectors):  # `--set` reaches the first projector by its name too
        by_name = f"projectors.{first}"
        keys = _dump(kept)["projector"]
        update["projector"] = _unless_set(own.projector, kept.projector, keys, changed_keys, "projector", by_name)
    settings = own.model_copy(update={name: value for name, value in update.items() if name not in changed_keys})
    named = {
        "masks": _masks(kept, own, settings, changed_keys),
        "cameras": _cameras(kept, settings),
        "projectors": _projectors(kept, own, changed_keys),
    }
    return settings.model_copy(update=named).for_mask(next(iter(kept.masks), ""))


def _unless_set(own: Section, kept: Section, keys: Collection[str], changed: Collection[str], *places: str) -> Section:
    """`places` are the sections through which `--set` can reach these keys."""
    unchanged = [key for key in keys if not any(f"{place}.{key}" in changed for place in places)]
    return own.model_copy(update={key: getattr(kept, key) for key in unchanged})


def _by_key(entries: dict[str, Section]) -> dict[str, Section]:
    return {plain_key(name): entry for name, entry in entries.items()}


def _masks(kept: Settings, own: Settings, plain: Settings, changed: Collection[str]) -> dict[str, MaskSettings]:
    masks: dict[str, MaskSettings] = {}
    for name, entry in kept.masks.items():
        if not masks:  # `--set` reaches the first mask through the plain keys too
            entry = entry.model_copy(update={"mask": plain.mask, "face": plain.face.default, "puppet": plain.puppet})
        here = _by_key(own.masks).get(plain_key(name), MaskSettings(voice_profile=own.voice.profile))
        keys = "mask", "face", "channel", "puppet"
        masks[name] = _unless_set(here, entry, keys, changed, f"masks.{plain_key(name)}")
    return masks


def _cameras(kept: Settings, plain: Settings) -> dict[str, NamedCameraSettings]:
    stray_lights = {"stray_lights": plain.tracking.stray_lights}
    return {name: entry.model_copy(update=stray_lights) for name, entry in kept.cameras.items()}


def _projectors(kept: Settings, own: Settings, changed: Collection[str]) -> dict[str, Any]:
    """One that is here and was not in the take keeps its own settings, for a trial of another rig."""
    keys = _dump(kept)["projector"]
    projectors = dict(own.projectors)
    for name, entry in kept.projectors.items():
        here = _by_key(own.projectors).get(plain_key(name)) or own.projector.model_copy(update={"screen": "auto"})
        projectors[name] = _unless_set(here, entry, keys, changed, "projector", f"projectors.{plain_key(name)}")
    return projectors
