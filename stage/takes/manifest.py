"""`take.yaml`, and the names of a take's other files."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from pydantic import Field

from stage.formats.schema import Number, Schema
from stage.production.settings.named import beside
from stage.vocabulary import MOST_CAMERAS, MOST_MASKS, MOST_PROJECTORS

MANIFEST = "take.yaml"
EVENTS = "events.jsonl"
VOICE = "voice.ogg"
VIDEO = "camera.mkv"
PRODUCTION = "production"
_Name = Annotated[str, Field(pattern=r"^[^/\\]{1,200}$")]
_Latency = Annotated[Number, Field(ge=0, le=500)]


class Manifest(Schema):
    recorded: str  # the date and time, as ISO 8601
    start: Annotated[Number, Field(ge=0, lt=1e8)]  # on the clock that every `t` in the take is on
    latency_ms: _Latency
    simulated: bool = False
    # Format 2 names its cameras, and its masks if the production does.
    masks: Annotated[tuple[_Name, ...], Field(max_length=MOST_MASKS)] = ()
    cameras: Annotated[tuple[_Name, ...], Field(max_length=MOST_CAMERAS)] = ()
    other_latencies_ms: Annotated[tuple[_Latency, ...], Field(max_length=MOST_PROJECTORS - 1)] = ()


def own_file(usual: str | Path, names: Sequence[str], index: int) -> Path:
    """The first mask's or camera's file has the usual name, and a later one's has its own name added."""
    return beside(Path(usual), names[index]) if index else Path(usual)
