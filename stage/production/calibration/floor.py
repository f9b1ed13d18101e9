"""Which way is down on the stage, for plans from above. A calibration measures only the lenses."""

import numpy as np

from stage.geometry import Pose, unit
from stage.production.calibration.rig import Rig

# Lenses that look nearly the same way say little about tilt, and then the first camera is taken to be level.
FIRST_CAMERA_WEIGHT = 0.003
MOST_ROLL_SINE = 0.7  # beyond it, a lens is mounted on its side


def stage_to_level(rig: Rig) -> Pose:
    """Turns the stage's frame so that y points down, and z along the floor, the way that the first camera looks.

    Lenses are tilted freely but seldom rolled, so down is square to the rows of all their pictures.
    """
    lenses = [camera.lens for camera in rig.cameras] + [projector.lens for projector in rig.projectors]
    rows = np.array([lens.camera_to_lens.rotation[0] for lens in lenses])
    rows = rows[np.abs(rows[:, 1]) < MOST_ROLL_SINE]
    down = np.linalg.eigh(rows.T @ rows + FIRST_CAMERA_WEIGHT * np.diag([1.0, 0, 1]))[1][:, 0]
    down = down if down[1] >= 0 else -down
    right = unit(np.cross(down, [0, 0, 1.0]))
    return Pose(np.array([right, down, np.cross(right, down)]))
