"""The cameras' views for a replay's console, drawn from the take's spots."""

from stage.production.calibration.rig import Rig
from stage.runtime.camera_view import spots_picture
from stage.runtime.tracking_worker import FrameView
from stage.takes.pose_history import PoseHistory
from stage.tracking import TrackedFrame


class ReplayedSpots:
    """Only the drawing thread may read the take, so it keeps a frame ready for each camera that has been asked for."""

    def __init__(self, history: PoseHistory, rig: Rig) -> None:
        self._history = history
        self._rig = rig
        self._frames: dict[int, TrackedFrame | None] = {}

    def update(self, t: float) -> None:
        for camera in list(self._frames):
            self._frames[camera] = self._history.newest_frame(t, camera)

    def view(self, camera: int) -> FrameView | None:
        """From any thread. The first call for a camera gives None."""
        frame = self._frames.setdefault(camera, None)
        return (spots_picture(frame.tracks[0], self._rig.cameras[camera].lens.size), frame) if frame else None
