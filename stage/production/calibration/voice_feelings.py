"""`calibration/voice_feelings.yaml`: the discriminants that tell one performer's feelings from their voice."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from stage.errors import FileError, Problem
from stage.formats.document import read_yaml, write_yaml
from stage.formats.schema import Fraction, Number, Schema
from stage.production.settings.puppet import PuppetSettings
from stage.vocabulary import NEUTRAL

SPOKEN_FEELINGS = (NEUTRAL, "happiness", "anger", "sadness")
FEATURES = (
    *("pitch", "pitch_range", "pitch_movement", "power", "power_range", "rate", "voicing", "clarity"),
    *(f"cepstrum_{number}" for number in range(1, 5)),
)
LEAST_ACCURACY = 0.7  # below this the face is wrong too often to use
Bounded = Annotated[Number, Field(ge=-1e9, le=1e9)]


class Discriminant(Schema):
    weights: Annotated[tuple[Bounded, ...], Field(min_length=len(FEATURES), max_length=len(FEATURES))]
    bias: Bounded


class VoiceFeelings(Schema):
    accuracy: Fraction  # on lines that were left out of the fit
    quietest_db: Annotated[Number, Field(ge=-160, le=20)]  # softer sounds are ignored, as someone else's
    feelings: dict[str, Discriminant]

    @model_validator(mode="after")
    def _has_each_feeling(self) -> Self:
        if set(self.feelings) != set(SPOKEN_FEELINGS):
            raise ValueError(f"feelings: should be {', '.join(SPOKEN_FEELINGS)}; enrol again")
        return self


def load_voice_feelings(settings: PuppetSettings) -> VoiceFeelings | None:
    """None unless `puppet.voice` is on."""
    if not settings.voice:
        return None
    if not settings.voice_profile.exists():
        cure = "run `hypermask puppet enroll-voice`, or turn puppet.voice off"
        raise FileError(Problem(settings.voice_profile, None, f"no such file; {cure}"))
    return read_yaml(settings.voice_profile).check(VoiceFeelings)


def write_voice_feelings(path: Path, profile: VoiceFeelings) -> None:
    heading = "Written by `hypermask puppet enroll-voice`. Enrol again after changing the microphone or its gain."
    write_yaml(path, profile.model_dump(mode="json"), f"{heading}\nThe weights are for: {', '.join(FEATURES)}")
