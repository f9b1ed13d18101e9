"""Compares the answers of `hypermask plan` with whole simulated shows, on seeds that the plan did not use.

usage: python tools/check_plan.py [SECONDS]
"""

import sys
from pathlib import Path

import numpy as np

from stage.app.inputs import LiveTracking
from stage.app.loading import load_production
from stage.bench.trial import miss_mm, rms
from stage.engine import Engine
from stage.planning.probe import OFF_THE_FACE_MM, Probe
from stage.planning.proposal import in_picture
from stage.planning.request import PlanRequest, propose
from stage.planning.survey import survey
from stage.production.settings import Settings
from stage.runtime.latency import light_after_exposure
from stage.simulator.scene import when_lit
from stage.simulator.simulated_stage import SimulatedStage, chosen_acting

NOWHERE = Path("no production")
SEEDS, SETTLING_S = (11, 12), 1.0
CASES = (  # kit, distance, width, lamps
    ("global-shutter", 4000, 2000, 0),
    ("global-shutter", 7000, 3000, 0),
    ("webcam", 3000, 2000, 0),
    ("webcam", 3000, 1500, 1),
    ("cheapest", 2000, 800, 0),
    ("cheapest", 5000, 2000, 0),
)


def settings_for(seed: int, **simulator: object) -> Settings:
    return Settings.model_validate({"seed": seed, "simulator": simulator}, context={"folder": NOWHERE})


def whole_show(settings: Settings, seconds: float) -> list[float]:
    """The miss in each frame, through the show's own engine and exposure control. NaN where the face is not on."""
    production = load_production(settings, NOWHERE, None, simulated=True)[0]
    engine = Engine(production)
    stage = SimulatedStage(production)
    tracking = LiveTracking(production, engine, stage)
    projector = production.rig.projector
    anchors = production.mask.anchors
    misses = []
    for t in np.arange(0, seconds, 1 / production.settings.camera.fps).tolist():
        tracking.film_simulated_frame(t)
        t_light = light_after_exposure(t, production.rig.latency_ms)
        aim = engine.track.aim(t_light) if engine.track else None
        truth = when_lit(projector, stage.motion, anchors, t_light)
        miss = np.nan
        if aim and in_picture(projector, truth).all():
            miss = rms(miss_mm(projector, projector.pixels(aim.pose.apply(anchors)), truth))
        if t >= SETTLING_S:
            misses.append(miss if miss < OFF_THE_FACE_MM else np.nan)
    return misses


def figures(share: float, error_mm: float) -> str:
    return f"{share:.0%}, {error_mm:.1f} mm" if share else "nowhere"


def main(seconds: float) -> None:
    print("| Kit | Distance | Area | Lamps | The plan | The shows |\n|---|---|---|---|---|---|")
    for kit, distance, width, lamps in CASES:
        settings = settings_for(1)
        request = PlanRequest(kit, distance_mm=distance, width_mm=width, depth_mm=width / 2, lamps=lamps)
        proposal = propose(request, settings, NOWHERE)
        planned = survey(proposal, Probe(chosen_acting(settings, proposal.kit), proposal.mask.anchors, settings.seed))
        stage = {"kit": kit, "distance_mm": distance, "travel_mm": width, "lamps": lamps}
        misses = np.concatenate([whole_show(settings_for(seed, **stage), seconds) for seed in SEEDS])
        share = float(np.isfinite(misses).mean())
        print(
            f"| {kit} | {distance / 1000:g} m | {width / 1000:g} x {width / 2000:g} m | {lamps} "
            f"| {figures(planned.share, planned.error_mm)} | {figures(share, rms(misses) if share else 0)} |",
            flush=True,
        )


if __name__ == "__main__":
    main(float(sys.argv[1]) if len(sys.argv) > 1 else 20)
