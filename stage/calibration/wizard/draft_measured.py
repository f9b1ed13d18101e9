"""How `calibration/wizard.yaml` holds what the automatic path found, and a further camera's place."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from stage.calibration.solvers.camera_placement import CameraPlacement
from stage.calibration.solvers.dot_fit import DotFit
from stage.calibration.solvers.projector_fit import Mark, ProjectorFit
from stage.formats.schema import Number, Point, Schema
from stage.geometry import Lens, Pose
from stage.production.calibration.mask import Mask
from stage.production.calibration.rig_schema import CameraEntry, ProjectorEntry

_FIGURES = ("dots", "holes_seen", "colour_percent", "surface_mm", "filter_px", "touch_up")


class SavedTiming(Schema):
    latency_ms: Number
    doubt_ms: Number
    jitter_ms: Number | None = None
    scanout_ms: Annotated[Number, Field(ge=-100, le=100)] | None = None


class SavedPlacement(Schema):
    rotation: Point
    translation: Point
    delay_ms: Number
    delay_doubt_ms: Number
    disagreement_mm: Number

    def placement(self) -> CameraPlacement:
        pose = Pose.from_vectors(self.rotation, self.translation)
        return CameraPlacement(pose, self.delay_ms, self.delay_doubt_ms, self.disagreement_mm)

    @staticmethod
    def fields_of(found: CameraPlacement) -> dict[str, Any]:
        pose = found.known_to_camera
        figures = {name: getattr(found, name) for name in ("delay_ms", "delay_doubt_ms", "disagreement_mm")}
        return {"rotation": pose.rotation_vector.tolist(), "translation": pose.position.tolist(), **figures}


class SavedDotFit(Schema):
    leds: tuple[Point, ...]
    anchors: tuple[Point, Point, Point, Point]
    camera: CameraEntry
    projector: ProjectorEntry
    places: Annotated[tuple[tuple[Number, Number, Number, Number], ...], Field(min_length=1)]  # with each one's miss
    volume: tuple[tuple[Number, Number, Number, Number], ...]
    expected_mm: Number
    dots: int
    holes_seen: bool
    colour_percent: Number
    surface_mm: Number
    filter_px: Number
    touch_up: bool

    def dot_fit(self, mask: Mask, marks: Sequence[Mark]) -> DotFit:
        places = np.array(self.places)
        fit = ProjectorFit(
            mask=replace(mask, leds=np.array(self.leds), anchors=np.array(self.anchors)),
            camera=self.camera.lens(Pose(), self.camera.readout_ms),
            projector=self.projector.lens(Pose.from_vectors(self.projector.rotation, self.projector.translation), 0),
            points=places[:, :3],
            kept=np.ones(len(places), bool),
            misses_mm=places[:, 3],
            expected_mm=self.expected_mm,
            volume=np.reshape(self.volume, (-1, 4)),
            mirrored=False,
        )
        return DotFit(fit, tuple(marks), **{name: getattr(self, name) for name in _FIGURES})


def dot_fit_fields(found: DotFit) -> dict[str, Any]:
    def lens_fields(lens: Lens) -> dict[str, Any]:
        return {"size": list(lens.size), "matrix": lens.matrix.tolist(), "distortion": lens.distortion.tolist()}

    fit = found.fit
    placed = fit.projector.camera_to_lens
    pose_fields = {"rotation": placed.rotation_vector.tolist(), "translation": placed.position.tolist()}
    return {name: getattr(found, name) for name in _FIGURES} | {
        "leds": fit.mask.leds.tolist(),
        "anchors": fit.mask.anchors.tolist(),
        "camera": lens_fields(fit.camera) | {"readout_ms": float(fit.camera.scan_ms)},
        "projector": lens_fields(fit.projector) | pose_fields,
        "places": np.column_stack([fit.points, fit.misses_mm]).round(2).tolist(),
        "volume": fit.volume.round(2).tolist(),
        "expected_mm": fit.expected_mm,
    }
