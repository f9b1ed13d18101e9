"""`calibration/stray_lights.yaml`: the lights that the camera sees on the empty stage."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field

from stage.formats.document import read_yaml, write_yaml
from stage.formats.schema import Number, Schema, Size
from stage.geometry import Floats

HEADING = """Lights on the empty stage, which tracking ignores: x, y and radius in the camera's pixels.
Run `hypermask learn-stage` again after moving the camera or a lamp."""


@dataclass(frozen=True, eq=False)
class StrayLights:
    size: tuple[int, int]  # of the pictures that they were learned from
    discs: Floats  # (n, 3): x, y, radius


class _StrayFile(Schema):
    size: Size
    lights: tuple[tuple[Number, Number, Annotated[Number, Field(gt=0)]], ...] = ()


def read_stray_lights(path: Path) -> StrayLights | None:
    """None if the stage has not been learned."""
    if not path.exists():
        return None
    file = read_yaml(path).check(_StrayFile)
    return StrayLights(file.size, np.array(file.lights, float).reshape(-1, 3))


def write_stray_lights(path: Path, stray: StrayLights) -> None:
    write_yaml(path, {"size": list(stray.size), "lights": stray.discs.round(2).tolist()}, HEADING)
