"""`calibration/rig.yaml`: the camera's lens, the projector's lens and place, and the delay between them.

The quick method's file has four marks in place of the lenses. It is read as a Rig too, so nothing else need know.
"""

import math
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path
from typing import Annotated, Any

import cv2
import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, field_validator

from stage.errors import FileError, Problem, UserError
from stage.formats.document import NAMED_DEVICES_FORMAT, Document, read_yaml, write_yaml
from stage.formats.schema import Number, OnlyOne, Point, Schema, Size, plain_key
from stage.geometry import Floats, Lens, Pose
from stage.production.settings import Settings

USUAL_VIEW_DEGREES = 55.0  # across a webcam's picture; it need only be roughly right
SLIMMEST_TRIANGLE = 0.03  # height over base: marks nearer to a line than this do not fix a homography
WORST_MARK_FRACTION = 0.02  # of the projector's width
LONGEST_SCAN_MS = 100
USUAL_NAME = "front"


@dataclass(frozen=True, eq=False)
class Rig:
    camera: Lens
    projector: Lens
    latency_ms: float  # from the camera's middle row to the projector's, at the nominal software delay
    camera_name: str = USUAL_NAME
    projector_name: str = USUAL_NAME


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
        matrix, distortion = np.array(self.matrix, float), np.array(self.distortion, float)
        return Lens(self.size, matrix, distortion, camera_to_lens, scan_ms)


class _Camera(_Lens):
    rotation: Point = (0, 0, 0)
    translation: Point = (0, 0, 0)
    readout_ms: _ScanTime = 0


class _Projector(_Lens):
    rotation: Point
    translation: Point
    scanout_ms: _ScanTime = 0


_Latency = Annotated[Number, Field(ge=0, le=500)]


class _RigFile(Schema):
    camera: _Camera
    projector: _Projector
    latency_ms: _Latency = 40


class _NamedRigFile(Schema):
    cameras: Annotated[dict[str, _Camera], Field(min_length=1), OnlyOne]
    projectors: Annotated[dict[str, _Projector], Field(min_length=1), OnlyOne]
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


class _MarksFile(Schema):
    camera: _GuessedCamera
    projector: _GuessedProjector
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
    readout_ms: float = 0
    scanout_ms: float = 0
    camera_name: str = USUAL_NAME
    projector_name: str = USUAL_NAME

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
        camera = Lens(self.camera_size, guess, scan_ms=self.readout_ms)
        projector = replace(projector, scan_ms=self.scanout_ms)
        return Rig(camera, projector, self.latency_ms, self.camera_name, self.projector_name)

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
    document = read_yaml(settings.rig, NAMED_DEVICES_FORMAT)
    if _has_marks(document) and settings.tracking.method != "homography":
        raise document.error(("marks",), "marks are for the quick method; set tracking.method to homography")
    if not _has_marks(document) and settings.tracking.method == "homography":
        raise document.error((), "tracking.method homography needs four marks here; add them, or set it to calibrated")
    rig = _rig_in(document)
    devices = ("camera", settings.cameras, rig.camera_name), ("projector", settings.projectors, rig.projector_name)
    for kind, configured, measured in devices:
        for name in configured:
            if plain_key(name) != plain_key(measured):
                mismatch = f"the configuration sets the {kind} {name}, and the one here is {measured}; use one name"
                raise document.error((f"{kind}s",), mismatch)
    return rig


def read_rig(path: Path) -> Rig:
    """A rig file of either kind."""
    return _rig_in(read_yaml(path, NAMED_DEVICES_FORMAT))


def _has_marks(document: Document) -> bool:
    return "marks" in map(plain_key, document.data)


def _rig_in(document: Document) -> Rig:
    if _has_marks(document):
        return _quick_rig_in(document)
    if not {"cameras", "projectors"} & set(map(plain_key, document.data)):
        file = document.check(_RigFile)
        return _measured_rig(file.camera, file.projector, file.latency_ms)
    named = document.check(_NamedRigFile)
    [(camera_name, camera)] = named.cameras.items()
    [(projector_name, projector)] = named.projectors.items()
    rig = _measured_rig(camera, projector, named.latency_ms)
    return replace(rig, camera_name=camera_name, projector_name=projector_name)


