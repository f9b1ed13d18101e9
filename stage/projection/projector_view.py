"""One projector's view of all the masks."""

import math
from collections.abc import Sequence

from stage.geometry import Floats, Lens
from stage.production.calibration.surface import Surface
from stage.production.settings.equipment import ProjectorSettings
from stage.projection.mask_pass import MaskPass
from stage.projection.painter import PaintedFace
from stage.tracking import Aim


class ProjectorView:
    """It belongs to the OpenGL context that was current when it was made."""

    def __init__(
        self, surfaces: Sequence[Surface], anchors: Sequence[Floats], lens: Lens, settings: ProjectorSettings
    ) -> None:
        self._passes = [MaskPass(*mask, lens, settings) for mask in zip(surfaces, anchors, strict=True)]
        self._place = lens.camera_to_lens.inverse().position

    def draw(self, faces: Sequence[PaintedFace], aims: Sequence[Aim | None], brightness: Sequence[float]) -> None:
        """Into the bound framebuffer, which has been cleared to black. Each argument has an item for each mask."""
        lit = [(mask, aim) for mask, aim in enumerate(aims) if aim and aim.light * brightness[mask] > 0]
        lit.sort(key=lambda each: -math.dist(each[1].pose.position, self._place))  # the masks share no depth buffer
        for mask, aim in lit:
            self._passes[mask].draw(faces[mask].canvas.texture, aim, brightness[mask], faces[mask].targets)
