"""The engine's state as a value. The engine copies the director and the animators on the way in and on the way out."""

from collections.abc import Mapping
from dataclasses import dataclass

from stage.cues import Director
from stage.engine.gaze import GazeTarget
from stage.engine.hearing import HeardLips
from stage.engine.production import Programme
from stage.face import Animator, Repertoire
from stage.geometry import Pose
from stage.puppet import Pull, PuppetMixer
from stage.tracking import Track
from stage.voice import Line

PlayingLine = tuple[float, Line]  # when it began, and the line


@dataclass(frozen=True, eq=False, kw_only=True)
class PerformerSnapshot:
    # What commands and time have done.
    animator: Animator
    gaze_target: GazeTarget
    mixer: PuppetMixer
    line: PlayingLine | None
    # The newest value from each device.
    track: Track | None
    last_pose: Pose | None
    heard: HeardLips
    pulls: Mapping[str, Pull]
    arriving_pulls: Mapping[str, Pull | None]


@dataclass(frozen=True, eq=False, kw_only=True)
class Snapshot:
    """All that decides the picture. Only `now` is for callers to read.

    It leaves out what the trackers and the lip sync remember of earlier frames and sound, because the devices'
    threads may be changing that.
    """

    now: float
    repertoire: Repertoire
    programme: Programme
    director: Director
    performers: tuple[PerformerSnapshot, ...]
