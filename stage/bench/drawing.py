"""Times the show's own frame loop, on the simulated stage's rig at 1280x720."""

import time
from collections import defaultdict
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from stage.app.loading import load_production
from stage.cues import Command, Verb
from stage.engine import Engine, Picture
from stage.face import Repertoire, Visage
from stage.production.calibration.surface import load_surface
from stage.production.settings import Settings
from stage.production.template import template_folder
from stage.projection.bindings import gl
from stage.projection.context import open_offscreen
from stage.projection.outputs import Offscreen
from stage.runtime.command_queue import CommandQueue
from stage.runtime.display import Display
from stage.runtime.frame_loop import FrameLoop
from stage.runtime.pacing import FootagePacer
from stage.runtime.tracking_worker import TrackingSetup, TrackingWorker
from stage.simulator.simulated_stage import SimulatedStage
from stage.tracking import SpotFinder

FRAMES, WARM_UP, FPS = 300, 20, 60


class _TimedDisplay(Display):
    """Notes when each pass ends. It waits for the face pass, which a graphics card would finish later."""

    face_start = face_end = mask_end = 0.0

    def draw_faces(self, visages: Sequence[Visage], repertoire: Repertoire) -> None:
        self.face_start = time.perf_counter()
        super().draw_faces(visages, repertoire)
        gl.glFinish()
        self.face_end = time.perf_counter()

    def draw_masks(self, pictures: Sequence[Picture]) -> None:
        super().draw_masks(pictures)
        self.mask_end = time.perf_counter()


def measure(frames: int = FRAMES) -> dict[str, list[float]]:
    """Milliseconds for each stage of each frame of the demo show, and for the whole frame."""
    template = template_folder()
    settings = Settings.model_validate({"rig": Path("none")}, context={"folder": template})
    production, _ = load_production(settings, template / "shows", template / "shows/demo.yaml", simulated=True)
    engine = Engine(production)
    camera = SimulatedStage(production).camera
    tracking = TrackingWorker(TrackingSetup([SpotFinder(settings.tracking, None)], engine))
    pacer = FootagePacer(production.rig.latency_ms)
    commands = CommandQueue(pacer.now)
    commands.post("script", Command(Verb.GO))
    times = defaultdict(list)
    with closing(open_offscreen()):
        display = _TimedDisplay(production, [load_surface(production.mask)], [Offscreen(production.rig.projector.size)])
        display.save_time_in_software()
        loop = FrameLoop(engine, pacer, display, commands=commands)
        for frame in range(WARM_UP + frames):
            t = frame / FPS
            tracking.track(t, camera.expose(t))
            pacer.go_to(t)
            start = time.perf_counter()
            loop.step()
            end = time.perf_counter()
            times["cues and animation"].append(display.face_start - start)
            times["face pass"].append(display.face_end - display.face_start)
            times["mask pass"].append(display.mask_end - display.face_end)
            times["frame"].append(end - start)
    return {stage: [1000 * seconds for seconds in values[WARM_UP:]] for stage, values in times.items()}
