"""Prints the error tables of docs/tracking.md. The footage is the simulator's; the head motion is recorded.

usage: python -m tools.measure_tracking FOLDER_OF_MOTION_CSV
"""

import sys
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from filterpy.gh import GHFilter

from stage.bench.trial import Trial, TrialResult, domed_mask, miss_mm, plain_rig, rms, scattered_lights
from stage.geometry import Floats, Pose
from stage.production.calibration.mask import Mask, read_mask
from stage.production.calibration.rig import Marks
from stage.production.settings.tracking import TrackingSettings
from stage.production.template import template_folder
from stage.simulator.film import LedCamera, Surroundings
from stage.simulator.kits import all_kits
from stage.simulator.motion import DISTANCE_MM, Motion, lifelike, recorded
from stage.simulator.scene import set_scene

SECONDS, FPS, SETTLED_FRAMES = 15, 60, 15
TIMES = np.arange(SECONDS * FPS) / FPS
GAINS = [(g, h) for g in (0.3, 0.6, 0.85, 1.0) for h in (0.05, 0.2, 0.5, 0.75, 1.0, 1.25)]
# The predictor's constants were fitted on these clips, so no figure is taken from them.
FITTED_CLIPS = (
    "act_laugh_14_19",
    "act_wash_02_10",
    "fast_dance_94_01",
    "fast_dance_indian04",
    "quiet_signals_1",
    "quiet_signals_2",
)
KINDS = {"Standing": "quiet", "Acting": "act", "Dancing": "fast_dance"}  # by the start of a clip's name
KIT_DISTANCE_MM = 2500
MASK, RIG = domed_mask(8, 1), plain_rig()


def row(*cells: object) -> None:
    print(
        "| " + " | ".join(f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells) + " |", flush=True
    )


def heading(*names: str) -> None:
    print()
    row(*names)
    print("|---" * len(names) + "|")


def plain_errors(trial: Trial, outcome: TrialResult) -> tuple[float, float]:
    """Of each frame's own pose: unpredicted, and through the best constant-velocity filter in hindsight."""
    camera, projector, latency_s = trial.rig.camera, trial.rig.projector, trial.rig.latency_ms / 1000
    solved = []
    for track in outcome.tracks:
        known, truth = track.identities >= 0, trial.motion(track.t)
        start = truth.rotation_vector.reshape(3, 1), truth.position.reshape(3, 1).copy()
        leds, spots = trial.mask.leds[track.identities[known]], track.spots.xy[known]
        vectors = cv2.solvePnPRefineLM(leds, spots, camera.matrix, camera.distortion, *start)
        solved.append(Pose.from_vectors(*vectors).apply(trial.mask.anchors))
    later = np.array([trial.motion(t + latency_s).apply(trial.mask.anchors) for t in TIMES])

    def error(anchors: Floats) -> float:
        return rms(miss_mm(projector, projector.pixels(anchors), later)[SETTLED_FRAMES:])

    def filtered(g: float, h: float) -> Floats:
        gh = GHFilter(solved[0], np.zeros_like(solved[0]), 1 / FPS, g, h)
        return np.array([place + latency_s * speed for place, speed in map(gh.update, solved)])

    return error(np.array(solved)), min(error(filtered(g, h)) for g, h in GAINS)


def prediction(motions: dict[str, Motion]) -> None:
    heading("Motion", "No prediction", "Constant velocity", "hypermask", "hypermask, p95")
    for name, motion in motions.items():
        trial = Trial(MASK, RIG, motion)
        outcome = trial.run(LedCamera(MASK, RIG.camera, motion, 1), TIMES)
        errors = outcome.light_mm[SETTLED_FRAMES:]
        row(name, *plain_errors(trial, outcome), rms(errors), float(np.percentile(errors, 95)))


def on_stage(kit: str, motion: Motion, **stage: Any) -> TrialResult:
    """With the built-in mask."""
    mask = read_mask(template_folder() / "calibration/mask.yaml")
    stage.setdefault("distance_mm", KIT_DISTANCE_MM)
    scene = set_scene(kit, mask, acting=motion, **stage)
    return Trial.of(scene).run(scene.camera, scene.times(SECONDS))


def kits(clips: dict[str, Motion]) -> None:
    heading("Kit", "Latency, ms", *KINDS)
    for name, kit in all_kits().items():
        errors = {clip: on_stage(name, motion).light_mm[SETTLED_FRAMES:] for clip, motion in clips.items()}
        by_kind = [[each for clip, each in errors.items() if clip.startswith(start)] for start in KINDS.values()]
        row(name, round(kit.latency_ms), *(rms(np.array(each)) if each else "" for each in by_kind))


