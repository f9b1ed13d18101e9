"""Draws the wizard's patterns."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from stage.calibration.solvers.codes import Code
from stage.calibration.solvers.result import CalibrationResult
from stage.calibration.wizard.calibration_stage import Pattern
from stage.face.repertoire import build_repertoire
from stage.face.still import Still
from stage.geometry import Lens
from stage.production.calibration.surface import Surface, load_surface
from stage.production.faces.folder import read_face_files
from stage.production.settings import Settings
from stage.projection.code_pass import CodePass
from stage.projection.face_pass import FacePass
from stage.projection.gpu import Texture
from stage.projection.mask_pass import MaskPass
from stage.projection.outputs import Output
from stage.projection.painter import face_size
from stage.projection.pattern_pass import PatternPass
from stage.tracking import Aim


class WizardPainter:
    def __init__(self, settings: Settings, folder: Path, output: Output) -> None:
        self._settings = settings
        self._folder = folder
        self._output = output
        self._patterns = PatternPass()
        self._codes = CodePass()
        self._black = Texture((4, 4), np.zeros((4, 4, 3), np.uint8))
        self._face: Texture | None = None
        self._prepared: tuple[CalibrationResult, Surface, MaskPass] | None = None

    def draw(self, pattern: Pattern, aim: Callable[[], Aim | None]) -> None:
        """`aim` is called once, as late as it can be."""
        calibration = pattern.calibration
        mask_pass = self._mask_pass(calibration, pattern) if calibration else None
        texture = self._painted_face(calibration.rig.projector) if calibration and pattern.face else self._black
        self._output.begin()
        if pattern.crosshair or pattern.ring or pattern.border:
            level = self._settings.projector.brightness
            self._patterns.draw(
                self._output.size,
                level,
                crosshair=pattern.crosshair,
                dot=pattern.dot,
                ring=pattern.ring,
                border=pattern.border,
            )
        if pattern.code:
            self._draw_code(pattern.code)
        aimed = aim()
        if aimed and mask_pass:
            mask_pass.draw(texture, aimed, brightness=1, targets=float(not pattern.face))
        self._output.present()

    def _draw_code(self, code: Code) -> None:
        level = min(code.level, self._settings.projector.brightness)
        if code.dots is not None:
            self._codes.draw_dots(self._output.size, level, code.dots, code.radius_px)
        elif level:
            self._codes.draw_field(self._output.size, level, code.stripes, code.halftone)

    def _mask_pass(self, calibration: CalibrationResult, pattern: Pattern) -> MaskPass:
        if self._prepared is None or self._prepared[0] is not calibration:
            surface = load_surface(calibration.mask)
            settings = self._settings.projector.model_copy(update={"gamma": pattern.gamma} if pattern.gamma else {})
            made = MaskPass(surface, calibration.mask.anchors, calibration.rig.projector, settings)
            self._prepared = calibration, surface, made
        _, surface, mask_pass = self._prepared
        if pattern.nudge and pattern.nudge != surface.nudge:
            surface = replace(surface, nudge=pattern.nudge)
            mask_pass.rewrap(surface)
            self._prepared = calibration, surface, mask_pass
        return mask_pass

    def _painted_face(self, projector: Lens) -> Texture:
        if self._face is None:
            repertoire = build_repertoire(read_face_files(self._folder), self._settings.face)
            face_pass = FacePass(repertoire, face_size(projector, self._settings.projector))
            self._face = face_pass.draw(Still().visage(repertoire, self._settings.face)).texture
        return self._face
