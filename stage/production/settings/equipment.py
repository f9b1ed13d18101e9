"""The `camera`, `projector`, `record` and `simulator` sections of the configuration."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError, ValidatorFunctionWrapHandler, WrapValidator

from stage.formats.schema import AnyCase, Fraction, Number, RelativePath, Schema

USUAL_EXPOSURE_MS = 2.0
Rate = Annotated[Number, Field(ge=1, le=1000)]


def _one_message(value: Any, check: ValidatorFunctionWrapHandler) -> Any:
    try:
        return check(value)
    except ValidationError:
        raise ValueError("should be auto, or milliseconds above 0 and up to 1000, such as 2") from None


Exposure = Annotated[Annotated[Number, Field(gt=0, le=1000)] | Literal["auto"], AnyCase, WrapValidator(_one_message)]


class CameraSettings(Schema):
    device: str = "0"
    fps: Rate = 60
    exposure_ms: Exposure = "auto"
    video: RelativePath | None = None

    @property
    def first_exposure_ms(self) -> float:
        """The exposure that the camera is opened with. With `auto`, a running show then adjusts it."""
        return USUAL_EXPOSURE_MS if self.exposure_ms == "auto" else self.exposure_ms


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
    kit: str | None = None
    distance_mm: Annotated[Number, Field(ge=700, le=15_000)] | None = None
    travel_mm: Annotated[Number, Field(ge=0, le=12_000)] = 0
    lamps: Annotated[Number, Field(ge=0, le=10)] = 0
    lamps_up_s: Annotated[Number, Field(ge=0)] | None = None
    sequins: Annotated[int, Field(ge=0, le=1000)] = 0
    mirror_mm: Annotated[Number, Field(ge=-10_000, le=10_000)] | None = None
    dimmer_hz: Annotated[Number, Field(ge=1, le=100_000)] | None = None
    scanout_ms: Annotated[Number, Field(ge=-100, le=100)] | None = None
    motion: RelativePath | None = None
    liveliness: Annotated[Number, Field(ge=0, le=3)] = 1
    latency_ms: Annotated[Number, Field(ge=0, le=500)] | None = None
