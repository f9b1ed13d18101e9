"""Two brightened stills of the mask, one from each side, on which the user can show its features.

An infrared camera may see the mask itself at a grey level or two. The LEDs give each picture's pose, so many pictures
can be laid on one another, and their noise averages away.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from stage.calibration.solvers.coverage import turns
from stage.calibration.solvers.mask_views import MaskView, refit_poses
from stage.geometry import Floats, Image, Lens, Pose, unit
from stage.production.calibration.mask import Mask

LEAST_TURN_DEGREES, MOST_TURN_DEGREES = 20.0, 38.0  # beyond the second, the nose hides the far eye
LEAST_BETWEEN_DEGREES = 20.0  # even when the user insists
COARSEST_MM_PER_PX = 1.6
STEADY_DEGREES = 2.5
STEADY_S, FEWEST_PICTURES, MOST_PICTURES = 0.8, 6, 30
LONGEST_GAP_S = 0.4
SIDE_PX = 512
SMOOTH_PX = 0.7  # of the camera's
BLACK_PERCENTILE, WHITE_PERCENTILE = 5, 60  # of the still, and of its middle; above that comes the LEDs' glare
WHITE = 180
FAINTEST_LEVELS, PLAIN_LEVELS = 1.0, 20.0  # grey levels above black


@dataclass(frozen=True, eq=False)
class MaskStill:
    """A place on it is in millimetres across and down, on a plane through the face and square to the view."""

    pictures: list[Image]
    poses: list[Pose]
    camera: Lens
    centre: Floats  # of the plane, in the mask's frame

    @property
    def eye(self) -> Floats:
        """Where the camera was, in the mask's frame."""
        return np.asarray(np.mean([pose.inverse().position for pose in self.poses], axis=0))

    @property
    def axes(self) -> Floats:
        """Across, down and away."""
        away = unit(self.centre - self.eye)
        across = unit(np.cross(away, [0, 1, 0]))
        return np.array([across, np.cross(away, across), away])

    def ways(self, places: Floats) -> Floats:
        """The directions from `eye` to these places."""
        return unit(self.centre + places @ self.axes[:2] - self.eye)

    def places(self, points: Floats) -> Floats:
        local = (points - self.eye) @ self.axes.T
        return np.asarray(local[:, :2] / local[:, 2:] * np.linalg.norm(self.centre - self.eye))

    def brightened(self, reach_mm: float) -> tuple[Image, bool]:
        """A square that reaches this far from the centre; and whether anything but the LEDs shows on it."""
        steps = ((np.arange(SIDE_PX) + 0.5) / SIDE_PX * 2 - 1) * reach_mm
        # The lens's map is smooth, so it is worked out at every eighth pixel, with one more on each side.
        coarse = np.arange(-1, SIDE_PX // 8 + 1) * 8 * (steps[1] - steps[0]) + steps[:8].mean()
        plane = self.centre + np.stack(np.meshgrid(coarse, coarse), -1) @ self.axes[:2]
        total = np.zeros((SIDE_PX, SIDE_PX), np.float32)
        for picture, pose in zip(self.pictures, self.poses, strict=True):
            pixels = cv2.resize(self.camera.pixels(pose.apply(plane)).astype(np.float32), None, fx=8, fy=8)[8:-8, 8:-8]
            total += cv2.remap(picture.astype(np.float32), pixels, None, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
        camera_px = float(self.camera.millimetres_per_pixel(self.poses[0].apply(self.centre)) / (steps[1] - steps[0]))
        mean = cv2.GaussianBlur(total / len(self.pictures), (0, 0), SMOOTH_PX * camera_px)
        middle = mean[SIDE_PX // 4 : -SIDE_PX // 4, SIDE_PX // 4 : -SIDE_PX // 4]
        black = np.percentile(mean, BLACK_PERCENTILE)
        span = max(float(np.percentile(middle, WHITE_PERCENTILE) - black), FAINTEST_LEVELS)
        shows = bool(np.median(middle) - np.median(mean[:, [0, -1]]) > FAINTEST_LEVELS / 2 or span > PLAIN_LEVELS)
        return np.asarray(np.clip((mean - black) / span * WHITE, 0, 255), np.uint8), shows


class StillTaker:
    """Takes each still by itself, once the mask is near, turned and steady."""

    def __init__(self, mask: Mask, camera: Lens) -> None:
        self.stills: list[MaskStill] = []
        self.request = "Show the mask to the camera"
        self.insisted = False  # the next still may be from any distance and angle
        self._mask = mask
        self._camera = camera
        self._held: list[tuple[float, Image, Pose]] = []

    @property
    def done(self) -> bool:
        return len(self.stills) == 2

    def add(self, t: float, picture: Image, mask_view: MaskView | None) -> None:
        if self._held and t - self._held[-1][0] > LONGEST_GAP_S:
            self._held = []
        if mask_view is None:
            self.request = self.request if self._held else "Show the mask to the camera"
            return
        pose = refit_poses([mask_view], self._mask.leds, self._camera)[0][0]
        if objection := self._objection(pose):
            self.request = objection
            self._held = []
            return
        self.request = "Hold it still"
        if self._held and np.linalg.norm(_turns(pose) - _turns(self._held[0][2])) > STEADY_DEGREES:
            self._held = []
        if not self._held or t - self._held[-1][0] >= STEADY_S / MOST_PICTURES:
            self._held.append((t, picture.copy(), pose))
        if t - self._held[0][0] >= STEADY_S and len(self._held) >= FEWEST_PICTURES:
            _, pictures, poses = zip(*self._held, strict=True)
            self.stills.append(MaskStill(list(pictures), list(poses), self._camera, self._mask.anchors.mean(0)))
            self._held = []
            self.insisted = False

    def _objection(self, pose: Pose) -> str | None:
        turn = _turns(pose)[0]
        first = _turns(self.stills[0].poses[0])[0] if self.stills else None
        if first is not None and (
            abs(turn - first) < LEAST_BETWEEN_DEGREES or (turn * first > 0 and not self.insisted)
        ):
            return "Now turn it the other way"
        if self.insisted:
            return None
        if self._camera.millimetres_per_pixel(pose.position) > COARSEST_MM_PER_PX:
            return "Bring the mask nearer to the camera"
        if abs(turn) < LEAST_TURN_DEGREES:
            return "Turn it a little farther" if self.stills else "Turn it a little to one side"
        return "Turn it back a little" if abs(turn) > MOST_TURN_DEGREES else None


def _turns(pose: Pose) -> Floats:
    return turns(pose.rotation, pose.position)
