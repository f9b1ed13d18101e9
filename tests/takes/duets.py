"""A take of two masks, two cameras and two projectors, with a known truth."""

from dataclasses import replace

import numpy as np

from stage.cues import parse_text
from stage.engine import Engine
from stage.geometry import Pose
from stage.production.calibration.rig import RigCamera, RigProjector, write_rig
from stage.production.settings import Settings
from stage.puppet import Pull
from stage.simulator.simulated_stage import lend_rig
from stage.takes.recorder import Recorder
from stage.takes.tables import CueTable, PoseTable
from stage.tracking import Spots
from tests.ensembles import ensemble_in

RATE, FPS, SIDE_FPS, SIDE_DELAY_S, SECONDS = 16_000, 30, 25, 0.05, 5
CONFIG = """masks: {anna: , ben: {face: old}}
camera: {fps: 30}
cameras: {side: {fps: 25}}
projector: {fps: 30}
projectors: {side: {brightness: 0.5}}"""
CUES = """[
  {cue: 1, masks: {anna: {gaze: ben}, ben: {expression: fear, audio: shows/lines/welcome.ogg}}},
  {cue: 2, mask: anna, expression: anger, gesture: wink},
  {cue: 3, face: noh}]"""
COMMANDS = {6: "/go", 30: "/swap", 45: "/go", 60: "/mask/ben/mood/pleasure 0.5", 130: "/go"}
HIDDEN = 2, 2.8  # the actor on the left, who is ben after the swap
UNPLUGGED = 3.2, 4  # the side camera


def truth(actor, t):
    """The first actor is on the camera's left."""
    position = [400 * actor - 200 + 40 * np.sin(2 * t + actor), 20 * np.sin(3 * t), 1600]
    return Pose.from_vectors([0, 0.2 * np.sin(t + actor), 0], position) @ Pose.from_vectors([np.pi, 0, 0], [0, 0, 0])


def duet_in(folder, changes=()):
    rig = lend_rig(Settings.model_validate({}))[0]
    side = Pose.from_vectors([0, 0.25, 0], [-400, 0, 50])
    camera = RigCamera("side", replace(rig.camera, camera_to_lens=side), 1000 * SIDE_DELAY_S)
    projector = RigProjector("side", replace(rig.projector, camera_to_lens=side), rig.latency_ms + 40)
    path = folder.with_name("rig.yaml")
    write_rig(path, replace(rig, other_cameras=(camera,), other_projectors=(projector,)))
    return ensemble_in(folder, CUES, f"{CONFIG}\nrig: ../{path.name}", changes)


def spots_seen(production, camera, t, random):
    """The side camera sees only the actor on the left."""
    actors = [*([] if HIDDEN[0] <= t < HIDDEN[1] else [0]), *([] if camera else [1])]
    if not actors:
        return Spots()
    leds = np.concatenate([truth(actor, t).apply(production.mask.leds) for actor in actors])
    pixels = production.rig.cameras[camera].lens.pixels(leds) + random.normal(0, 0.05, (len(leds), 2))
    return Spots(np.column_stack([pixels, np.full(len(leds), 2)]))


def record_duet(folder, production):
    """Anna sounds a tone from 0.5 to 1 s, and ben from 3 to 3.5 s. The live tables are written beside the take."""
    engine, random = Engine(production), np.random.default_rng(1)
    side_times = [t for t in np.arange(0.011, SECONDS, 1 / SIDE_FPS).tolist() if not UNPLUGGED[0] <= t < UNPLUGGED[1]]
    poses = PoseTable(folder.with_name("poses.csv"), production.rig.latency_ms, masks=production.mask_names)
    with Recorder(folder, production, True) as recorder, poses, CueTable(folder.with_name("cues.csv")) as cues:
        recorder.begin(0, engine.director.place(0))
        for step in range(SECONDS * FPS + 1):
            t = step / FPS
            arrived = [(0, t, t)]
            while side_times and side_times[0] + SIDE_DELAY_S <= t:
                arrived.insert(-1, (1, side_times[0], side_times.pop(0) + SIDE_DELAY_S))
            for camera, exposed_t, stamp in arrived:
                frame = engine.see_frame(camera, stamp, spots_seen(production, camera, exposed_t, random))
                poses.add_frame(frame)
                recorder.saw(frame, np.full((480, 640), 50 + 100 * camera, np.uint8))
            times = np.arange(round((t - 1 / FPS) * RATE), round(t * RATE))[:, None] / RATE
            sounding = (times >= [0.5, 3]) & (times < [1, 3.5])
            sound = (0.4 * np.sin(2 * np.pi * 300 * times) * sounding).astype(np.float32)
            if step == 120:
                engine.performers[1].pull("phone", Pull.after(None, t, np.full(52, 0.5), np.zeros(6)))
            happenings = []
            if step in COMMANDS:
                happenings = engine.obey(t, "osc", parse_text(COMMANDS[step]))
                recorder.obeyed(t, "osc", parse_text(COMMANDS[step]))
            for happening in happenings + engine.advance(t):
                cues.add(happening)
            for mask, performer in enumerate(engine.performers):
                recorder.heard(t, sound, RATE, performer.hear(t, sound, RATE), mask)
                recorder.pulled(t, performer.pulls, mask)
            recorder.drew(t, t + 0.03)
    return folder
