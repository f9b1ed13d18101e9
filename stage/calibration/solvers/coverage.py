"""Which places and angles the waved mask has been seen at, and which are still missing."""

from collections import deque

import numpy as np

from stage.calibration.solvers.mask_views import MaskView
from stage.calibration.solvers.readout import BRISKER
from stage.geometry import Floats, unit

CELL_EDGES = (0.3, 0.7)  # of the picture's width and height
TURN_DEGREES, TILT_DEGREES = 25.0, 18.0
DWELL_S = 0.2
DEPTH_RATIO = 1.35
BRISK_MM_PER_S = 500.0
BRISK_S = 4.0
SPEED_OVER_S = 0.1
ANGLES = ("left", "right", "up", "down")
_WAYS = {"left": "to its own left", "right": "to its own right", "up": "to look up", "down": "to look down"}
_ROWS, _COLUMNS = ("top", "middle", "bottom"), ("left", "centre", "right")


def turns(rotations: Floats, positions: Floats) -> Floats:
    """Degrees (..., 2) by which the mask looks to the performer's left of the camera, and above it."""
    x, y, z = np.moveaxis(np.einsum("...i,...ij->...j", unit(positions), rotations), -1, 0)
    return np.asarray(np.degrees(np.stack([np.arctan2(x, -z), np.arcsin(y.clip(-1, 1))], -1)))


class Coverage:
    def __init__(self, size: tuple[int, int], lens_known: bool = False) -> None:
        """With the lens known, only the angles are needed: the places and distances serve to measure the lens."""
        self._size = size
        self._lens_known = lens_known
        self._cells_s = np.full((3, 3), DWELL_S * lens_known)
        self._angles_s = np.zeros(len(ANGLES))
        self._distances: list[float] = []

    def add(self, mask_view: MaskView, middle: Floats, seconds: float) -> None:
        """`middle` is that of the LEDs, in the mask's frame."""
        column, row = np.digitize(np.nanmean(mask_view.pixels, axis=0) / self._size, CELL_EDGES)
        self._cells_s[row, column] += seconds
        position = mask_view.pose.apply(middle)
        left, up = turns(mask_view.pose.rotation, position) / (TURN_DEGREES, TILT_DEGREES)
        self._angles_s += seconds * (np.array([left, -left, up, -up]) > 1)
        self._distances.append(float(position[2]))

    @property
    def cells(self) -> Floats:
        """Each from 0 to 1, as are `angles` and `depth`."""
        return np.asarray(np.minimum(self._cells_s / DWELL_S, 1))

    @property
    def angles(self) -> dict[str, float]:
        return dict(zip(ANGLES, np.minimum(self._angles_s / DWELL_S, 1).tolist(), strict=True))

    @property
    def depth(self) -> float:
        near, far = np.percentile(self._distances or [1], [3, 97])
        return 1.0 if self._lens_known else min(float(np.log(far / near) / np.log(DEPTH_RATIO)), 1.0)

    @property
    def progress(self) -> float:
        return float(np.mean([*self.cells.ravel(), *self.angles.values(), self.depth]))

    def missing(self) -> list[str]:
        """What to ask of the performer, most useful first."""
        requests = [f"Turn the mask {_WAYS[name]}" for name, share in self.angles.items() if share < 1]
        requests += [
            f"Carry it to the {_ROWS[row]} {_COLUMNS[column]} of the picture".replace("middle centre", "middle")
            for row, column in np.argwhere(self.cells < 1)
        ]
        if self.depth < 1:
            requests.append("Bring it nearer to the camera, then farther away")
        return requests


class Sweeps:
    """How long the mask has moved briskly, which is what shows a rolling shutter."""

    def __init__(self) -> None:
        self._recent: deque[tuple[float, Floats]] = deque()
        self._brisk_s = 0.0

    def add(self, mask_view: MaskView, middle: Floats, seconds: float) -> None:
        t = self._recent[-1][0] + seconds if self._recent else 0.0
        across = mask_view.pose.apply(middle)[:2]
        while len(self._recent) > 1 and t - self._recent[1][0] >= SPEED_OVER_S:
            self._recent.popleft()
        if self._recent:
            then, there = self._recent[0]
            self._brisk_s += seconds * bool(np.linalg.norm(across - there) > BRISK_MM_PER_S * (t - then))
        self._recent.append((t, across))

    @property
    def progress(self) -> float:
        return min(self._brisk_s / BRISK_S, 1.0)

    def missing(self) -> list[str]:
        return [f"Faster now: {BRISKER}"] if self.progress < 1 else []
