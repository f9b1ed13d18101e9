"""Changes values in `config.yaml` where they stand, so that the user's comments and layout survive."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from stage.formats.document import NAMED_DEVICES_FORMAT, parse_yaml
from stage.formats.files import write_atomically
from stage.formats.schema import plain_key
from stage.formats.yaml_editing import text_to_edit, value_at, with_entry, with_scalar
from stage.production.settings import Settings

Changes = Mapping[str, str | float]
_NAMED_DEVICES = {"camera": "cameras", "projector": "projectors"}


def write_settings(path: Path, changes: Changes) -> None:
    """A change that would leave the file unreadable is refused.

    A key such as `camera.fps` is for the only camera: where an entry overrides it, it is the entry that changes. A key
    such as `cameras.side.fps` is for one of several, whose entry is added if need be.
    """
    text = before = text_to_edit(path)
    for key, value in changes.items():
        keys = tuple(key.split("."))
        data = parse_yaml(text, path).data
        if len(keys) == 2:
            keys = _deciding_keys(data, *keys)
        elif not value_at(data, keys[:2]):
            text = with_entry(text, path, keys[0], keys[1], {})
            text = with_scalar(text, path, ("format",), str(NAMED_DEVICES_FORMAT))
        text = with_scalar(text, path, keys, value if isinstance(value, str) else f"{value:g}")
    parse_yaml(text, path).without_format().check(Settings)
    if text != before:
        write_atomically(path, text)


def _deciding_keys(data: dict[str, Any], section: str, name: str) -> tuple[str, ...]:
    group = _NAMED_DEVICES.get(section)
    if group and isinstance(devices := value_at(data, (group,)), dict):
        for device in map(plain_key, devices):
            if value_at(devices, (device, name)) is not None:
                return group, device, name
    return section, name
