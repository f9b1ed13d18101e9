"""A mask from the front with all of its light, for a preview where no one projector draws the whole face."""

import math

import cv2
import numpy as np

from stage.geometry import Floats, Image, Lens, Pose
from stage.production.calibration.surface import Surface
from stage.production.settings.equipment import ProjectorSettings
from stage.projection.gpu import Canvas
from stage.projection.mask_pass import MaskPass
from stage.projection.painter import PaintedFace
from stage.tracking import Aim

SIDE = 192
DISTANCE_MM = 2000
VIEW_MARGIN = 1.12  # a preview's height over its mask's


class FrontView:
    def __init__(self, surface: Surface, anchors: Floats, settings: ProjectorSettings) -> None:
        low, high = surface.vertices.min(0), surface.vertices.max(0)
        focal = SIDE * DISTANCE_MM / (VIEW_MARGIN * (high[1] - low[1]))
        lens = Lens((SIDE, SIDE), np.array([[focal, 0, (SIDE - 1) / 2], [0, focal, (SIDE - 1) / 2], [0, 0, 1]]))
        self._pose = Pose.from_vectors((math.pi, 0, 0), (0, 0, DISTANCE_MM)) @ Pose(position=-(low + high) / 2)
        self._mask_pass = MaskPass(surface, anchors, lens, settings)
        self._canvas = Canvas(lens.size)

    def picture(self, face: PaintedFace, aim: Aim | None, brightness: float) -> Image:
        """In BGR. It leaves its own canvas bound."""
        self._canvas.begin()
        if aim:
            from_the_front = Aim(self._pose, aim.uncertainty_mm, aim.light)
            self._mask_pass.draw(face.canvas.texture, from_the_front, brightness, face.targets)
        return np.asarray(cv2.cvtColor(self._canvas.read(), cv2.COLOR_RGB2BGR), np.uint8)
