"""How a live show is to be run."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from stage.app.last_good import LastGood
from stage.app.mask_positions import Position
from stage.cues import Place
from stage.simulator.blocking import Blocking
from stage.takes.take import Take


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    simulate: bool = False
    headless: bool = False
    go: bool = False  # give the first GO at once
    poses: Path | None = None
    cues: Path | None = None
    record: Path | None = None
    along: Take | None = None  # its voice and cues play, in place of the microphone
    place: Place | None = None  # where the show starts from
    positions: Mapping[str, Position] | None = None  # where the masks stood before a crash
    resuming: bool = False  # a take or a table that exists is of this same show
    last_good: LastGood | None = None  # with it, the place and the edits are kept for `--resume`
    faces: Path | None = None  # the folder that the faces were read from, if not the production's
    video: Path | None = None  # film the simulated stage, frame by frame, in place of real time
    blocking: Blocking | None = None  # the simulated performers' moves, which start as the show opens
