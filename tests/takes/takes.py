"""Takes made without a live show, with a known truth."""

from contextlib import contextmanager

import numpy as np

from stage.app.loading import load_production
from stage.app.take_loading import TakeChanges, open_player
from stage.cues import parse_text
from stage.engine import Engine
from stage.production.settings import read_settings
from stage.production.template import make_production
from stage.simulator.simulated_stage import SimulatedStage
from stage.takes.recorder import Recorder
from stage.takes.take import Take
from stage.tracking import SpotFinder

RATE, FPS = 16_000, 30
COMMANDS = {3: "/go", 20: "/expression/happy", 45: "/go", 50: "/go", 75: "/gesture/wink", 110: "/cue/5/start"}
COMMANDS |= {frame: f"/mood/pleasure {frame / 100}" for frame in range(60, 72)}


def production_in(folder, show="shows/example.yaml", changes=()):
    if not (folder / "config.yaml").exists():
        make_production(folder)
    return load_production(read_settings(folder / "config.yaml", changes), folder, folder / show, simulated=True)[0]


def record(folder, production, seconds=5, commands=COMMANDS):
    """The mask is hidden from 2 to 2.6 s, LED 4 never lights, and a tone sounds from 1 to 1.5 s."""
    engine, simulated = Engine(production), SimulatedStage(production)
    simulated.camera._hidden = lambda t: range(len(production.mask.leds)) if 2 <= t < 2.6 else [3]
    finder, recorder = SpotFinder(production.settings.tracking, None), Recorder(folder, production, simulated=True)
    recorder.begin(0, engine.director.place(0))
    with recorder:
        for frame in range(seconds * FPS + 1):
            t, picture = frame / FPS, simulated.camera.expose(frame / FPS)
            recorder.saw(engine.see_frame(0, t, finder.find(picture, engine.tracker.window(t))), picture)
            times = np.arange(round((t - 1 / FPS) * RATE), round(t * RATE))[:, None] / RATE
            sound = (0.4 * np.sin(2 * np.pi * 300 * times) * ((times >= 1) & (times < 1.5))).astype(np.float32)
            recorder.heard(t, sound, RATE, engine.hear(t, sound, RATE))
            if frame in commands:
                recorder.obeyed(t, "osc", parse_text(commands[frame]))
            recorder.drew(t, t + 0.03)
    return recorder


@contextmanager
def playing(folder, own_folder=None, **trial):
    own_folder = own_folder or folder.parent
    config = own_folder / "config.yaml"
    with Take(folder) as take:
        settings = read_settings(config if config.exists() else None, trial.get("settings", ()))
        yield open_player(take, settings, own_folder, TakeChanges(**trial))
