"""`calibration/rig.yaml`: the camera's lens, the projector's lens and place, and the delay between them.

The quick method's file has four marks in place of the lenses. It is read as a Rig too, so nothing else need know.
"""

import math
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Annotated, Any

import cv2
import numpy as np
from pydantic import Field, field_validator

from stage.errors import FileError, Problem, UserError
from stage.geometry import Floats, Lens, Pose
from stage.production.document import Document, read_yaml, write_yaml
from stage.production.schema import Number, Point, Schema, Size, plain_key
from stage.production.settings import Settings

USUAL_VIEW_DEGREES = 55.0  # across a webcam's picture; it need only be roughly right
SLIMMEST_TRIANGLE = 0.03  # height over base: marks nearer to a line than this do not fix a homography
WORST_MARK_FRACTION = 0.02  # of the projector's width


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


_Latency = Annotated[Number, Field(ge=0, le=500)]


class _RigFile(Schema):
    camera: _Camera
    projector: _Projector
    latency_ms: _Latency = 40


class _Picture(Schema):
    size: Size


class _GuessedCamera(_Picture):
    view_degrees: Annotated[Number, Field(ge=5, le=140)] = USUAL_VIEW_DEGREES


class _Mark(Schema):
    camera: tuple[Number, Number]
    projector: tuple[Number, Number]


class _MarksFile(Schema):
    camera: _GuessedCamera
    projector: _Picture
    marks: Annotated[tuple[_Mark, ...], Field(max_length=40)]
    latency_ms: _Latency = 40


@dataclass(frozen=True, eq=False)
class Marks:
    """Four or more places on one plane across the stage, as the camera sees them and as the projector hits them."""

    camera_size: tuple[int, int]
    projector_size: tuple[int, int]
    camera_pixels: Floats  # (n, 2)
    projector_pixels: Floats  # (n, 2)
    latency_ms: float = 40
    view_degrees: float = USUAL_VIEW_DEGREES

    def rig(self) -> Rig:
        """A projector at the camera's own place, whose pixels are the marks' homography of the camera's pixels."""
        width, height = self.camera_size
        focal = width / 2 / math.tan(math.radians(self.view_degrees) / 2)
        guess = np.array([[focal, 0, (width - 1) / 2], [0, focal, (height - 1) / 2], [0, 0, 1]])
        # An RQ decomposition, by way of the QR decomposition of the inverse.
        turn, upper = np.linalg.qr(np.linalg.inv(self._homography() @ guess))
        signs = np.sign(upper.diagonal())
        matrix = np.triu(np.linalg.inv(upper * signs[:, None]))
        projector = Lens(self.projector_size, matrix / matrix[2, 2], camera_to_lens=Pose((turn * signs).T))
        return Rig(Lens(self.camera_size, guess), projector, self.latency_ms)

    def _homography(self) -> Floats:
        if len(self.camera_pixels) < 4:
            raise UserError(f"the homography needs four marks, and there are {len(self.camera_pixels)}")
        found = None
        if _spread_out(self.camera_pixels) and _spread_out(self.projector_pixels):
            found = cv2.findHomography(self.camera_pixels, self.projector_pixels)[0]
        if found is None:
            raise UserError("the marks lie nearly on a line; put one towards each corner of the acting area")
        mapped = np.column_stack([self.camera_pixels, np.ones(len(self.camera_pixels))]) @ found.T
        homography = np.asarray(found * np.sign(mapped[0, 2]), np.float64)
        if (mapped[:, 2] * mapped[0, 2] <= 0).any() or np.linalg.det(homography) <= 0:
            raise UserError("the marks are crossed or mirrored; check their pairing, and turn off rear projection")
        misses = np.linalg.norm(mapped[:, :2] / mapped[:, 2:] - self.projector_pixels, axis=1)
        if misses.max() > WORST_MARK_FRACTION * self.projector_size[0]:
            raise UserError(f"the marks disagree by {misses.max():.0f} pixels; take them all at one distance")
        return homography


def _spread_out(pixels: Floats) -> bool:
    """Whether some four of the points have no three on a line."""

    def stout(corners: tuple[complex, ...]) -> bool:
        a, b, c = corners
        base = max(abs(a - b), abs(b - c), abs(c - a))
        return abs(((b - a).conjugate() * (c - a)).imag) > SLIMMEST_TRIANGLE * base**2

    points = [complex(x, y) for x, y in pixels]
    return any(all(map(stout, combinations(four, 3))) for four in combinations(points, 4))


def load_rig(settings: Settings) -> Rig:
    """The production's rig, which must be of the kind that `tracking.method` names."""
    if not settings.rig.exists():
        raise FileError(Problem(settings.rig, None, "no such file; measure the rig with `hypermask calibrate`"))
    document = read_yaml(settings.rig)
    if _has_marks(document) and settings.tracking.method != "homography":
        raise document.error(("marks",), "marks are for the quick method; set tracking.method to homography")
    if not _has_marks(document) and settings.tracking.method == "homography":
        raise document.error((), "tracking.method homography needs four marks here; add them, or set it to calibrated")
    return _rig_in(document)


def read_rig(path: Path) -> Rig:
    """A rig file of either kind."""
    return _rig_in(read_yaml(path))


def _has_marks(document: Document) -> bool:
    return "marks" in map(plain_key, document.data)


def _rig_in(document: Document) -> Rig:
    if not _has_marks(document):
        file = document.check(_RigFile)
        placed = Pose.from_vectors(file.projector.rotation, file.projector.translation)
        return Rig(file.camera.lens(Pose()), file.projector.lens(placed), file.latency_ms)
    quick = document.check(_MarksFile)
    seen, hit = np.array([mark.camera for mark in quick.marks]), np.array([mark.projector for mark in quick.marks])
    marks = Marks(quick.camera.size, quick.projector.size, seen, hit, quick.latency_ms, quick.camera.view_degrees)
    try:
        return marks.rig()
    except UserError as error:
        raise document.error(("marks",), str(error)) from None


def write_rig(path: Path, rig: Rig | Marks, heading: str = "") -> None:
    """Marks that give no homography are refused, and the file is left as it was."""
    fields: dict[str, Any]
    if isinstance(rig, Marks):
        rig.rig()
        pairs = zip(rig.camera_pixels.round(3).tolist(), rig.projector_pixels.round(3).tolist(), strict=True)
        fields = {
            "camera": {"size": list(rig.camera_size), "view_degrees": float(rig.view_degrees)},
            "projector": {"size": list(rig.projector_size)},
            "marks": [{"camera": seen, "projector": hit} for seen, hit in pairs],
        }
    else:
        placed = rig.projector.camera_to_lens
        place = {"rotation": placed.rotation_vector.round(8).tolist(), "translation": placed.position.round(4).tolist()}
        fields = {"camera": _lens_fields(rig.camera), "projector": _lens_fields(rig.projector) | place}
    write_yaml(path, fields | {"latency_ms": float(rig.latency_ms)}, heading)


def _lens_fields(lens: Lens) -> dict[str, Any]:
    return {
        "size": [int(side) for side in lens.size],
        "matrix": lens.matrix.round(5).tolist(),
        "distortion": lens.distortion.round(8).tolist(),
    }
