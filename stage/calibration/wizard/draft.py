"""`calibration/wizard.yaml`: everything that the wizard has been told so far, so that it can go on after a break."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from stage.calibration.solvers.camera_placement import CameraPlacement
from stage.calibration.solvers.camera_solution import CameraSolution
from stage.calibration.solvers.dot_fit import DotFit
from stage.calibration.solvers.mask_views import MaskView
from stage.calibration.solvers.projector_fit import Mark
from stage.calibration.solvers.timing import Timing
from stage.calibration.wizard.draft_measured import SavedDotFit, SavedPlacement, SavedTiming, dot_fit_fields
from stage.formats.document import read_yaml, write_yaml
from stage.formats.schema import Number, Point, Schema, Size
from stage.geometry import Lens, Pose
from stage.production.calibration.mask import ANCHORS, Mask, Nudge
from stage.production.calibration.rig_schema import LONGEST_SCAN_MS
from stage.production.settings.equipment import Exposure

StepName = Literal["layout", "devices", "mask", "place", "automatic", "projector", "latency", "check", "voice"]
Method = Literal["full", "touch_up", "quick"]
USUAL_LATENCY_MS = 40.0
HEADING = "The progress of `hypermask calibrate`. A show does not read it; delete it to start afresh."
_AS_THEY_ARE = ("camera_size", "projector_size", "step", "method", "latency_ms", "gamma", "gamma_saved", "unsaved")


@dataclass(frozen=True, eq=False)
class Draft:
    camera_size: tuple[int, int] = (640, 480)
    projector_size: tuple[int, int] = (1280, 720)  # when the marks were made
    step: StepName = "devices"
    done: frozenset[StepName] = frozenset()
    board: Lens | None = None
    camera_solution: CameraSolution | None = None
    method: Method = "full"
    marks: Mapping[Method, tuple[Mark, ...]] = field(default_factory=dict)
    latency_ms: float = USUAL_LATENCY_MS
    dot_fit: DotFit | None = None  # the automatic path's result. Marks that are made by hand come before it
    timing: Timing | None = None
    gamma: float | None = None
    gamma_saved: bool = False  # a later save must not undo what the user has since put in the configuration
    nudge: Nudge = field(default_factory=Nudge)
    unsaved: bool = False
    placement: CameraPlacement | None = None  # of a further camera
    chosen: Mapping[str, str | float] = field(default_factory=dict)  # the settings of a device that is not saved yet


class _Lens(Schema):
    matrix: tuple[Point, Point, Point]
    distortion: tuple[Number, Number, Number, Number, Number]

    def lens(self, size: tuple[int, int]) -> Lens:
        return Lens(size, np.array(self.matrix), np.array(self.distortion))


class _SavedCamera(_Lens):
    leds: tuple[Point, ...]
    anchors: tuple[Point, Point, Point, Point]
    ruler_mm: Annotated[Number, Field(gt=0)]
    noise_mm: Number | None = None
    remarks: tuple[str, ...] = ()
    readout_ms: Annotated[Number, Field(ge=-LONGEST_SCAN_MS, le=LONGEST_SCAN_MS)] | None = None  # if it was measured


class _Mark(Schema):
    anchor: Annotated[int, Field(ge=0, lt=len(ANCHORS))]
    pixel: tuple[Number, Number]
    rotation: Point
    position: Point
    leds: tuple[tuple[Number, Number] | None, ...]

    def mark(self) -> Mark:
        pixels = np.array([pixel or (np.nan, np.nan) for pixel in self.leds])
        return Mark(
            self.anchor, np.array(self.pixel), MaskView(Pose.from_vectors(self.rotation, self.position), pixels)
        )


class _Chosen(Schema):
    device: str | None = Field(None, alias="camera.device")
    exposure_ms: Exposure | None = Field(None, alias="camera.exposure_ms")
    screen: str | None = Field(None, alias="projector.screen")


class _DraftFile(Schema):
    files: str
    camera_size: Size
    projector_size: Size
    step: StepName
    done: tuple[StepName, ...]
    board: _Lens | None = None
    survey: _SavedCamera | None = None
    method: Method
    marks: dict[Method, tuple[_Mark, ...]]
    latency_ms: Annotated[Number, Field(ge=0, le=500)]
    dot_fit: SavedDotFit | None = None
    dot_marks: tuple[_Mark, ...] = ()
    timing: SavedTiming | None = None
    gamma: Annotated[Number, Field(ge=1, le=3.5)] | None = None
    gamma_saved: bool = False
    nudge: Nudge
    unsaved: bool
    placement: SavedPlacement | None = None
    chosen: _Chosen = _Chosen()


def read_draft(path: Path, mask: Mask, fingerprint: str) -> Draft | None:
    """None if there is none, or if the mask's or the rig's file has been changed by something else since."""
    if not path.exists():
        return None
    document = read_yaml(path)
    file = document.check(_DraftFile)
    if file.files != fingerprint:
        return None
    counts = {len(each.leds) for marks in (*file.marks.values(), file.dot_marks) for each in marks}
    counts |= {len(file.dot_fit.leds)} if file.dot_fit else set()
    camera_solution = None
    if found := file.survey:
        counts.add(len(found.leds))
        solved_mask = replace(mask, leds=np.array(found.leds), anchors=np.array(found.anchors))
        camera = replace(found.lens(file.camera_size), scan_ms=found.readout_ms or 0.0)
        measured = found.readout_ms is not None
        camera_solution = CameraSolution(
            solved_mask, camera, found.ruler_mm, found.noise_mm, found.remarks, readout_measured=measured
        )
    if counts - {len(mask.leds)}:
        raise document.error((), "is for a mask with another number of LEDs")
    return Draft(
        **{name: getattr(file, name) for name in _AS_THEY_ARE},
        done=frozenset(file.done),
        board=file.board.lens(file.camera_size) if file.board else None,
        camera_solution=camera_solution,
        marks={method: tuple(each.mark() for each in marks) for method, marks in file.marks.items()},
        dot_fit=file.dot_fit.dot_fit(mask, [each.mark() for each in file.dot_marks]) if file.dot_fit else None,
        timing=Timing(**file.timing.model_dump()) if file.timing else None,
        nudge=file.nudge,
        placement=file.placement.placement() if file.placement else None,
        chosen=file.chosen.model_dump(by_alias=True, exclude_none=True),
    )


def write_draft(path: Path, draft: Draft, fingerprint: str) -> None:
    fields = {"files": fingerprint} | {name: getattr(draft, name) for name in _AS_THEY_ARE}
    fields |= {"done": sorted(draft.done), "nudge": draft.nudge.model_dump()}
    if draft.board:
        fields["board"] = _lens_fields(draft.board)
    if camera_solution := draft.camera_solution:
        fields["survey"] = _lens_fields(camera_solution.camera) | {
            "leds": camera_solution.mask.leds.tolist(),
            "anchors": camera_solution.mask.anchors.tolist(),
            "ruler_mm": camera_solution.ruler_mm,
            "noise_mm": camera_solution.noise_mm,
            "remarks": list(camera_solution.remarks),
            **({"readout_ms": float(camera_solution.camera.scan_ms)} if camera_solution.readout_measured else {}),
        }
    fields["marks"] = {method: [_mark_fields(mark) for mark in marks] for method, marks in draft.marks.items()}
    if found := draft.dot_fit:
        fields |= {"dot_fit": dot_fit_fields(found), "dot_marks": [_mark_fields(mark) for mark in found.marks]}
    if draft.timing:
        fields["timing"] = asdict(draft.timing)
    if draft.placement:
        fields["placement"] = SavedPlacement.fields_of(draft.placement)
    if draft.chosen:
        fields["chosen"] = dict(draft.chosen)
    write_yaml(path, fields, HEADING)


def _lens_fields(lens: Lens) -> dict[str, Any]:
    return {"matrix": lens.matrix.tolist(), "distortion": lens.distortion.tolist()}


def _mark_fields(mark: Mark) -> dict[str, Any]:
    pose = mark.mask_view.pose
    return {
        "anchor": mark.anchor,
        "pixel": mark.pixel.tolist(),
        "rotation": pose.rotation_vector.tolist(),
        "position": pose.position.tolist(),
        "leds": [pixel.tolist() if np.isfinite(pixel).all() else None for pixel in mark.mask_view.pixels],
    }
