"""One camera's word on where a mask is, with the errors to expect of it."""

from dataclasses import dataclass

import numpy as np

from stage.geometry import Floats, Pose

FIXED_ERROR_PX = 0.4  # of each spot, from the mask's and the lens's measurements
SCALE_ERROR = 0.01  # of the focal length or the mask's size, which shows as an error in distance
# Variances of a camera's own turn and place, in radians and mm. The first camera defines the stage's frame.
_FIRST_PLACED = np.diag(np.repeat([0.002, 0.5], 3) ** 2)
_OTHER_PLACED = np.diag(np.repeat([0.004, 2.0], 3) ** 2)


@dataclass(frozen=True, eq=False)
class Measurement:
    moment: float  # when the LEDs were exposed, on the first camera's clock
    pose: Pose  # of the layout's pivot
    covariance: Floats  # (6, 6) of a turn and a shift: the noise, which changes from frame to frame
    fixed_covariance: Floats  # of the errors of calibration, which do not
    is_new: bool = False  # the mask has just been found, or turned over, so it does not follow from the last

    def placed(self, to_stage: Pose) -> "Measurement":
        turn = np.zeros((6, 6))
        turn[:3, :3] = turn[3:, 3:] = to_stage.rotation
        noise = turn @ self.covariance @ turn.T
        return Measurement(self.moment, to_stage @ self.pose, noise, turn @ self.fixed_covariance @ turn.T, self.is_new)


def fixed_errors(pose: Pose, covariance: Floats, jitter_px: float, is_first_camera: bool) -> Floats:
    """In the camera's frame. `covariance` is what spots that jitter by `jitter_px` give."""
    fixed: Floats = covariance * (FIXED_ERROR_PX / jitter_px) ** 2 + (
        _FIRST_PLACED if is_first_camera else _OTHER_PLACED
    )
    fixed[3:, 3:] += SCALE_ERROR**2 * pose.position[:, None] * pose.position
    return fixed
