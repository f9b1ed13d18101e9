"""What the operator's page is told of several masks, cameras or projectors: the performers, and the stage's plan.

On the plan, a place is metres to the first camera's right, and away from it.
A direction is degrees clockwise from away.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from stage.engine import Production
from stage.geometry import Floats, Lens
from stage.production.calibration.floor import stage_to_level
from stage.runtime.camera_view import MASK_COLOURS
from stage.runtime.status import MaskStatus, Status
from stage.vocabulary import DEFAULT_FACE

# Smaller moves would hardly show, and each costs the browser a repaint.
STEP_MM = 20
STEP_DEGREES = 5


def is_ensemble(production: Production) -> bool:
    return bool(production.other_masks or production.rig.other_cameras or production.rig.other_projectors)


class EnsembleView:
    def __init__(self, production: Production, swaps: Sequence[tuple[str, str]]) -> None:
        """`swaps` are the pairs of masks that the operator may need to swap."""
        rig = production.rig
        self._to_level = stage_to_level(rig)
        self._starting_faces = production.names.masks
        self.description = {
            "masks": [
                {"name": name, "colour": "#{:02x}{:02x}{:02x}".format(*colour)}
                for name, colour in zip(production.mask_names, MASK_COLOURS, strict=False)
            ],
            "swaps": list(swaps),
            "cameras": [self._device(camera.name, camera.lens) for camera in rig.cameras],
            "projectors": [self._device(projector.name, projector.lens) for projector in rig.projectors],
        }

    def state(self, status: Status) -> dict[str, Any]:
        return {
            "masks": [self._performer(mask) for mask in status.masks],
            "blackout": all(mask.blackout for mask in status.masks),
        }

    def _performer(self, mask: MaskStatus) -> dict[str, Any]:
        look = mask.look
        stands = None
        if aim := mask.picture.aim:
            facing = STEP_DEGREES * round(self._direction(aim.pose.rotation[:, 2]) / STEP_DEGREES)
            stands = {"at": self._place(aim.pose.position), "facing": facing}
        return mask.plain() | {
            "name": mask.name,
            "face": self._starting_faces[mask.name] if look.face == DEFAULT_FACE else look.face,
            "mood": look.mood,
            "gaze": look.gaze,
            "voice_db": mask.voice_level_db,
            "stands": stands,
        }

    def _device(self, name: str, lens: Lens) -> dict[str, Any]:
        """`field` has the directions of the left and right edges of its picture."""
        to_stage = lens.camera_to_lens.inverse()
        width, height = lens.size
        edges = np.linalg.solve(lens.matrix, np.array([[0, width], [height / 2, height / 2], [1, 1]]))
        field = [round(self._direction(edge), 1) for edge in (to_stage.rotation @ edges).T]
        return {"name": name, "at": self._place(to_stage.position), "field": field}

    def _place(self, point: Floats) -> list[float]:
        x, _, z = (self._to_level.rotation @ point / STEP_MM).round().tolist()
        return [x * STEP_MM / 1000, z * STEP_MM / 1000]

    def _direction(self, vector: Floats) -> float:
        x, _, z = (self._to_level.rotation @ vector).tolist()
        return math.degrees(math.atan2(x, z))
