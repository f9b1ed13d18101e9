"""A summary of a take, in a fixed number of columns whatever its length."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from stage.cues import Carried, Happening, LineChanged, Verb
from stage.devices.audio.mix import SOUND_RATE, Mix
from stage.engine import Engine
from stage.geometry import Floats
from stage.runtime.line_slots import LineSlots
from stage.takes.streams import STALE_S
from stage.takes.take import Take

COLUMNS = 1000
SAMPLED_S = 0.25  # of each column's sound: decoding all of a long take would be slow


@dataclass(frozen=True)
class CueSummary:
    """The cues that a take fired, and its sound with their lines mixed in. Times are from its start."""

    cues: list[tuple[float, str]]
    mix: Mix


def summarise_cues(take: Take, engine: Engine, happenings: Iterable[Happening]) -> CueSummary:
    cues = []
    mix = Mix(take.voice())
    slots = LineSlots(mix.play)
    for happening in happenings:
        t = happening.t - take.start
        match happening:
            case Carried(command=Verb.GO | Verb.START):
                cues.append((t, happening.argument))
            case LineChanged(cue=cue):
                line = engine.programme.lines.get(cue or "")
                slots.change(t, happening.mask, line.sound if line else None, happening.seconds)
    return CueSummary(cues, mix)


def column_of(take: Take, t: Floats) -> np.typing.NDArray[np.intp]:
    return np.clip(np.nan_to_num((t - take.start) / max(take.seconds, 1e-3)) * COLUMNS, 0, COLUMNS - 1).astype(np.intp)


def waveform(take: Take, mix: Mix) -> Floats:
    """The peak of each column, 0 to 1."""
    edges = np.linspace(0, take.seconds * SOUND_RATE, COLUMNS + 1).astype(int).tolist()
    counts = np.clip(np.diff(edges), 0, round(SAMPLED_S * SOUND_RATE)).tolist()
    return np.array([np.abs(mix.read(first, n)).max(initial=0) for first, n in zip(edges, counts, strict=False)], float)


def losses(take: Take, mask: int = 0) -> Floats:
    """For each column: 0 tracked throughout, 1 coasted, 2 lost or without pictures."""
    chunks = take.camera.chunks()
    return worst_by_column(take, ((frames["t"], 2.0 - frames["masks"]["state"][:, mask]) for frames in chunks))


def worst_by_column(take: Take, chunks: Iterable[tuple[Floats, Floats]]) -> Floats:
    """From frames' times and their levels, 0 to 2. A column in which frames had stopped is 2."""
    worst = np.full(COLUMNS, -1.0)
    t_before = take.start
    for times, levels in chunks:
        if not len(times):
            continue
        np.maximum.at(worst, column_of(take, times), levels)
        for gap in np.flatnonzero(np.diff(times, prepend=t_before) > STALE_S):
            first, last = column_of(take, np.array([times[gap - 1] if gap else t_before, times[gap]]))
            worst[first : last + 1] = 2
        t_before = times[-1]
    if take.end - t_before > STALE_S:
        worst[column_of(take, np.array([t_before]))[0] :] = 2
    known = np.maximum.accumulate(np.where(worst >= 0, np.arange(COLUMNS), 0))  # a column between two frames
    return np.asarray(worst[known].clip(0))
