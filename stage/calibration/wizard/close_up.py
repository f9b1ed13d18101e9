"""What a technician who stands by the practice stage's projector sees of the mask."""

import cv2
import numpy as np

from stage.geometry import Image, Lens, Pose
from stage.production.calibration.mask import Mask
from stage.production.calibration.surface import Surface
from stage.projection.audience_pass import AudiencePass, ProjectedFrame, Prop
from stage.projection.gpu import Texture
from stage.simulator.simulated_stage import looking_at

SIZE = (960, 500)
WHOLE_MM, CLOSE_MM = 250, 140  # the height of the view
WHITE = (0.95, 0.95, 0.92)
PENCIL = (255, 120, 200)
PENCIL_MM = 4.0
WORKING_LIGHT = 1.35  # a technician turns some lights on


class CloseUp:
    def __init__(self, mask: Mask, surface: Surface, projector: Lens) -> None:
        prop = Prop(surface.vertices, surface.triangles, surface.normals, np.tile(WHITE, (len(surface.vertices), 1)))
        self._pass = AudiencePass([prop], [projector], SIZE)
        self._anchors = mask.anchors
        self._viewpoint = projector.camera_to_lens.inverse().position

    def view(self, frame: Texture, mask_to_camera: Pose, pencilled: bool, close: bool) -> Image:
        """`pencilled` marks the anchors, as one would on a real mask."""
        anchors = mask_to_camera.apply(self._anchors)
        x, y, z = self._viewpoint
        viewpoint = looking_at((x, y, z), anchors[2])
        distance = float(np.linalg.norm(anchors[2] - self._viewpoint))
        half_height = (CLOSE_MM if close else WHOLE_MM) / 2 / distance
        picture = self._pass.draw([ProjectedFrame(frame, [mask_to_camera])], viewpoint, half_height)
        if pencilled:
            picture = np.asarray(cv2.convertScaleAbs(picture, alpha=WORKING_LIGHT), np.uint8)
            focal = SIZE[1] / 2 / half_height
            matrix = np.array([[focal, 0, (SIZE[0] - 1) / 2], [0, focal, (SIZE[1] - 1) / 2], [0, 0, 1]])
            for x, y in np.rint(16 * Lens(SIZE, matrix, camera_to_lens=viewpoint).pixels(anchors)).astype(int).tolist():
                cv2.circle(picture, (x, y), round(16 * PENCIL_MM * focal / distance), PENCIL, 2, cv2.LINE_AA, shift=4)
                cv2.circle(picture, (x, y), 24, PENCIL, cv2.FILLED, cv2.LINE_AA, shift=4)
        return picture
