"""The camera's lens from a printed ChArUco board."""

import cv2
import numpy as np

from stage.calibration.solvers.coverage import turns
from stage.errors import UserError
from stage.geometry import Floats, Image, Lens, rotation_matrix

SQUARES = (8, 6)
SQUARE_MM, MARKER_MM = 30.0, 22.0  # the print's scale does not matter to the lens
VIEWS = 14
FEWEST_CORNERS = 12
NEW_VIEW = 0.06  # of the picture's width: how far the corners must have moved from every view so far
WORST_MISS_PX = 1.0
WORST_FOCAL_UNCERTAINTY = 0.01
LEAST_TILT_DEGREES = 15.0


def _board() -> cv2.aruco.CharucoBoard:
    return cv2.aruco.CharucoBoard(
        SQUARES, SQUARE_MM, MARKER_MM, cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_4X4_50)
    )


def board_picture(square_px: int = 240) -> Image:
    """With half a square of white all round."""
    size = (SQUARES[0] + 1) * square_px, (SQUARES[1] + 1) * square_px
    return np.asarray(_board().generateImage(size, marginSize=square_px // 2), np.uint8)


class BoardViews:
    def __init__(self, size: tuple[int, int]) -> None:
        self.views: list[Floats] = []  # each (corners, 2), with NaN for a corner that was not found
        self._size = size
        self._detector = cv2.aruco.CharucoDetector(_board())
        self._corners = np.array(_board().getChessboardCorners(), np.float32).reshape(-1, 3)

    def add_picture(self, picture: Image) -> bool:
        """Whether the board is in the picture. It is kept if it is unlike the views so far."""
        pixels, numbers, _, _ = self._detector.detectBoard(picture)
        if numbers is None or len(numbers) < FEWEST_CORNERS:
            return False
        view = np.full((len(self._corners), 2), np.nan)
        view[np.asarray(numbers, int).ravel()] = pixels.reshape(-1, 2)
        gaps = [np.linalg.norm(view - other, axis=1) for other in self.views]
        if not any(np.isfinite(gap).any() and np.nanmean(gap) < NEW_VIEW * self._size[0] for gap in gaps):
            self.views.append(view)
        return True

    def solve(self) -> tuple[Lens, float]:
        """The lens, and the RMS miss in pixels."""
        found = [np.isfinite(view[:, 0]) for view in self.views]
        corners = [self._corners[each] for each in found]
        pixels = [view[each].astype(np.float32) for view, each in zip(self.views, found, strict=True)]
        try:
            miss, matrix, distortion, rotations, positions, uncertainties, _, _ = cv2.calibrateCameraExtended(
                corners, pixels, self._size, np.eye(3), np.zeros(5), flags=cv2.CALIB_FIX_K3
            )
        except cv2.error:
            raise UserError("the board's views give no lens; show all of it, tilted in different ways") from None
        tilts = turns(np.array([rotation_matrix(r) * [1, -1, -1] for r in rotations]), np.reshape(positions, (-1, 3)))
        if (
            np.abs(tilts).max() < LEAST_TILT_DEGREES
            or not uncertainties.ravel()[0] < WORST_FOCAL_UNCERTAINTY * matrix[0, 0]
        ):
            raise UserError(
                "the board's views do not fix the lens; bring it nearer, and tilt it by 30 degrees each way"
            )
        if miss > WORST_MISS_PX:
            raise UserError(
                f"the board's corners are {miss:.1f} pixels off; glue it to something flat, and move slowly"
            )
        return Lens(self._size, np.asarray(matrix, float), np.asarray(distortion, float).ravel()[:5]), float(miss)
