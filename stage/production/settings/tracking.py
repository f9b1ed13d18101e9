"""The `tracking` section of the configuration."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from stage.formats.schema import AnyCase, Fraction, Number, RelativePath, Schema

Corners = tuple[float, float, float, float]


def _has_area(region: Corners) -> Corners:
    if region[0] >= region[2] or region[1] >= region[3]:
        raise ValueError("a region is [left, top, right, bottom], with left under right and top under bottom")
    return region


def _near_then_far(distances: tuple[float, float]) -> tuple[float, float]:
    if not 50 <= distances[0] < distances[1]:
        raise ValueError("should be [nearest, farthest] in millimetres, such as [300, 8000]")
    return distances


Regions = tuple[Annotated[tuple[Fraction, Fraction, Fraction, Fraction], AfterValidator(_has_area)], ...]


class TrackingSettings(Schema):
    method: Annotated[Literal["calibrated", "homography"], AnyCase] = "calibrated"
    contrast: Annotated[int, Field(ge=4, le=240)] = 30
    exclude: Regions = ()
    stray_lights: RelativePath = Path("calibration/stray_lights.yaml")
    distance_mm: Annotated[tuple[Number, Number], AfterValidator(_near_then_far)] = (300, 8000)
    led_tolerance_mm: Annotated[Number, Field(ge=0.1, le=10)] = 3
    coast_ms: Annotated[Number, Field(ge=0, le=1000)] = 120
    fade_in_ms: Annotated[Number, Field(ge=0, le=5000)] = 150
