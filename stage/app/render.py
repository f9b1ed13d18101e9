"""The frame loop over files, as fast as it can run."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from stage.app.other_footage import OtherFootage
from stage.cues import Command, Verb
from stage.devices.video.footage import FilmedFrame, Footage
from stage.devices.video.writer import VideoWriter
from stage.engine import Engine, Production
from stage.formats.sound import Sound
from stage.production.calibration.surface import load_surface
from stage.projection.context import open_offscreen
from stage.projection.outputs import Offscreen
from stage.puppet import Pull
from stage.runtime.command_queue import CommandQueue
from stage.runtime.display import Display
from stage.runtime.frame_loop import FrameLoop
from stage.runtime.observers import EachFrame, EachHappening, EachLine, ShowObserver
from stage.runtime.pacing import FootagePacer
from stage.runtime.status import Status
from stage.runtime.tracking_health import TrackingMonitor
from stage.runtime.tracking_worker import TrackingSetup, TrackingWorker
from stage.runtime.voices import Voices
from stage.takes.tables import CueTable, PoseTable


@dataclass(frozen=True)
class Rendered:
    frames: int
    lit: tuple[int, ...]  # for each mask, the frames in which it was followed
    warnings: list[str]


class _SoundTrack(ShowObserver):
    """In place of a microphone. It runs ahead by the latency, so that the lips match the sound in the video."""

    def __init__(self, sound: Sound, voices: Voices, latency_ms: float) -> None:
        self._sound = sound
        self._voices = voices
        self._latency_s = latency_ms / 1000
        self._heard = 0

    def advanced(self, t: float, pulls: Sequence[Mapping[str, Pull]]) -> None:
        samples, rate = self._sound.samples, self._sound.rate
        due = min(round((t + self._latency_s) * rate), len(samples))
        if due > self._heard:
            self._voices.hear(due / rate - self._latency_s, samples[self._heard : due], rate)
            self._heard = due


def render(
    production: Production,
    footage: Footage,
    frames: Iterable[FilmedFrame],
    *,
    other_footage: Mapping[int, Footage] | None = None,
    sound: Sound | None = None,
    face: str | None = None,
    poses: Path | None = None,
    cues: Path | None = None,
    outs: Mapping[int, Path] | None = None,
) -> Rendered:
    """A frame is drawn for each of the first camera's `frames`.

    `other_footage` and `outs` are by the camera's and the projector's place in the rig. The show gets its first GO at
    the first frame. OpenGL is started only for `outs`.
    """
    engine = Engine(replace(production, opening_face=production.names.face(face)) if face else production)
    voices = Voices(production, engine.performers)
    monitor = TrackingMonitor(production)
    tracking = TrackingWorker(TrackingSetup.of(production, engine, [monitor]))
    others = OtherFootage(production.rig, other_footage or {})
    pacer = FootagePacer(production.rig.latency_ms)
    commands = CommandQueue(pacer.now)
    if production.programme.show.cues:
        commands.post("script", Command(Verb.GO))
    count = 0
    lit = [0] * len(engine.performers)
    with ExitStack() as stack:
        display, observers = _open_videos(stack, production, voices, outs, footage.fps, sound) if outs else (None, [])
        pose_table = None
        if poses:
            pose_table = stack.enter_context(PoseTable(poses, production.rig.latency_ms, masks=production.mask_names))
        if cues:
            observers.append(EachHappening(stack.enter_context(CueTable(cues)).add))
        loop = FrameLoop(engine, pacer, display, observers=observers, commands=commands)
        for frame in frames:
            for other in others.until(frame.t):
                tracking.track(other.t, other.picture, other.camera)
            if frame.exposed_t is not None:
                tracking.track(frame.exposed_t, frame.picture)
            tracks = [each.track for each in engine.performers if each.track]  # the first frame is never a repeat
            count += 1
            lit = [so_far + (track.state != "lost") for so_far, track in zip(lit, tracks, strict=True)]
            if pose_table:
                pose_table.add_tracks(tracks, frame.t)
            pacer.go_to(frame.t)
            loop.step()
            if frame.later_field:
                tracking.track(*frame.later_field)
    return Rendered(count, tuple(lit), monitor.summary())


def _open_videos(
    stack: ExitStack,
    production: Production,
    voices: Voices,
    paths: Mapping[int, Path],
    fps: float,
    sound: Sound | None,
) -> tuple[Display, list[ShowObserver]]:
    """Each has the sound that is given, or else the show's own lines."""
    sizes = [projector.lens.size for projector in production.rig.projectors]
    writers = {index: stack.enter_context(VideoWriter(path, sizes[index], fps)) for index, path in paths.items()}
    stack.callback(open_offscreen().close)
    outputs = [Offscreen(size) for size in sizes]
    display = Display(production, [load_surface(mask) for mask in production.masks], outputs)

    def write(status: Status, _: float) -> None:
        for index, writer in writers.items():
            writer.write(outputs[index].canvas.read(), status.first.picture.t)

    for writer in writers.values():
        writer.mix.play(0, sound)
    if sound:
        return display, [EachFrame(write), _SoundTrack(sound, voices, production.rig.latency_ms)]
    lines = [EachLine(lambda: production.programme, writer.mix.play) for writer in writers.values()]
    return display, [EachFrame(write), *lines]
