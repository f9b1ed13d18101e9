"""`calibration/voice.yaml`: one performer's voice, through their mask and microphone."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

from stage.formats.document import read_yaml, write_yaml
from stage.formats.schema import Number, Schema
from stage.production.settings.voice import VoiceSettings

Decibels = Annotated[Number, Field(ge=-130, le=20)]


class VoiceProfile(Schema):
    voice_db: Decibels  # the vowels' level, where full scale is 0
    room_db: Decibels  # the level while the performer is silent
    warp: Annotated[Number, Field(ge=0.7, le=1.45)] = 1  # the ratio of the formants to an average adult's


def load_profile(settings: VoiceSettings) -> VoiceProfile | None:
    """None until someone has enrolled."""
    return read_yaml(settings.profile).check(VoiceProfile) if settings.profile.exists() else None


def write_profile(path: Path, profile: VoiceProfile) -> None:
    heading = "Written by `hypermask voice enroll`. Enrol again after changing the performer, mask, microphone or gain."
    write_yaml(path, {key: round(value, 3) for key, value in profile.model_dump().items()}, heading)
