"""`calibration/rig.yaml`: the lens and the place of each camera and projector, and the delays between them.

The quick method's file has four marks in place of the lenses. It is read as a Rig too, so other code treats both alike.
"""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stage.errors import FileError, Problem, UserError
from stage.formats.document import NAMED_DEVICES_FORMAT, Document, read_yaml, write_yaml
from stage.formats.schema import plain_key
from stage.geometry import Floats, Lens, Pose
from stage.production.calibration.homography import marks_homography
from stage.production.calibration.rig_schema import (
    USUAL_VIEW_DEGREES,
    CameraEntry,
    MarksFile,
    NamedRigFile,
    ProjectorEntry,
    RigFile,
)
from stage.production.settings import Settings
from stage.vocabulary import USUAL_NAME


@dataclass(frozen=True, eq=False)
class RigCamera:
    name: str
    lens: Lens
    delay_ms: float = 0  # how much later after their exposure its frames are stamped than the first camera's


@dataclass(frozen=True, eq=False)
class RigProjector:
    name: str
    lens: Lens
    latency_ms: float  # from the first camera


@dataclass(frozen=True, eq=False)
class Rig:
    """The plain fields are the first camera's and the first projector's. The stage's frame is that camera's."""

    camera: Lens
    projector: Lens
    latency_ms: float  # from the camera's middle row to the projector's, at the nominal software delay
    camera_name: str = USUAL_NAME
    projector_name: str = USUAL_NAME
    other_cameras: tuple[RigCamera, ...] = ()
    other_projectors: tuple[RigProjector, ...] = ()

    @property
    def cameras(self) -> tuple[RigCamera, ...]:
        return RigCamera(self.camera_name, self.camera), *self.other_cameras

    @property
    def projectors(self) -> tuple[RigProjector, ...]:
        return RigProjector(self.projector_name, self.projector, self.latency_ms), *self.other_projectors

    def pair(self, camera: int, projector: int) -> "Rig":
        """One camera and one projector as a rig of their own, in that camera's frame and on its clock."""
        filming = self.cameras[camera]
        lighting = self.projectors[projector]
        placed = lighting.lens.camera_to_lens @ filming.lens.camera_to_lens.inverse()
        return Rig(
            replace(filming.lens, camera_to_lens=Pose()),
            replace(lighting.lens, camera_to_lens=placed),
            lighting.latency_ms + filming.delay_ms,
            filming.name,
            lighting.name,
        )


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
        homography = marks_homography(self.camera_pixels, self.projector_pixels, self.projector_size[0])
        # An RQ decomposition, by way of the QR decomposition of the inverse.
        turn, upper = np.linalg.qr(np.linalg.inv(homography @ guess))
        signs = np.sign(upper.diagonal())
        matrix = np.triu(np.linalg.inv(upper * signs[:, None]))
        projector = Lens(self.projector_size, matrix / matrix[2, 2], camera_to_lens=Pose((turn * signs).T))
        camera = Lens(self.camera_size, guess, scan_ms=self.readout_ms)
        projector = replace(projector, scan_ms=self.scanout_ms)
        return Rig(camera, projector, self.latency_ms, self.camera_name, self.projector_name)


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
    devices = ("camera", settings.cameras, rig.cameras), ("projector", settings.projectors, rig.projectors)
    for kind, configured, measured in devices:
        names = [each.name for each in measured]
        for name in configured:
            if plain_key(name) not in map(plain_key, names):
                cure = f"use one name in both, or add it to the rig with `hypermask calibrate --add --{kind} {name}`"
                mismatch = f"the configuration sets the {kind} {name}, and the rig has {', '.join(names)}; {cure}"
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
        file = document.check(RigFile)
        camera = file.camera.lens(Pose(), file.camera.readout_ms)
        projector = file.projector.lens(_placed(file.projector, file.camera), file.projector.scanout_ms)
        return Rig(camera, projector, file.latency_ms)
    return _named_rig(document.check(NamedRigFile))


def _named_rig(file: NamedRigFile) -> Rig:
    first = next(iter(file.cameras.values()))
    camera, *other_cameras = (
        RigCamera(name, each.lens(_placed(each, first), each.readout_ms), each.delay_ms - first.delay_ms)
        for name, each in file.cameras.items()
    )
    projector, *other_projectors = (
        RigProjector(
            name,
            each.lens(_placed(each, first), each.scanout_ms),
            file.latency_ms if each.latency_ms is None else each.latency_ms,
        )
        for name, each in file.projectors.items()
    )
    rig = Rig(camera.lens, projector.lens, projector.latency_ms, camera.name, projector.name)
    return replace(rig, other_cameras=tuple(other_cameras), other_projectors=tuple(other_projectors))


def _placed(device: CameraEntry | ProjectorEntry, first_camera: CameraEntry) -> Pose:
    """The stage's frame is the first camera's, wherever the file puts that."""
    if device is first_camera:
        return Pose()
    placed = Pose.from_vectors(device.rotation, device.translation)
    if any(first_camera.rotation + first_camera.translation):
        return placed @ Pose.from_vectors(first_camera.rotation, first_camera.translation).inverse()
    return placed


def _quick_rig_in(document: Document) -> Rig:
    file = document.check(MarksFile)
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
    marks.rig()  # raises if they give no homography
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

    def placed_fields(lens: Lens) -> dict[str, Any]:
        pose = lens.camera_to_lens
        place = {"rotation": numbers(pose.rotation_vector, 8), "translation": numbers(pose.position, 4)}
        return lens_fields(lens) | place

    plain = not (rig.camera.scan_ms or rig.projector.scan_ms or rig.other_cameras or rig.other_projectors)
    if plain and rig.camera_name == rig.projector_name == USUAL_NAME:
        return {"camera": lens_fields(rig.camera), "projector": placed_fields(rig.projector)}
    cameras = {rig.camera_name: lens_fields(rig.camera) | {"readout_ms": numbers(rig.camera.scan_ms, 2)}}
    for camera in rig.other_cameras:
        timing = {"readout_ms": numbers(camera.lens.scan_ms, 2), "delay_ms": numbers(camera.delay_ms, 2)}
        cameras[camera.name] = placed_fields(camera.lens) | timing
    projectors = {
        each.name: placed_fields(each.lens) | {"scanout_ms": numbers(each.lens.scan_ms, 2)} for each in rig.projectors
    }
    for projector in rig.other_projectors:
        projectors[projector.name]["latency_ms"] = float(projector.latency_ms)
    return {"format": NAMED_DEVICES_FORMAT, "cameras": cameras, "projectors": projectors}
