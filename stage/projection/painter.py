"""Both passes, from the engine's picture to the projector's frame."""

import numpy as np

from stage.face import FACE_BOUNDS, Repertoire, Visage
from stage.geometry import Floats, Lens
from stage.production.calibration.surface import Surface
from stage.production.settings.equipment import ProjectorSettings
from stage.projection.face_pass import DETAILS, FacePass
from stage.projection.gpu import Canvas
from stage.projection.mask_pass import MaskPass
from stage.tracking import Aim
from stage.vocabulary import TARGETS_FACE

USUAL_DISTANCE_MM = 1500
TEXELS_PER_PIXEL = 1.3  # more would shimmer without mipmaps, and fewer would blur
DETAIL_MARGIN = 1.1  # so that a mask which stays near a limit does not keep changing its detail


def face_size(projector: Lens, settings: ProjectorSettings) -> tuple[int, int]:
    left, bottom, right, top = FACE_BOUNDS
    suited = TEXELS_PER_PIXEL * (right - left) * projector.matrix[0, 0] / USUAL_DISTANCE_MM
    width = settings.face_pixels or int(np.clip(suited, 192, 1024))
    return width, round(width * (top - bottom) / (right - left))


def _distance_suited(projector: Lens, settings: ProjectorSettings) -> float:
    """The distance in millimetres at which the whole face's picture has TEXELS_PER_PIXEL."""
    left, _, right, _ = FACE_BOUNDS
    return float(TEXELS_PER_PIXEL * (right - left) * projector.matrix[0, 0] / face_size(projector, settings)[0])


class Painter:
    """Call `paint_face`, read the pose as late as you can, and then call `paint_mask`."""

    def __init__(
        self, repertoire: Repertoire, surface: Surface, anchors: Floats, projector: Lens, settings: ProjectorSettings
    ) -> None:
        self.face_pass = FacePass(repertoire, face_size(projector, settings))
        self._mask_pass = MaskPass(surface, anchors, projector, settings)
        self._face: Canvas | None = None
        self._targets = 0.0
        self._projector = projector
        self._full_detail_mm = None if settings.face_pixels else _distance_suited(projector, settings)
        self._useful_detail = 1.0

    def paint_face(self, visage: Visage, detail: float = 1.0) -> None:
        """`detail` is one of `face_pass.DETAILS`. If a frame skips this, the mask keeps the last face."""
        self._face = self.face_pass.draw(visage, min(detail, self._useful_detail))
        self._targets = visage.faces.get(TARGETS_FACE, 0.0)

    def paint_mask(self, aim: Aim | None, brightness: float) -> None:
        """Into the bound framebuffer, which has been cleared to black."""
        if aim and self._face and aim.light * brightness > 0:
            self._mask_pass.draw(self._face.texture, aim, brightness, self._targets)
            if self.face_pass.takes_turns and self._full_detail_mm:
                self._suit_detail(self._full_detail_mm / self._projector.camera_to_lens.apply(aim.pose.position)[2])

    def _suit_detail(self, needed: float) -> None:
        """A far mask covers few pixels, so its next faces need fewer too."""
        if needed < self._useful_detail:
            needed = min(DETAIL_MARGIN * needed, self._useful_detail)
        self._useful_detail = min((detail for detail in DETAILS if detail >= needed), default=1.0)
