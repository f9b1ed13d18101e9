"""One mask's face, at the size and detail that the projectors can show."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stage.face import FACE_BOUNDS, Repertoire, Visage
from stage.geometry import Floats, Lens
from stage.production.settings.equipment import ProjectorSettings
from stage.projection.face_pass import DETAILS, FacePass
from stage.projection.gpu import Canvas
from stage.vocabulary import TARGETS_FACE

USUAL_DISTANCE_MM = 1500
TEXELS_PER_PIXEL = 1.3  # more would shimmer without mipmaps, and fewer would blur
DETAIL_MARGIN = 1.1  # so that a mask which stays near a limit does not keep changing its detail


@dataclass(frozen=True)
class PaintedFace:
    canvas: Canvas
    targets: float  # the weight of the `targets` face, from 0 to 1


def face_size(projector: Lens, settings: ProjectorSettings) -> tuple[int, int]:
    left, bottom, right, top = FACE_BOUNDS
    width = settings.face_pixels or int(np.clip(_suited_width(projector, USUAL_DISTANCE_MM), 192, 1024))
    return width, round(width * (top - bottom) / (right - left))


def _suited_width(projector: Lens, distance_mm: float) -> float:
    """The width at which the face's picture has TEXELS_PER_PIXEL."""
    left, _, right, _ = FACE_BOUNDS
    return float(TEXELS_PER_PIXEL * (right - left) * projector.matrix[0, 0] / distance_mm)


class FacePainter:
    """Each mask has its own, because a face pass keeps parts of its last picture."""

    def __init__(self, repertoire: Repertoire, lenses: Sequence[Lens], settings: Sequence[ProjectorSettings]) -> None:
        """`lenses` and `settings` are those of every projector."""
        size = max(map(face_size, lenses, settings))
        self.face_pass = FacePass(repertoire, size)
        self._width = size[0]
        self._lenses = lenses
        self._width_is_set = any(each.face_pixels for each in settings)
        self._useful_detail = 1.0

    def paint(self, visage: Visage, detail: float = 1.0) -> PaintedFace:
        """`detail` is one of `face_pass.DETAILS`."""
        canvas = self.face_pass.draw(visage, min(detail, self._useful_detail))
        return PaintedFace(canvas, visage.faces.get(TARGETS_FACE, 0.0))

    def suit_detail(self, position: Floats) -> None:
        """A mask that is far from every projector covers few pixels, so its next faces need fewer too."""
        if self._width_is_set or not self.face_pass.takes_turns:
            return
        depths_mm = [max(lens.camera_to_lens.apply(position)[2], 1.0) for lens in self._lenses]
        needed = max(map(_suited_width, self._lenses, depths_mm)) / self._width
        if needed < self._useful_detail:
            needed = min(DETAIL_MARGIN * needed, self._useful_detail)
        self._useful_detail = min((detail for detail in DETAILS if detail >= needed), default=1.0)
