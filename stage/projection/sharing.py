"""What the shaders need to share a mask among the projectors, and to keep its face off the other actors' heads."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from stage.geometry import Floats, Lens, Pose, unit
from stage.projection.gpu import Program
from stage.projection.heads import Head

SHADOW_HANDOVER_MM, SHADOW_FEATHER_MM = 100.0, 6.0  # as in share_vertex.glsl
POINTS_A_SIDE = 9


@dataclass(frozen=True)
class Frustum:
    """A projector's light, in the stage's frame."""

    place: Floats
    focal_pixels: float
    sides: Floats  # four planes (4, 4), whose normals point inward. A curved side is cut straight at its narrowest

    @staticmethod
    def of(lens: Lens) -> "Frustum":
        width, height = lens.size
        across, down = np.meshgrid(np.linspace(0, width - 1, POINTS_A_SIDE), np.linspace(0, height - 1, POINTS_A_SIDE))
        bent = np.stack([across, down, np.ones_like(down)], -1) @ np.linalg.inv(lens.matrix).T
        rays = cv2.undistortPoints(bent[..., :2].reshape(-1, 1, 2).copy(), np.eye(3), lens.distortion)
        x, y = np.moveaxis(rays.reshape(POINTS_A_SIDE, POINTS_A_SIDE, 2), -1, 0)
        inward = [[1, 0, -x[:, 0].max()], [-1, 0, x[:, -1].min()], [0, 1, -y[0].max()], [0, -1, y[-1].min()]]
        sides = unit(np.array(inward, float)) @ lens.camera_to_lens.matrix[:3]
        return Frustum(lens.camera_to_lens.inverse().position, float(lens.matrix[0, 0]), sides)


@dataclass(frozen=True)
class Sharing:
    """For one mask in one frame. The first beam is that of the projector which draws."""

    beams: Sequence[Frustum]
    presence: Sequence[float]  # of each beam: 0 while its projector shows nothing, and as a rule 1
    heads: Sequence[Head]
    margin_mm: float  # for the error in this mask's own pose

    def set_uniforms(self, program: Program, mask_to_stage: Pose) -> None:
        """Those of `share_vertex.glsl`."""
        matrix = mask_to_stage.matrix
        places = (np.array([beam.place for beam in self.beams]) - mask_to_stage.position) @ mask_to_stage.rotation
        # The pixels on a square millimetre: a nearer projector, or one with a longer lens, is sharper and brighter.
        weights = [
            presence * (beam.focal_pixels / max(math.hypot(*place), 1.0)) ** 2
            for beam, place, presence in zip(self.beams, places.tolist(), self.presence, strict=True)
        ]
        program.set(counts=(len(self.beams), len(self.heads)), projectors=np.column_stack([places, weights]))
        if len(self.beams) > 1:
            program.set(frame_sides=np.concatenate([beam.sides for beam in self.beams]) @ matrix)
        if self.heads:
            program.set(heads=np.concatenate([self._head_rows(head, matrix) for head in self.heads]))

    def _head_rows(self, head: Head, mask_to_stage: Floats) -> Floats:
        rows = head.pose.inverse().matrix @ mask_to_stage
        rows[:3] /= head.radii[:, None]
        rows[3] = *head.radii, head.margin_mm + self.margin_mm
        return rows
