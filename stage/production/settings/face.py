"""The `face` section of the configuration."""

from typing import Annotated

from pydantic import Field

from stage.formats.schema import AnyCase, Number, Schema, Seconds

Amount = Annotated[Number, Field(ge=0, le=2)]  # 0 is off and 1 is natural


class FaceSettings(Schema):
    default: Annotated[str, AnyCase] = "young"
    fade: Seconds = 0.5
    exaggeration: Amount = 1
    blinks: Amount = 1
    saccades: Amount = 1
    breathing: Amount = 1
    voice_brows: Amount = 1
    workshop_nice: Annotated[int, Field(ge=0, le=19)] = 19  # the workshop's process priority during a show
