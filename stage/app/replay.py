"""A take on the screen or the projector, with a transport; or into a video."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from aiohttp import web

from stage.app.venue import Venue
from stage.cues import Happening
from stage.devices.audio.mix import Mix, Playback
from stage.devices.audio.speakers import Speakers
from stage.devices.video.writer import VideoWriter
from stage.geometry import Image
from stage.production.calibration.surface import load_surface
from stage.projection.outputs import Offscreen
from stage.runtime.frame_loop import FrameLoop
from stage.runtime.pacing import LivePacer
from stage.runtime.switchboard import Status
from stage.simulator import monitor
from stage.takes import timeline
from stage.takes.player import Player
from stage.takes.transport import Transport

VIDEO_FPS = 30


class _TakePacer:
    """The times are the take's; the waiting, where there is any, is the screen's."""

    def __init__(self, player: Player, screen: LivePacer | None) -> None:
        self._player, self._screen = player, screen

    def now(self) -> float:
        return self._player.t

    def wait(self) -> float:
        if self._screen:
            self._screen.wait()
        return self._player.t_light

    def swapped(self) -> float:
        if self._screen:
            self._screen.swapped()
        return self._player.t_light


class Replay(Venue):
    """Enter it, and then `export`; or `open` and `run`. It sends nothing to the desks."""

    def __init__(self, player: Player, projector: bool, headless: bool) -> None:
        super().__init__(player.engine, lambda: player.t)
        self._player, self._take = player, player.take
        self._score = timeline.summarise_cues(self._take, self.engine, player.read_through())
        self._surface = load_surface(self.production.mask)
        self._output = self.open_output(headless, house_view=not projector)
        self._monitor = None if projector else monitor.Monitor(self._surface, self.production.rig.projector)

    def export(self, path: Path, seconds: float, progress: Callable[[float], None]) -> None:
        settings, take = self.production.settings, self._take
        fps = VIDEO_FPS if self._monitor else settings.projector.fps
        loop = FrameLoop(self.engine, self._surface, self._output, _TakePacer(self._player, None), self.board)
        with VideoWriter(path, monitor.SIZE if self._monitor else self._output.size, fps, self._score.mix) as writer:
            loop.watchers.append(lambda status, _: writer.write(self._view(status)))
            for frame in range(max(round(seconds * fps), 1)):
                self._play_to(take.start + frame / fps)
                loop.step()
                progress(frame / fps)

    def open(self) -> None:
        settings, rig = self.production.settings, self.production.rig
        self._screen = LivePacer(settings.projector.fps, rig.latency_ms, vsync=self._output is self.window)
        self._loop = FrameLoop(
            self.engine, self._surface, self._output, _TakePacer(self._player, self._screen), self.board
        )
        if self._monitor and (window := self.window):
            self._loop.watchers.append(lambda status, _: window.show(self._view(status)))
        self._loop.step()
        picture = {"waveform": timeline.waveform(self._take, self._score.mix), "losses": timeline.losses(self._take)}
        self._speakers, lines = self.start(Speakers(settings.voice)), self.enter_context(Speakers(settings.voice))
        self._voice_alone = Mix(self._take.voice())
        self._loop.listeners.append(  # only cues that are fired by hand reach the listeners
            self.line_listener(lambda at, sound: lines.play(sound, at.seconds) if sound else lines.stop())
        )
        self.transport = Transport(self._player, settings.projector.fps, self._score.cues, self._cue_sound)
        for worker in self.controls.workers:
            self.start(worker)
        self.board.gauges["projector"] = self._screen.health
        self.open_doors([_TransportPanel(self.transport, self._loop, picture, self._score.cues)])

    def run(self, seconds: float | None, stop: Callable[[], bool]) -> None:
        before = self._screen.now()
        self._cue_sound()

        def step() -> None:
            nonlocal before
            now = self._screen.now()
            happenings = self._play_to(self.transport.tick(now - before))
            if self._player.muted:  # then they follow from the operator's own cues
                self._loop.announce(happenings)
            before = now
            self._loop.step_safely()

        self.repeat(step, self._screen.now, seconds, stop)

    def _cue_sound(self) -> None:
        if self.transport.playing:
            mix, speed = self._voice_alone if self._player.muted else self._score.mix, self.transport.speed
            self._speakers.play(Playback(mix, self._take.seconds, speed), self.transport.at / speed)
        else:
            self._speakers.stop()

    def _play_to(self, t: float) -> list[Happening]:
        happenings = self._player.play_to(t)
        track, (width, height) = self.engine.track, self.production.rig.camera.size
        if track and not (self.board.camera_view and self.board.camera_view[1].t == track.t):
            picture = np.zeros((height, width), np.uint8)
            for x, y in np.nan_to_num(track.spots.xy).clip(-9, 9999).round().astype(int).tolist():
                cv2.circle(picture, (x, y), 2, 255, cv2.FILLED, cv2.LINE_AA)
            self.board.camera_view = picture, track
        return happenings

    def _view(self, status: Status) -> Image:
        """The mask is drawn where it was later measured to be, when that frame's light arrived on the night."""
        assert isinstance(self._output, Offscreen)
        if self._monitor is None:
            return self._output.canvas.read()
        t_light = self._player.t_light + (self._take.manifest.latency_ms - self.production.rig.latency_ms) / 1000
        truth = self._player.pose_history.pose(t_light)
        return self._monitor.draw(self._output.canvas, truth, self.board.camera_view, status)


class _TransportPanel:
    name = "transport"

    def __init__(
        self, transport: Transport, loop: FrameLoop, columns: dict[str, Any], cues: list[tuple[float, str]]
    ) -> None:
        self._transport, self._loop = transport, loop
        self._timeline = {name: values.round(3).tolist() for name, values in columns.items()} | {"cues": cues}
        self.routes = [web.get("/timeline.json", self._serve)]

    async def _serve(self, request: web.Request) -> web.Response:
        return web.json_response(self._timeline)

    def state(self) -> dict[str, Any]:
        return self._transport.state()

    def obey(self, request: dict[str, Any]) -> None:
        self._loop.chores.append(lambda: self._transport.obey(request))
