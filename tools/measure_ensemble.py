"""Prints what one to four masks cost to track and to draw, with more and more cameras and projectors.

usage: python -m tools.measure_ensemble [--release OTHER_HYPERMASK] [--frames N]

The masks stand in a row at 1.5 m, so each is as large as the one of `hypermask bench`, and all play the demo show.
With --release, two masks are also drawn beside that command's one. Exits with 1 if they are slower.
"""

import argparse
import itertools
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from stage.app.loading import load_production
from stage.bench.drawing import FPS, FRAMES, WARM_UP
from stage.cues import Command, Verb
from stage.engine import Engine, Production
from stage.kernels.loading import load
from stage.production.calibration.surface import load_surface
from stage.production.settings import read_settings
from stage.production.template import template_folder
from stage.projection.context import open_offscreen
from stage.projection.outputs import Offscreen
from stage.runtime.command_queue import CommandQueue
from stage.runtime.display import Display
from stage.runtime.frame_loop import FrameLoop
from stage.runtime.pacing import FootagePacer
from stage.runtime.tracking_worker import TrackingSetup, TrackingWorker
from stage.simulator.blocking import Move
from stage.simulator.motion import DISTANCE_MM
from stage.simulator.simulated_stage import SimulatedStage
from stage.vocabulary import MOST_MASKS
from tools.compare_release import Contender

RIGS = (1, 1), (2, 2), (4, 3)  # cameras and projectors
APART_MM = 240
LIVELINESS = 0.3  # so that heads which stand so near do not meet
LEAST_TRACKED = 0.95
FRAMES_A_TURN = 10
Counts = tuple[int, int, int]  # masks, cameras and projectors
DUET = 2, 1, 1


@dataclass(frozen=True)
class Cost:
    """Medians, in milliseconds."""

    tracking: float  # processor time for a frame of every camera
    drawing: float  # processor time for a frame of every projector
    drawing_by_clock: float


def demo_production(masks: int, cameras: int, projectors: int) -> Production:
    template = template_folder()
    counts = {"masks": masks, "cameras": cameras, "projectors": projectors}
    changes = ["rig=none", f"simulator.distance_mm={DISTANCE_MM}", f"simulator.liveliness={LIVELINESS}"]
    for kind, count in counts.items():
        if count > 1:
            changes += [f"{kind}.{kind[0]}{number}={{}}" for number in range(count)]
    settings = read_settings(template / "config.yaml", changes)
    return load_production(settings, template / "shows", template / "shows/demo.yaml", simulated=True)[0]


def timed_frames(masks: int, cameras: int, projectors: int) -> Iterator[tuple[float, ...] | None]:
    """A `Cost`'s figures for each frame, in seconds; None where a mask was not tracked. OpenGL must be open."""
    production = demo_production(masks, cameras, projectors)
    stage = SimulatedStage(production, [[Move(right_mm=APART_MM * (mask - (masks - 1) / 2))] for mask in range(masks)])
    engine = Engine(production)
    tracking = TrackingWorker(TrackingSetup.of(production, engine))
    pacer = FootagePacer(production.rig.latency_ms)
    commands = CommandQueue(pacer.now)
    commands.post("script", Command(Verb.GO))
    outputs = [Offscreen(projector.lens.size) for projector in production.rig.projectors]
    display = Display(production, [load_surface(mask) for mask in production.masks], outputs)
    display.save_time_in_software()
    loop = FrameLoop(engine, pacer, display, commands=commands)
    for frame in itertools.count():
        filmed = list(stage.film_until(frame / FPS))
        pacer.go_to(frame / FPS)
        began = time.process_time()
        for camera, stamp, picture in filmed:
            tracking.track(stamp, picture, camera)
        tracked = time.process_time()
        clock = time.perf_counter()
        loop.step()
        spans = tracked - began, time.process_time() - tracked, time.perf_counter() - clock
        if frame >= WARM_UP:
            yield spans if all(each.track and each.track.state == "tracked" for each in engine.performers) else None


def measure(ensembles: Sequence[Counts], frames: int) -> dict[Counts, Cost]:
    """They take turns, because a machine's speed drifts."""
    rows: dict[Counts, list[tuple[float, ...]]] = {counts: [] for counts in ensembles}
    with closing(open_offscreen()):
        shows = {counts: timed_frames(*counts) for counts in ensembles}
        for done in range(0, frames, FRAMES_A_TURN):
            for counts, show in shows.items():
                rows[counts] += filter(None, itertools.islice(show, min(FRAMES_A_TURN, frames - done)))
    for (masks, cameras, _), tracked in rows.items():
        if len(tracked) < LEAST_TRACKED * frames:
            sys.exit(f"{masks} masks and {cameras} cameras: all were tracked in only {len(tracked)} of {frames} frames")
    return {counts: Cost(*(1000 * np.median(spans, axis=0)).tolist()) for counts, spans in rows.items()}


def print_table(frames: int) -> None:
    casts = range(1, MOST_MASKS + 1)
    costs = measure([(masks, *rig) for masks in casts for rig in RIGS], frames)
    headings = [f"Tracking, {cameras} camera{'s' * (cameras > 1)}" for cameras, _ in RIGS]
    headings += [f"Drawing, {projectors} projector{'s' * (projectors > 1)}" for _, projectors in RIGS]
    print(f"| Masks | {' | '.join(headings)} |")
    print("|---" * (1 + len(headings)) + "|")
    for masks in casts:
        row = [costs[masks, *rig] for rig in RIGS]
        figures = [cost.tracking for cost in row] + [cost.drawing for cost in row]
        print(f"| {masks} | {' | '.join(f'{ms:.1f}' for ms in figures)} |", flush=True)


def compare_with(command: str) -> bool:
    """Ours is measured before and after the other."""
    with tempfile.TemporaryDirectory() as scratch:
        release = Contender([str(Path(command).absolute())], Path(scratch, "other"), None)
        release.folder.mkdir()
        release.call("init", ".")
        before = measure([DUET], FRAMES)[DUET].drawing_by_clock
        theirs = release.bench()["frame_ms"]
    ours = (before + measure([DUET], FRAMES)[DUET].drawing_by_clock) / 2
    print(f"By the clock, two masks draw in {ours:.1f} ms, and the other command's one in {theirs:.1f} ms")
    return ours <= theirs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--release", metavar="OTHER_HYPERMASK", help="the path of the other hypermask command")
    parser.add_argument("--frames", type=int, default=120, help="for each cell of the table")
    options = parser.parse_args()
    other = options.release and shutil.which(options.release)
    if options.release and not other:
        parser.error(f"{options.release} is not a command")
    if options.frames < 1:
        parser.error("--frames must be 1 or more")
    load()
    cv2.setNumThreads(1)
    print_table(options.frames)
    if other and not compare_with(other):
        sys.exit(1)


if __name__ == "__main__":
    main()
