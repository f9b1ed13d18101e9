"""Who drives each region of the face, as a cue or a command says it."""

import re
from collections.abc import Mapping
from typing import Any

from stage.errors import suggest
from stage.formats.schema import plain_key
from stage.vocabulary import REGIONS

SOURCES = ("phone", "webcam", "voice")
AUTO, NOBODY, FEELING = "auto", "none", "_feeling"
DRIVERS = (AUTO, *SOURCES, f"phone{FEELING}", f"webcam{FEELING}")
_NOBODY_WORDS = (NOBODY, "off", "script")
_PART = re.compile(r"(\w+)\s*[=:]\s*([\w-]+)[\s,;]*")


def whole_face(driver: str = AUTO) -> dict[str, str]:
    return dict.fromkeys(REGIONS, driver)


def named_parts(value: Any) -> dict[str, str]:
    """From `phone`, `brows=phone eyes=none` or a mapping. Raises ValueError."""
    if isinstance(value, str):
        text = value.strip().strip("{} ")[:200]
        value = dict(_PART.findall(text)) if text and not _PART.sub("", text) else whole_face(text)
    if not isinstance(value, Mapping):
        raise ValueError("should be a puppeteer, such as phone, or one for each region: {brows: phone, mouth: voice}")
    return {_known("region", region, REGIONS): _driver(driver) for region, driver in value.items()}


def owned_parts(value: Any) -> dict[str, str]:
    """Like `named_parts`, but without the regions that no puppeteer drives."""
    parts = named_parts(value)
    return {region: parts[region] for region in REGIONS if parts.get(region, NOBODY) != NOBODY}


def parts_text(parts: Mapping[str, str]) -> str:
    if len(parts) == len(REGIONS) and len(set(parts.values())) == 1:
        return parts[REGIONS[0]]
    return " ".join(f"{region}={driver}" for region, driver in parts.items()) or NOBODY


def _driver(word: object) -> str:
    return NOBODY if plain_key(word) in _NOBODY_WORDS else _known("puppeteer", word, (*DRIVERS, NOBODY))


def _known(kind: str, word: object, names: tuple[str, ...]) -> str:
    if (name := plain_key(word)) not in names:
        raise ValueError(f"unknown {kind} {str(word)[:60]}: {suggest(str(word), names)}")
    return name
