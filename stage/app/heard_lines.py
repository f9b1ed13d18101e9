"""The lips of lines that have no lip file, from the cache where the same sound has been heard before."""

from typing import Any

import numpy as np

from stage.formats.cache import Arrays, cached_arrays
from stage.formats.sound import Sound
from stage.production.settings.voice import VoiceSettings
from stage.voice import Line, prepare_line

_OF_THE_COMPUTER = {"microphone", "speakers", "volume", "file", "profile"}  # a line's lips depend on none of these


def heard_line(sound: Sound, settings: VoiceSettings) -> Line:
    """The same as `prepare_line`."""

    def listen() -> Arrays:
        line = prepare_line(sound, settings)
        return {name: value for name, value in vars(line).items() if name not in ("sound", "warnings")}

    inputs = (sound.samples, str(sound.rate), settings.model_dump_json(exclude=_OF_THE_COMPUTER))
    lips: dict[str, Any] = cached_arrays("lips", inputs, listen)
    return Line(sound=sound, warnings=sound.warnings, **lips)


def unheard_line(sound: Sound, settings: VoiceSettings) -> Line:
    """With its lips at rest, for checking a show. Listening finds no mistake that reading the sound has not."""
    return Line(sound, np.zeros(1), np.zeros((1, 0), np.float32), sound.warnings)
