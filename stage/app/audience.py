"""Lets a simulated show's light fall on the simulated mask, and shows what the audience would see."""

from collections.abc import Callable

from stage.devices.video.writer import VideoWriter
from stage.production.calibration.surface import Surface
from stage.projection.outputs import Offscreen, ScreenWindow
from stage.runtime.observers import ShowObserver
from stage.runtime.status import Status
from stage.runtime.tracking_worker import CameraView
from stage.simulator.monitor import Monitor
from stage.simulator.simulated_stage import SimulatedStage


class StageWatcher(ShowObserver):
    """The view goes to the window or the video, if there is one."""

    def __init__(
        self,
        stage: SimulatedStage,
        surface: Surface,
        output: Offscreen,
        *,
        window: ScreenWindow | None,
        video: VideoWriter | None,
        camera_view: Callable[[], CameraView | None],
        now: Callable[[], float],
    ) -> None:
        self._stage = stage
        self._output = output
        self._window = window
        self._video = video
        self._camera_view = camera_view
        self._now = now
        self._monitor = Monitor(surface, stage.rig.projector, magnify=True) if window or video else None

    def drew(self, status: Status, t_light: float) -> None:
        truth = self._stage.receive([mask.picture for mask in status.masks], t_light)[0]
        if self._monitor is None:
            return
        if self._window:
            self._window.show(self._monitor.draw(self._output.canvas, truth, self._camera_view(), status))
        while self._video and self._video.seconds < self._now() - 1e-6:
            self._video.write(self._monitor.draw(self._output.canvas, truth, self._camera_view(), status))
