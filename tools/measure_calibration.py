"""Runs the wizard on practice stages with an imperfect technician, and reports against each stage's true rig.

usage: python -m tools.measure_calibration [--rigs N] [--first-seed N] [--readout MS]
"""

import argparse
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.distance import pdist

from stage.calibration.solvers.camera_solution import solve_camera
from stage.calibration.wizard.calibration_stage import Instruction
from stage.calibration.wizard.practice_production import RULER_MM
from stage.calibration.wizard.simulated_performer import WAVE_S, SimulatedPerformer, random_rig
from stage.production.calibration.mask import ANCHORS, read_mask
from stage.production.settings import read_settings
from stage.production.settings.tracking import TrackingSettings
from stage.production.template import template_folder
from stage.projection import context
from stage.simulator.film import LedCamera
from stage.tracking import SpotFinder

AIM_PX = 0.7
State = dict[str, Any]


def walk(seed: int, config: Path) -> dict[str, float]:
    from stage.calibration.wizard.launch import WizardOptions, open_wizard

    random, figures = np.random.default_rng(seed), {}
    with ExitStack() as stack:
        settings = read_settings(config, [f"seed={seed}"])
        wizard = open_wizard(
            stack, settings, config, WizardOptions(simulate=True, headless=True, speed=100, step="mask")
        )

        def do(verb: str, **values: object) -> State:
            wizard.commands.append({"do": verb, **values})
            wizard.tick()
            return wizard.state

        def wait(wanted: Callable[[State], object]) -> State:
            wizard.tick()
            while not wanted(wizard.state):
                wizard.tick()
            return wizard.state

        def mark() -> list[float]:
            """How far from its feature each crosshair began, in millimetres."""
            starts: list[float] = []
            while wizard.state["step"] == "projector" and len(starts) < 16:
                state = wait(lambda state: state["truth"]["arrived"] and state["now"]["can_mark"])
                wanted = np.array(state["truth"]["anchors"][ANCHORS.index(state["now"]["anchor"])])
                starts.append(
                    float(np.linalg.norm(wanted - state["now"]["crosshair"][:2]) * state["truth"]["pixel_mm"])
                )
                x, y = (wanted + random.normal(0, AIM_PX, 2)).tolist()
                do("aim", x=x, y=y)
                do("mark")
            return starts

        def lag_at(ms: float) -> float:
            do("latency", ms=ms)
            return float(wait(lambda state: state["truth"]["arrived"] and state["truth"]["lag_mm"])["truth"]["lag_mm"])

        wait(lambda state: state["now"]["mode"] != "wave")
        figures["waving, s"] = wizard.stage.now()
        wait(lambda state: state["now"].get("mode") not in ("solve", "sweep"))
        figures["readout's error, ms"] = wizard.job.camera_solution.camera.scan_ms - random_rig(seed).camera.scan_ms
        do("go", step="projector")
        starts = mark()
        figures |= {"marks": len(starts), "crosshair's start from mark 7 on, mm": float(np.median(starts[6:]))}
        do("go", step="latency")
        early, late = lag_at(30), lag_at(80)
        figures["latency's error, ms"] = 30 + 50 * early / (early - late) - random_rig(seed).latency_ms
        figures["error that it expects, mm"] = do("go", step="check")["now"]["figures"]["expected_mm"]
        figures["true error, mm"] = do("save")["truth"]["error_mm"]
        do("bump")
        do("touch_up")
        figures["marks of a touch-up"] = len(mark())
        figures["true error after a bump and a touch-up, mm"] = wizard.state["truth"]["error_mm"]
    return figures


def wave(seed: int, readout_ms: float) -> dict[str, float]:
    """Step 2 alone, at 30 fps, through a camera with this readout."""
    mask, rig = read_mask(template_folder() / "calibration/mask.yaml"), random_rig(seed)
    true = replace(rig.camera, scan_ms=readout_ms)
    performer = SimulatedPerformer(mask.anchors.mean(0))
    performer.obey(0, Instruction("wave"), rig)
    camera, finder = LedCamera(mask, true, performer, seed), SpotFinder(TrackingSettings(), None)
    frames = [(t, finder.find(camera.expose(t))) for t in np.arange(0, WAVE_S, 1 / 30).tolist()]
    ruler = replace(mask, leds=mask.leds + np.random.default_rng(seed).normal(0, RULER_MM, mask.leds.shape))
    found = solve_camera(frames, ruler, true.size)
    gaps, true_gaps = pdist(found.mask.leds), pdist(mask.leds)
    scale = (gaps @ true_gaps) / (gaps @ gaps)  # which only the ruler can fix
    return {
        "readout's error, ms": abs(found.camera.scan_ms - readout_ms) if found.readout_measured else np.nan,
        "focal length's error, %": 100 * abs(found.camera.matrix[0, 0] / true.matrix[0, 0] - 1),
        "worst error between two LEDs, mm": float(np.abs(scale * gaps - true_gaps).max()),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rigs", type=int, default=12)
    parser.add_argument("--first-seed", type=int, default=101)
    parser.add_argument("--readout", type=float, metavar="MS", help="only the waving, with this readout")
    given = parser.parse_args()
    seeds = range(given.first_seed, given.first_seed + given.rigs)
    if given.readout is not None:
        runs = [wave(seed, given.readout) for seed in seeds]
    else:
        context.start(headless=True)
        with tempfile.TemporaryDirectory() as folder:
            (config := Path(folder) / "config.yaml").touch()
            runs = [walk(seed, config) for seed in seeds]
    print(f"{'':44}{'least':>8}{'median':>8}{'most':>8}")
    for name in runs[0]:
        print(f"{name:44}" + "".join(f"{n:8.2f}" for n in np.percentile([run[name] for run in runs], [0, 50, 100])))


if __name__ == "__main__":
    main()