def stages(motion: Motion) -> None:
    lamps = Surroundings(lamps=1, lamps_up_s=1, sequins=40)
    changes: dict[str, dict[str, Any]] = {
        "As above": {},
        "6.5 m away, so that spots touch": {"distance_mm": 6500},
        "Overexposed eight times, and streaked": {"exposure_ms": 16},
        "A cue to a full tungsten wash, and 40 sequins": {"surroundings": lamps},
        "Beside a mirror": {"surroundings": Surroundings(mirror_mm=500)},
        "Walking over 1.5 m": {"travel_mm": 1500},
    }
    heading("Stage", "Tracked", "Pose", "Light")
    for name, stage in changes.items():
        summary(name, on_stage("webcam", motion, **stage))


def summary(name: str, outcome: TrialResult) -> None:
    tracked = f"{100 * np.mean(outcome.states == 'tracked'):.1f}%"
    row(name, tracked, rms(outcome.now_mm), rms(outcome.light_mm[SETTLED_FRAMES:]))


def conditions(motion: Motion) -> None:
    def hand(t: float) -> list[int]:
        return [(int(t) + led) % 8 for led in range(4)] if t % 1 > 0.6 else []

    def report(name: str, mask: Mask = MASK, times: Floats = TIMES, latency_ms: float = 40, busy: bool = False) -> None:
        rig = plain_rig(latency_ms=latency_ms)
        strays = scattered_lights(8 * busy, rig.camera.size, 1, swinging=2)
        camera = LedCamera(mask, rig.camera, motion, 1, hidden=hand if busy else None, strays=strays)
        summary(name, Trial(mask, rig, motion).run(camera, times))

    random = np.random.default_rng(1)
    heading("Condition", "Tracked", "Pose", "Light")
    report("As above")
    report("5 LEDs", domed_mask(5, 1))
    report("5 LEDs on a flat mask", Mask(domed_mask(5, 1).leds * [1, 1, 0] - [0, 0, 20], MASK.anchors))
    report("16 LEDs", domed_mask(16, 1))
    report("A hand over 4 LEDs, and 8 other lights", busy=True)
    uneven = (TIMES + random.uniform(0, 0.008, len(TIMES)))[random.random(len(TIMES)) > 0.2]
    report("8 ms of jitter, and a fifth of the frames dropped", times=uneven)
    for fps in (15, 30, 120):
        report(f"{fps} fps", times=np.arange(SECONDS * fps) / fps)
    for latency_ms in (20, 80):
        report(f"{latency_ms} ms of latency", latency_ms=latency_ms)


def quick_method() -> None:
    """Marks at the corners of the acting area, the usual guess at the lens, and a performer off the marks' plane."""
    corners = np.array([[x, y, DISTANCE_MM] for x in (-250, 250) for y in (-150, 150)])
    settings, acting = TrackingSettings(method="homography"), lifelike(1)
    offsets_mm = (0, 50, 200)
    heading("Lenses apart", *(f"{offset} mm off the plane" for offset in offsets_mm))
    for apart_mm in (30, 100, 250):
        rig = plain_rig(projector_at_mm=(0, apart_mm, 0))
        marks = Marks(rig.camera.size, rig.projector.size, rig.camera.pixels(corners), rig.projector.pixels(corners))
        errors = []
        for offset in offsets_mm:

            def motion(t: float, depth: float = DISTANCE_MM + offset) -> Pose:
                pose = acting(t)
                return Pose(pose.rotation, np.append(pose.position[:2], depth))

            camera = LedCamera(MASK, rig.camera, motion, 1)
            errors.append(rms(Trial(MASK, rig, motion).run(camera, TIMES[::2], settings, told_rig=marks.rig()).now_mm))
        row(f"{apart_mm} mm", *errors)


def main() -> None:
    paths = [path for folder in sys.argv[1:] for path in sorted(Path(folder).glob("*.csv"))]
    clips = {path.stem: recorded(path) for path in paths if path.stem not in FITTED_CLIPS}
    if not clips:
        sys.exit(__doc__)
    acting = clips.get("act_washwindow") or next(iter(clips.values()))
    cv2.setNumThreads(1)
    kits(clips)
    stages(acting)
    prediction({"still": lifelike(1, 0), **clips})
    conditions(acting)
    quick_method()


if __name__ == "__main__":
    main()
