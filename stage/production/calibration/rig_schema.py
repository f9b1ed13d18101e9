"""The three layouts of `calibration/rig.yaml`: one camera and projector, named ones, and the quick method's marks."""

from typing import Annotated

import numpy as np
from pydantic import Field, field_validator

from stage.formats.schema import Number, Point, Schema, Size, by_name
from stage.geometry import Lens, Pose
from stage.vocabulary import MOST_CAMERAS, MOST_PROJECTORS, USUAL_NAME

USUAL_VIEW_DEGREES = 55.0  # across a webcam's picture; it need only be roughly right
LONGEST_SCAN_MS = 100

_ScanTime = Annotated[Number, Field(ge=-LONGEST_SCAN_MS, le=LONGEST_SCAN_MS)]


class _Lens(Schema):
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

    def lens(self, camera_to_lens: Pose, scan_ms: float) -> Lens:
        matrix = np.array(self.matrix, float)
        distortion = np.array(self.distortion, float)
        return Lens(self.size, matrix, distortion, camera_to_lens, scan_ms)


class CameraEntry(_Lens):
    rotation: Point = (0, 0, 0)
    translation: Point = (0, 0, 0)
    readout_ms: _ScanTime = 0


class ProjectorEntry(_Lens):
    rotation: Point
    translation: Point
    scanout_ms: _ScanTime = 0


_Latency = Annotated[Number, Field(ge=0, le=500)]


class RigFile(Schema):
    camera: CameraEntry
    projector: ProjectorEntry
    latency_ms: _Latency = 40


class NamedCameraEntry(CameraEntry):
    delay_ms: Annotated[Number, Field(ge=-500, le=500)] = 0


class NamedProjectorEntry(ProjectorEntry):
    latency_ms: _Latency | None = None


class NamedRigFile(Schema):
    cameras: Annotated[dict[str, NamedCameraEntry], Field(min_length=1), by_name(MOST_CAMERAS)]
    projectors: Annotated[dict[str, NamedProjectorEntry], Field(min_length=1), by_name(MOST_PROJECTORS)]
    latency_ms: _Latency = 40


class _GuessedCamera(Schema):
    name: str = USUAL_NAME
    size: Size
    view_degrees: Annotated[Number, Field(ge=5, le=140)] = USUAL_VIEW_DEGREES
    readout_ms: _ScanTime = 0


class _GuessedProjector(Schema):
    name: str = USUAL_NAME
    size: Size
    scanout_ms: _ScanTime = 0


class _Mark(Schema):
    camera: tuple[Number, Number]
    projector: tuple[Number, Number]


class MarksFile(Schema):
    camera: _GuessedCamera
    projector: _GuessedProjector
    marks: Annotated[tuple[_Mark, ...], Field(max_length=40)]
    latency_ms: _Latency = 40
