"""The plain way to track LEDs, which ours is measured against. It is told which spot is which LED."""

import cv2
import numpy as np
from filterpy.kalman import KalmanFilter

from stage.geometry import Floats, Image, Lens, Pose
from stage.production.calibration.mask import Mask

THRESHOLD = 60


class Baseline:
    """A threshold over the whole frame, connected components, SQPNP, and one constant-velocity Kalman step."""

    def __init__(self, mask: Mask, lens: Lens, interval_s: float) -> None:
        self._leds = mask.leds
        self._lens = lens
        self._kalman = KalmanFilter(12, 6)
        self._kalman.F = np.eye(12) + interval_s * np.eye(12, k=6)
        self._kalman.H = np.eye(6, 12)

    def step(self, picture: Image, true_pixels: Floats) -> Pose:
        bright = cv2.threshold(picture, THRESHOLD, 255, cv2.THRESH_BINARY)[1]
        centres = np.asarray(cv2.connectedComponentsWithStats(bright)[3][1:], float)
        spots = centres[np.linalg.norm(true_pixels[:, None] - centres, axis=2).argmin(1)]
        lens = self._lens
        _, rotation, position = cv2.solvePnP(self._leds, spots, lens.matrix, lens.distortion, flags=cv2.SOLVEPNP_SQPNP)
        self._kalman.predict()
        self._kalman.update(np.vstack([rotation, position]))
        return Pose.from_vectors(rotation, position)
