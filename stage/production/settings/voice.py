"""The `voice` section of the configuration."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from stage.formats.schema import Fraction, Number, RelativePath, Schema

NO_DEVICE, DEFAULT_DEVICE = "none", "default"
MOST_CHANNELS = 64


def _channel(value: Any) -> Any:
    word = str(value).strip().casefold()
    word = {"left": "1", "right": "2"}.get(word, word)
    if word in ("auto", "mix"):
        return word
    if word.isdecimal() and len(word) < 4 and 1 <= int(word) <= MOST_CHANNELS:
        return int(word)
    raise ValueError(f"{value!r} is not a channel; write auto, mix, left, right or a number from 1 to {MOST_CHANNELS}")


DeviceName = Annotated[str, Field(min_length=1)]
ChannelChoice = Annotated[Literal["auto", "mix"] | int, BeforeValidator(_channel)]


class VoiceSettings(Schema):
    microphone: DeviceName = DEFAULT_DEVICE
    channel: ChannelChoice = "auto"
    file: RelativePath | None = None
    profile: RelativePath = Path("calibration/voice.yaml")
    gate_db: Annotated[Number, Field(ge=6, le=80)] = 28
    smoothing_ms: Annotated[Number, Field(ge=0, le=200)] = 15
    speakers: DeviceName = DEFAULT_DEVICE
    volume: Fraction = 1
    lead_ms: Annotated[Number, Field(ge=-500, le=500)] = 66
    papagayo_fps: Annotated[Number, Field(ge=1, le=240)] = 24
    espeak_voice: Annotated[str, Field(min_length=1, max_length=80)] = "en-us"
    words_per_minute: Annotated[int, Field(ge=80, le=450)] = 150
