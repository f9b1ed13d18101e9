"""Prints what one to four masks cost to track and to draw, with more and more cameras and projectors.

usage: python -m tools.measure_ensemble [--release OTHER_HYPERMASK] [--frames N]

The masks stand in a row at 1.5 m, so each is as large as the one of `hypermask bench`, and all play the demo show.
With --release, two masks are also drawn beside that command's one. Exits with 1 if they are slower.
"""

import argparse
import shutil
import sys
import tempfile
import time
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


def measure(masks: int, cameras: int, projectors: int, frames: int) -> Cost:
    production = demo_production(masks, cameras, projectors)
    stage = SimulatedStage(production, [[Move(right_mm=APART_MM * (mask - (masks - 1) / 2))] for mask in range(masks)])
    engine = Engine(production)
    tracking = TrackingWorker(TrackingSetup.of(production, engine))
    pacer = FootagePacer(production.rig.latency_ms)
    commands = CommandQueue(pacer.now)
    commands.post("script", Command(Verb.GO))
    rows = []
    with closing(open_offscreen()):
        outputs = [Offscreen(projector.lens.size) for projector in production.rig.projectors]
        display = Display(production, [load_surface(mask) for mask in production.masks], outputs)
        display.save_time_in_software()
        loop = FrameLoop(engine, pacer, display, commands=commands)
        for frame in range(WARM_UP + frames):
            filmed = list(stage.film_until(frame / FPS))
            pacer.go_to(frame / FPS)
            began = time.process_time()
            for camera, stamp, picture in filmed:
                tracking.track(stamp, picture, camera)
            tracked = time.process_time()
            clock = time.perf_counter()
            loop.step()
            spans = tracked - began, time.process_time() - tracked, time.perf_counter() - clock
            if frame >= WARM_UP and all(each.track and each.track.state == "tracked" for each in engine.performers):
                rows.append(spans)
    if len(rows) < LEAST_TRACKED * frames:
        sys.exit(f"{masks} masks and {cameras} cameras: all were tracked in only {len(rows)} of {frames} frames")
    return Cost(*(1000 * np.median(rows, axis=0)).tolist())


def print_table(frames: int) -> None:
    print("| Masks | " + " | ".join(f"Tracking, {cameras} | Drawing, {beams}" for cameras, beams in RIGS) + " |")
    print("|---" * (1 + 2 * len(RIGS)) + "|")
    for masks in range(1, MOST_MASKS + 1):
        costs = [measure(masks, *rig, frames) for rig in RIGS]
        cells = " | ".join(f"{cost.tracking:.2f} | {cost.drawing:.1f}" for cost in costs)
        print(f"| {masks} | {cells} |", flush=True)


def compare_with(command: str) -> bool:
    """Ours is measured before and after, because a machine's speed drifts."""
    with tempfile.TemporaryDirectory() as scratch:
        release = Contender([str(Path(command).absolute())], Path(scratch, "other"), None)
        release.folder.mkdir()
        release.call("init", ".")
        before = measure(2, 1, 1, FRAMES).drawing_by_clock
        theirs = release.bench()["frame_ms"]
    ours = (before + measure(2, 1, 1, FRAMES).drawing_by_clock) / 2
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
