"""The `camera`, `projector`, `record` and `simulator` sections of the configuration."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

from stage.production.schema import Fraction, Number, RelativePath, Schema

Rate = Annotated[Number, Field(ge=1, le=1000)]


class CameraSettings(Schema):
    device: str = "0"
    fps: Rate = 60
    exposure_ms: Annotated[Number, Field(gt=0, le=1000)] = 2
    video: RelativePath | None = None


class ProjectorSettings(Schema):
    screen: str = "auto"
    fullscreen: bool = True
    fps: Rate = 60
    brightness: Fraction = 1
    eye_patch_mm: Annotated[Number, Field(ge=0, le=60)] = 0
    gamma: Annotated[Number, Field(ge=1, le=3.5)] = 2.2
    colour_balance: tuple[Fraction, Fraction, Fraction] = (1, 1, 1)
    slope_compensation: Fraction = 0.6
    feather_mm: Annotated[Number, Field(ge=0, le=50)] = 6
    face_pixels: Annotated[int, Field(ge=64, le=2048)] | None = None


class RecordSettings(Schema):
    folder: RelativePath = Path("takes")
    video: bool = False


class SimulatorSettings(Schema):
    motion: RelativePath | None = None
    liveliness: Annotated[Number, Field(ge=0, le=3)] = 1
    latency_ms: Annotated[Number, Field(ge=0, le=500)] | None = None
