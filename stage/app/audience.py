"""Lets a simulated show's light fall on the simulated masks, and shows what the audience would see."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from stage.devices.video.writer import VideoWriter
from stage.engine import Picture, Programme
from stage.production.calibration.surface import Surface
from stage.projection.gpu import Canvas
from stage.projection.outputs import Offscreen, Output, ScreenWindow
from stage.runtime.observers import EachLine, ShowObserver
from stage.runtime.status import Status
from stage.runtime.tracking_worker import FrameView
from stage.simulator.monitor import SIZE, Monitor
from stage.simulator.simulated_stage import SimulatedStage

VIDEO_FPS = 30


def watch_stage(
    stack: ExitStack,
    stage: SimulatedStage,
    surfaces: Sequence[Surface],
    outputs: Sequence[Output],
    *,
    window: ScreenWindow | None,
    video: Path | None,
    camera_views: Callable[[], Sequence[FrameView | None]],
    programme: Callable[[], Programme],
    now: Callable[[], float],
) -> list[ShowObserver]:
    """A video has the show's lines as its sound."""
    writer = stack.enter_context(VideoWriter(video, SIZE, VIDEO_FPS)) if video else None
    frames = [output.canvas for output in outputs if isinstance(output, Offscreen)]
    watcher = StageWatcher(stage, surfaces, frames, window=window, video=writer, camera_views=camera_views, now=now)
    return [watcher, EachLine(programme, writer.mix.play)] if writer else [watcher]


class StageWatcher(ShowObserver):
    """The view goes to the window or the video, if there is one."""

    def __init__(
        self,
        stage: SimulatedStage,
        surfaces: Sequence[Surface],
        frames: Sequence[Canvas],
        *,
        window: ScreenWindow | None,
        video: VideoWriter | None,
        camera_views: Callable[[], Sequence[FrameView | None]],
        now: Callable[[], float],
    ) -> None:
        """`frames` are where the projectors are drawn."""
        self._stage = stage
        self._frames = frames
        self._window = window
        self._video = video
        self._camera_views = camera_views
        self._now = now
        self._delays_s = [(each.latency_ms - stage.rig.latency_ms) / 1000 for each in stage.rig.other_projectors]
        self._monitor = Monitor(surfaces, stage.rig, magnify=True) if window or video else None

    def drew(self, status: Status, t_light: float) -> None:
        pictures = [mask.picture for mask in status.masks]
        truths = [self._stage.receive(pictures, t_light)]
        for projector, delay_s in enumerate(self._delays_s, 1):
            later = [_aimed_later(picture, delay_s) for picture in pictures]
            truths.append(self._stage.receive(later, t_light + delay_s, projector))
        if self._monitor is None:
            return
        if self._window:
            self._window.show(self._monitor.draw(self._frames, truths, self._camera_views(), status))
        while self._video and self._video.seconds < self._now() - 1e-6:
            self._video.write(self._monitor.draw(self._frames, truths, self._camera_views(), status))


def _aimed_later(picture: Picture, delay_s: float) -> Picture:
    """As the display aims it for a projector whose light arrives that much after the first's."""
    return replace(picture, aim=picture.track.aim(picture.t_light + delay_s, delay_s) if picture.track else None)
