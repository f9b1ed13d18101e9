"""Changes values in `config.yaml` where they stand, so that the user's comments and layout survive."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from stage.formats.document import parse_yaml
from stage.formats.files import write_atomically
from stage.formats.schema import plain_key
from stage.formats.yaml_editing import text_to_edit, value_at, with_scalar
from stage.production.settings import Settings

_NAMED_DEVICES = {"camera": "cameras", "projector": "projectors"}


def write_settings(path: Path, changes: Mapping[str, str | float]) -> None:
    """Each key is `section.name`. A change that would leave the file unreadable is refused.

    Where an entry of `cameras` or `projectors` overrides the key, it is the entry that changes.
    """
    text = before = text_to_edit(path)
    for key, value in changes.items():
        section, name = key.split(".")
        keys = _deciding_keys(parse_yaml(text, path).data, section, name)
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
