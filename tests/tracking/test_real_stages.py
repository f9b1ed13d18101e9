"""The tracker on the simulator's footage of cheap gear, distance and lamps."""

from dataclasses import replace

import numpy as np
import pytest

from stage.bench.trial import Trial, domed_mask, plain_rig, rms
from stage.simulator.film import Surroundings
from stage.simulator.scene import set_scene
from tests.tracking.scenes import facing, follow

MASK = domed_mask(10, 4)


@pytest.mark.parametrize(
    "stage",
    [
        {"distance_mm": 3000, "surroundings": Surroundings(lamps=1, lamps_up_s=-0.3, sequins=40)},
        {"distance_mm": 6000},
        {"distance_mm": 3000, "exposure_ms": 16},
    ],
    ids=["a lighting cue, and sequins", "so far that spots touch", "overexposed and streaked"],
)
def test_the_face_stays_on(stage):
    scene = set_scene("webcam", MASK, seed=5, **stage)
    outcome = Trial.of(scene).run(scene.camera, scene.times(0.8))
    assert (outcome.states[3:] == "tracked").all()
    assert rms(outcome.now_mm) < 1
    assert np.nanmax(outcome.now_mm) < 4


@pytest.mark.parametrize(("readout_ms", "scanout_ms"), [(28, 0), (-28, 0), (0, 16), (15, -16)])
def test_each_row_is_taken_at_its_own_time(readout_ms, scanout_ms):
    def crossing(t):
        return facing(10, 5, 0, (600 * t - 200, -220, 1500))

    plain = plain_rig()
    rig = replace(
        plain, camera=replace(plain.camera, scan_ms=readout_ms), projector=replace(plain.projector, scan_ms=scanout_ms)
    )
    told, untold = (follow(crossing, 0.6, rig=rig, told={"told_rig": each}) for each in (rig, plain))
    assert rms(told.now_mm[15:]) < 0.2
    assert rms(told.light_mm[15:]) < 0.6
    assert rms(untold.light_mm[15:]) > 2.5
