"""`calibration/rig.yaml`: the camera's lens, the projector's lens and place, and the delay between them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field, field_validator

from stage.geometry import Lens, Pose
from stage.production.document import read_yaml
from stage.production.schema import Number, Point, Schema, Size


@dataclass(frozen=True, eq=False)
class Rig:
    camera: Lens
    projector: Lens
    latency_ms: float  # mid-exposure to light on the mask, at the nominal software delay


class _Camera(Schema):
    size: Size
    matrix: tuple[Point, Point, Point]
    distortion: tuple[Number, ...] = ()

    @field_validator("matrix")
    @classmethod
    def _is_a_lens(cls, matrix: tuple[Point, Point, Point]) -> tuple[Point, Point, Point]:
        if min(matrix[0][0], matrix[1][1]) <= 0 or matrix[1][0] != 0 or matrix[2] != (0, 0, 1):
            raise ValueError("should be [[fx, 0, cx], [0, fy, cy], [0, 0, 1]], with fx and fy above zero")
        return matrix

    @field_validator("distortion")
    @classmethod
    def _has_five_terms(cls, terms: tuple[float, ...]) -> tuple[float, ...]:
        if any(terms[5:]):
            raise ValueError("takes at most five terms: k1, k2, p1, p2, k3")
        return (*terms, 0, 0, 0, 0, 0)[:5]

    def lens(self, camera_to_lens: Pose) -> Lens:
        return Lens(self.size, np.array(self.matrix, float), np.array(self.distortion, float), camera_to_lens)


class _Projector(_Camera):
    rotation: Point
    translation: Point


class _RigFile(Schema):
    camera: _Camera
    projector: _Projector
    latency_ms: Annotated[Number, Field(ge=0, le=500)] = 40


def read_rig(path: Path) -> Rig:
    file = read_yaml(path).check(_RigFile)
    placed = Pose.from_vectors(file.projector.rotation, file.projector.translation)
    return Rig(file.camera.lens(Pose()), file.projector.lens(placed), file.latency_ms)
