"""One projector's view of all the masks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from stage.geometry import Floats, Lens, Pose
from stage.production.calibration.surface import Surface
from stage.production.settings.equipment import ProjectorSettings
from stage.projection.gpu import Texture
from stage.projection.heads import Head, HeadShape
from stage.projection.mask_pass import MaskPass
from stage.projection.outputs import Output
from stage.projection.painter import PaintedFace
from stage.projection.sharing import SHADOW_FEATHER_MM, SHADOW_HANDOVER_MM, Frustum, Sharing
from stage.tracking import Aim

LEAST_MARGIN_MM, HEAD_SIGMAS, MOST_GROWTH_MM = 4.0, 2.0, 30.0  # round a head, by the error to expect of its pose
EDGE_ALLOWANCE = 1.25  # the shader underestimates the distance from an ellipsoid, so a shadow's edge reaches further


@dataclass(frozen=True)
class FrameContent:
    """What the projectors draw in one frame, but for the poses."""

    faces: Sequence[PaintedFace]  # of each mask
    brightness: Sequence[float]  # of each mask
    lost_heads: Sequence[Head | None]  # of each mask: where its actor is taken to be, if it has no aim
    presence: Sequence[float]  # of each projector, as in `Sharing`


def head_at(shape: HeadShape, aim: Aim) -> Head:
    return shape.at(aim.pose, LEAST_MARGIN_MM + min(HEAD_SIGMAS * aim.uncertainty_mm, MOST_GROWTH_MM))


class ProjectorView:
    """It belongs to the OpenGL context that was current when it was made."""

    def __init__(
        self,
        surfaces: Sequence[Surface],
        anchors: Sequence[Floats],
        lenses: Sequence[Lens],
        projector: int,
        settings: ProjectorSettings,
    ) -> None:
        """`lenses` are those of every projector, and `projector` is this one's place among them."""
        masks = list(zip(surfaces, anchors, strict=True))
        self._lens = lenses[projector]
        self._order = [projector, *(other for other in range(len(lenses)) if other != projector)]
        self._beams = [Frustum.of(lenses[each]) for each in self._order]
        blended = len(lenses) > 1
        shaded = len(masks) > 1
        self._passes = [MaskPass(*mask, self._lens, settings, blended=blended, shaded=shaded) for mask in masks]
        self.head_shapes = [HeadShape.around(surface.vertices, points) for surface, points in masks] if shaded else []
        self._shadow_edge_mm = EDGE_ALLOWANCE * (SHADOW_HANDOVER_MM if blended else SHADOW_FEATHER_MM)

    def warm_up(self, output: Output) -> None:
        """Draws black. A driver compiles at the first draw, which must not be the first crossing of a show."""
        if len(self._passes) == len(self._beams) == 1:
            return
        face = Texture((1, 1))
        output.begin()
        sharing = Sharing(self._beams, [1.0] * len(self._beams), [], 0.0)
        lens_to_stage = self._lens.camera_to_lens.inverse()
        for turn in (0.0, 1.2):  # side on, a mask is drawn with a depth test, which software compiles anew
            facing = Pose.from_vectors((0, turn, 0), (0, 0, 3000)) @ Pose.from_vectors((math.pi, 0, 0), (0, 0, 0))
            for mask_pass in self._passes:
                mask_pass.draw(face, Aim(lens_to_stage @ facing, 0, 0), 0, 0, sharing)

    def draw(self, content: FrameContent, aims: Sequence[Aim | None]) -> None:
        """Into the bound framebuffer, which has been cleared to black."""
        lit = [(mask, aim) for mask, aim in enumerate(aims) if aim and aim.light * content.brightness[mask] > 0]
        if len(lit) > 1:  # the masks share no depth buffer, so the farthest comes first
            lit.sort(key=lambda each: -math.dist(each[1].pose.position, self._beams[0].place))
        places = zip(self.head_shapes, aims, content.lost_heads, strict=False)
        heads = [head_at(shape, aim) if aim else lost for shape, aim, lost in places]
        for mask, aim in lit:
            face = content.faces[mask]
            sharing = self._sharing(mask, aim, heads, content.presence)
            self._passes[mask].draw(face.canvas.texture, aim, content.brightness[mask], face.targets, sharing)

    def _sharing(self, mask: int, aim: Aim, heads: Sequence[Head | None], presence: Sequence[float]) -> Sharing | None:
        """None where this projector is the only one, and no head is near its rays."""
        margin_mm = min(aim.uncertainty_mm, MOST_GROWTH_MM)
        own = heads[mask] if heads else None
        reach_mm = margin_mm + self._shadow_edge_mm
        near = [head for head in heads if own and head and head is not own and self._gap_mm(head, own) < reach_mm]
        if not near and len(self._beams) == 1:
            return None
        return Sharing(self._beams, [presence[each] for each in self._order], near, margin_mm)

    def _gap_mm(self, head: Head, lit: Head) -> float:
        return min(head.gap_mm(beam.place, lit) for beam in self._beams)
