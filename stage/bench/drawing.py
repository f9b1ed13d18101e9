"""Times the drawing thread's work for one frame, on the simulated stage's rig at 1280x720."""

import time
from collections import defaultdict
from itertools import pairwise
from pathlib import Path

from stage.app.loading import load_production
from stage.cues import Command, Verb
from stage.engine import Engine
from stage.production.calibration.surface import load_surface
from stage.production.settings import Settings
from stage.production.template import template_folder
from stage.projection.context import open_offscreen
from stage.simulator.simulated_stage import SimulatedStage
from stage.tracking import SpotFinder

FRAMES, WARM_UP, FPS = 300, 20, 60
STAGES = ("cues and animation", "face pass", "mask pass")


def measure() -> dict[str, list[float]]:
    """Milliseconds for each stage of each frame of the demo show, and for the whole frame."""
    window = open_offscreen()
    from stage.projection.outputs import Offscreen
    from stage.projection.painter import Painter

    template = template_folder()
    settings = Settings.model_validate({"rig": Path("none")}, context={"folder": template})
    production, _ = load_production(settings, template / "shows", template / "shows/demo.yaml", simulated=True)
    engine, theatre, finder = Engine(production), SimulatedStage(production), SpotFinder(settings.tracking, None)
    mask, projector = production.mask, production.rig.projector
    painter = Painter(production.repertoire, load_surface(mask), mask.anchors, projector, settings.projector)
    output, times = Offscreen(projector.size), defaultdict(list)
    engine.obey(0, "script", Command(Verb.GO))
    for frame in range(WARM_UP + FRAMES):
        t = frame / FPS
        engine.see(t, finder.find(theatre.camera.expose(t), engine.tracker.window(t)))
        marks = [time.perf_counter()]
        engine.advance(t)
        visage = engine.visage()
        marks.append(time.perf_counter())
        painter.paint_face(visage)
        output.present()
        marks.append(time.perf_counter())
        output.begin()
        picture = engine.picture(visage, t + production.rig.latency_ms / 1000)
        painter.paint_mask(picture.aim, picture.brightness)
        output.present()
        marks.append(time.perf_counter())
        for stage, (start, end) in [*zip(STAGES, pairwise(marks), strict=True), ("frame", (marks[0], marks[-1]))]:
            times[stage].append(1000 * (end - start))
    window.close()
    return {stage: values[WARM_UP:] for stage, values in times.items()}
