"""The engine over files, as fast as it can."""

from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from stage.cues import Command, Happening, LineChanged, Verb
from stage.devices.video.footage import FilmedFrame, Footage
from stage.devices.video.writer import VideoWriter
from stage.engine import Engine, Picture, Production
from stage.formats.sound import Sound
from stage.geometry import Image
from stage.production.calibration.stray_lights import read_stray_lights
from stage.production.calibration.surface import load_surface
from stage.projection.context import open_offscreen
from stage.runtime.lighting import LightWatch
from stage.runtime.tracking_worker import TrackLog
from stage.takes.tables import CueTable, PoseTable
from stage.tracking import SpotFinder, Track


@dataclass(frozen=True)
class Rendered:
    frames: int
    lit: int
    warnings: list[str]


def render(
    production: Production,
    footage: Footage,
    frames: Iterable[FilmedFrame],
    *,
    sound: Sound | None = None,
    face: str | None = None,
    poses: Path | None = None,
    cues: Path | None = None,
    out: Path | None = None,
) -> Rendered:
    """The show gets its first GO at the first frame."""
    settings, latency_s = production.settings, production.rig.latency_ms / 1000
    engine = Engine(replace(production, opening_face=production.names.face(face)) if face else production)
    finder = SpotFinder(settings.tracking, read_stray_lights(settings.tracking.stray_lights))
    log_track, light = TrackLog(), LightWatch(production)

    def look(t: float, image: Image) -> Track:
        track = engine.see(t, finder.find(image, engine.tracker.window(t)))
        log_track(track)
        light(track, image)
        return track

    with ExitStack() as stack:
        writer = stack.enter_context(VideoWriter(out, production.rig.projector.size, footage.fps)) if out else None
        paint = _painter(production, stack) if writer else None
        pose_table = stack.enter_context(PoseTable(poses, production.rig.latency_ms)) if poses else None
        cue_table = stack.enter_context(CueTable(cues)) if cues else None
        if writer:
            writer.mix.play(0, sound)
        happenings: list[Happening] = []
        if production.programme.show.cues:
            happenings = engine.obey(0, "script", Command(Verb.GO))
        count = lit = heard = 0
        for frame in frames:
            t = frame.t
            track = engine.track if frame.exposed_t is None else look(frame.exposed_t, frame.picture)
            assert track  # the first frame is never a repeat
            count += 1
            lit += track.state != "lost"
            if pose_table:
                pose_table.add(track, t)
            for happening in happenings + engine.advance(t):
                if cue_table:
                    cue_table.add(happening)
                if writer and not sound and isinstance(happening, LineChanged):
                    line = production.programme.lines.get(happening.cue or "")
                    writer.mix.play(happening.t, line.sound if line else None, happening.seconds)
            happenings = []
            if writer and paint:
                if sound and (due := min(round((t + latency_s) * sound.rate), len(sound.samples))) > heard:
                    engine.hear(due / sound.rate - latency_s, sound.samples[heard:due], sound.rate)
                    heard = due
                writer.write(paint(engine.picture(engine.visage(), t + latency_s)), t)
            if frame.later_field:
                look(*frame.later_field)
    return Rendered(count, lit, light.summary())


def _painter(production: Production, stack: ExitStack) -> Callable[[Picture], Image]:
    stack.callback(open_offscreen().close)
    from stage.projection.gpu import Canvas
    from stage.projection.painter import Painter

    projector, mask = production.rig.projector, production.mask
    painter = Painter(production.repertoire, load_surface(mask), mask.anchors, projector, production.settings.projector)
    canvas = Canvas(projector.size)

    def paint(picture: Picture) -> Image:
        painter.paint_face(picture.visage)
        canvas.begin()
        painter.paint_mask(picture.aim, picture.brightness)
        return canvas.read()

    return paint
