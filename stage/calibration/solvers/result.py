"""What each method makes of its marks: the files to write, and the verdict on them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from stage.calibration.solvers.camera_solution import CameraSolution
from stage.calibration.solvers.dot_fit import DotFit
from stage.calibration.solvers.known import NOTHING_KNOWN, Known
from stage.calibration.solvers.mask_views import guessed_lens, view_degrees
from stage.calibration.solvers.projector_fit import Mark, ProjectorFit, fit_projector, in_beam, mark_arrays, touch_up
from stage.calibration.solvers.verdict import Verdict, judge, judge_dots
from stage.errors import UserError
from stage.geometry import Floats, Lens
from stage.production.calibration.mask import Mask
from stage.production.calibration.rig import Marks, Rig
from stage.production.calibration.surface import Surface
from stage.production.settings import Settings

MASK_DIGITS = 3  # of a millimetre
QUICK_MARKS = 4
QUICK_DEPTH_SHARE = 0.15


@dataclass(frozen=True, eq=False)
class CalibrationResult:
    """Marks cannot measure the latency, so it is left at zero."""

    mask: Mask
    rig: Rig
    verdict: Verdict | None = None  # None for a calibration that was read from its files
    fit: ProjectorFit | None = None
    homography: Marks | None = None  # what the quick method writes in place of the rig

    def with_readout(self, readout_ms: float) -> "CalibrationResult":
        return replace(self, rig=replace(self.rig, camera=replace(self.rig.camera, scan_ms=readout_ms)))

    def in_place_of(
        self, saved: Rig | None, settings: Settings, scanout_ms: float | None = None
    ) -> "CalibrationResult":
        """Keeps the other devices, the saved names, and the scan-out unless one was measured.

        Names in the configuration come first.
        """
        before = saved or self.rig
        camera_name = next(iter(settings.cameras), before.camera_name)
        projector_name = next(iter(settings.projectors), before.projector_name)
        projector = replace(self.rig.projector, scan_ms=before.projector.scan_ms if scanout_ms is None else scanout_ms)
        rig = Rig(self.rig.camera, projector, self.rig.latency_ms, camera_name, projector_name)
        rig = replace(rig, other_cameras=before.other_cameras, other_projectors=before.other_projectors)
        homography = self.homography and replace(
            self.homography,
            readout_ms=rig.camera.scan_ms,
            scanout_ms=projector.scan_ms,
            camera_name=camera_name,
            projector_name=projector_name,
        )
        return replace(self, rig=rig, homography=homography)


def _homography(camera: Lens, seen: Floats, size: tuple[int, int], hits: Floats) -> Marks:
    return Marks(camera.size, size, seen, hits, latency_ms=0, view_degrees=round(view_degrees(camera), 2))


def is_quick(rig: Rig) -> bool:
    """A projector exactly at the only camera is the quick method's."""
    return not (rig.projector.camera_to_lens.position.any() or rig.other_cameras or rig.other_projectors)


def from_files(mask: Mask, rig: Rig) -> CalibrationResult:
    """Any four points recover the quick method's homography."""
    if not is_quick(rig):
        return CalibrationResult(mask, rig)
    hits = np.array([[0.2, 0.2], [0.8, 0.2], [0.8, 0.8], [0.2, 0.8]]) * rig.projector.size
    seen = rig.camera.pixels(in_beam(rig.projector, hits, 1.0))
    return CalibrationResult(mask, rig, homography=_homography(rig.camera, seen, rig.projector.size, hits))


def full(
    marks: Sequence[Mark],
    camera_solution: CameraSolution,
    size: tuple[int, int],
    surface: Surface | None = None,
    known: Known = NOTHING_KNOWN,
) -> CalibrationResult:
    """`surface` is the mask's own, if the user has given one."""
    fit = fit_projector(marks, camera_solution, size, surface, known)
    return CalibrationResult(_rounded(fit.mask), Rig(fit.camera, fit.projector, 0), judge(fit), fit)


def automatic(found: DotFit) -> CalibrationResult:
    fit = found.fit
    return CalibrationResult(
        _rounded(fit.mask), Rig(fit.camera, fit.projector, 0), judge_dots(fit, found.touch_up), fit
    )


def _rounded(mask: Mask) -> Mask:
    return replace(mask, leds=mask.leds.round(MASK_DIGITS), anchors=mask.anchors.round(MASK_DIGITS))


def touched_up(marks: Sequence[Mark], mask: Mask, rig: Rig) -> CalibrationResult:
    fit = touch_up(marks, mask, rig.camera, rig.projector)
    return CalibrationResult(mask, Rig(rig.camera, fit.projector, 0), judge(fit, touch_up=True), fit)


def quick(marks: Sequence[Mark], camera_solution: CameraSolution, size: tuple[int, int]) -> CalibrationResult:
    """Until there is a homography, the full method's guess steers the crosshair."""
    camera = guessed_lens(camera_solution.camera.size, round(view_degrees(camera_solution.camera), 2))
    camera = replace(camera, scan_ms=camera_solution.camera.scan_ms)
    points = mark_arrays(marks, camera_solution.mask, camera).points(camera_solution.mask.anchors)
    hits = np.array([mark.pixel for mark in marks])
    homography = replace(_homography(camera, camera.pixels(points), size, hits), readout_ms=camera.scan_ms)
    try:
        if len(marks) >= QUICK_MARKS and np.ptp(points[:, 2]) > QUICK_DEPTH_SHARE * points[:, 2].mean():
            raise UserError("the marks are at different distances; make them all where the performer will stand")
        verdict = Verdict("usable", "right at the marks' distance; the face slides when the mask is nearer or farther")
        return CalibrationResult(camera_solution.mask, homography.rig(), verdict, homography=homography)
    except UserError as error:
        return replace(
            full(marks, CameraSolution(camera_solution.mask, camera), size),
            verdict=Verdict("redo", str(error)),
            fit=None,
        )