def _measured_rig(camera: _Camera, projector: _Projector, latency_ms: float) -> Rig:
    placed = Pose.from_vectors(projector.rotation, projector.translation)
    if any(camera.rotation + camera.translation):  # the stage's frame is the camera's, wherever the file puts that
        placed = placed @ Pose.from_vectors(camera.rotation, camera.translation).inverse()
    return Rig(camera.lens(Pose(), camera.readout_ms), projector.lens(placed, projector.scanout_ms), latency_ms)


def _quick_rig_in(document: Document) -> Rig:
    file = document.check(_MarksFile)
    marks = Marks(
        camera_size=file.camera.size,
        projector_size=file.projector.size,
        camera_pixels=np.array([mark.camera for mark in file.marks]),
        projector_pixels=np.array([mark.projector for mark in file.marks]),
        latency_ms=file.latency_ms,
        view_degrees=file.camera.view_degrees,
        readout_ms=file.camera.readout_ms,
        scanout_ms=file.projector.scanout_ms,
        camera_name=file.camera.name,
        projector_name=file.projector.name,
    )
    try:
        return marks.rig()
    except UserError as error:
        raise document.error(("marks",), str(error)) from None


def write_rig(path: Path, rig: Rig | Marks, heading: str = "", exact: bool = False) -> None:
    """Format 1 where that holds it all. `exact` leaves the numbers unrounded.

    Marks that give no homography are refused, and the file is left as it was.
    """
    fields = _marks_fields(rig) if isinstance(rig, Marks) else _rig_fields(rig, exact)
    write_yaml(path, fields | {"latency_ms": float(rig.latency_ms)}, heading)


def _marks_fields(marks: Marks) -> dict[str, Any]:
    marks.rig()
    camera = {"size": list(marks.camera_size), "view_degrees": float(marks.view_degrees)}
    projector: dict[str, Any] = {"size": list(marks.projector_size)}
    pairs = zip(marks.camera_pixels.round(3).tolist(), marks.projector_pixels.round(3).tolist(), strict=True)
    fields = {"camera": camera, "projector": projector, "marks": [{"camera": a, "projector": b} for a, b in pairs]}
    if not (marks.readout_ms or marks.scanout_ms) and marks.camera_name == marks.projector_name == USUAL_NAME:
        return fields
    camera |= {"name": marks.camera_name, "readout_ms": float(marks.readout_ms)}
    projector |= {"name": marks.projector_name, "scanout_ms": float(marks.scanout_ms)}
    return {"format": NAMED_DEVICES_FORMAT, **fields}


def _rig_fields(rig: Rig, exact: bool) -> dict[str, Any]:
    def numbers(values: ArrayLike, digits: int) -> Any:
        return (np.asarray(values, float) if exact else np.asarray(values, float).round(digits)).tolist()

    def lens_fields(lens: Lens) -> dict[str, Any]:
        size = [int(side) for side in lens.size]
        return {"size": size, "matrix": numbers(lens.matrix, 5), "distortion": numbers(lens.distortion, 8)}

    placed = rig.projector.camera_to_lens
    camera, projector = lens_fields(rig.camera), lens_fields(rig.projector)
    projector |= {"rotation": numbers(placed.rotation_vector, 8), "translation": numbers(placed.position, 4)}
    if not (rig.camera.scan_ms or rig.projector.scan_ms) and rig.camera_name == rig.projector_name == USUAL_NAME:
        return {"camera": camera, "projector": projector}
    return {
        "format": NAMED_DEVICES_FORMAT,
        "cameras": {rig.camera_name: camera | {"readout_ms": numbers(rig.camera.scan_ms, 2)}},
        "projectors": {rig.projector_name: projector | {"scanout_ms": numbers(rig.projector.scan_ms, 2)}},
    }
