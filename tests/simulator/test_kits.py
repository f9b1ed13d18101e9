from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from stage.app.inputs import LiveTracking
from stage.app.loading import load_production
from stage.bench.trial import Trial, plain_rig, rms
from stage.engine import Engine
from stage.errors import UserError
from stage.production.calibration.rig import write_rig
from stage.production.settings import read_settings
from stage.production.template import make_production
from stage.simulator.kits import all_kits, find_kit
from stage.simulator.motion import lifelike
from stage.simulator.scene import set_scene
from stage.simulator.simulated_stage import SimulatedStage
from tests.tracking.scenes import MASK, facing


def production_with(folder, *changes):
    if not (folder / "config.yaml").exists():
        make_production(folder)
    return load_production(read_settings(folder / "config.yaml", changes), folder, None, simulated=True)[0]


@pytest.mark.parametrize("name", all_kits())
def test_each_kit_is_aimed_at_the_performer_and_tracks_there(name):
    scene = set_scene(name, MASK, distance_mm=3000)
    for lens in (scene.rig.camera, scene.rig.projector):
        assert lens.pixels(np.array([0, 0, 3000.0])) / lens.size == pytest.approx((0.5, 0.5), abs=0.02)
    outcome = Trial.of(scene).run(scene.camera, scene.times(0.5))
    assert outcome.states[-1] == "tracked"
    assert rms(outcome.now_mm) < 3


def test_a_kits_name_is_forgiving_and_a_wrong_one_gets_a_cure():
    assert find_kit("Global Shutter").camera.readout_ms == 0
    with pytest.raises(UserError, match="did you mean webcam"):
        find_kit("webcan")


def test_a_travelling_performer_covers_the_area_at_a_walking_pace_and_loops():
    motion = set_scene("ideal", MASK, distance_mm=5000, travel_mm=3000, acting=lifelike(1, 0)).motion
    places = np.array([motion(t).position for t in np.arange(0, 190, 0.1)])
    assert (np.abs(places - (0, 0, 5000)).max(0) <= (1500, 20, 750)).all()
    assert (np.ptp(places, axis=0)[[0, 2]] > (2500, 1200)).all()
    assert 900 < np.linalg.norm(np.diff(places, axis=0), axis=1).max() / 0.1 < 1400


def test_a_lent_kit_sets_the_rate_and_a_productions_own_rig_wins(tmp_path):
    lent = production_with(tmp_path, "simulator.kit=cheapest", "simulator.scanout_ms=-16")
    assert (lent.settings.camera.fps, lent.rig.camera.scan_ms, lent.rig.projector.scan_ms) == (30, 28, -16)
    write_rig(tmp_path / "calibration/rig.yaml", plain_rig((320, 240), latency_ms=55))
    own = production_with(tmp_path, "simulator.kit=cheapest", "simulator.distance_mm=4000")
    stage = SimulatedStage(own)
    assert (own.settings.camera.fps, own.rig.latency_ms, stage.camera.expose(0).shape) == (60, 55, (240, 320))
    assert stage.motion(0).position[2] == pytest.approx(4000, abs=100)


@pytest.mark.parametrize("scanout_ms", [16, -16])
def test_the_light_is_judged_when_the_projectors_row_reaches_the_face(tmp_path, scanout_ms):
    production = production_with(tmp_path)
    rig = plain_rig(projector_at_mm=(0, 0, 0))
    stage = SimulatedStage(replace(production, rig=replace(rig, projector=replace(rig.projector, scan_ms=scanout_ms))))
    (actor,) = stage.actors
    actor.motion = lambda t: facing(at=(1000 * (t - 1), -200, 1500))
    row = 359.5 + 1750 * (-200 + 2.5) / 1500  # of the middle of the anchors
    lit = actor.motion(1 + scanout_ms / 1000 * (row / 720 - 0.5))
    picture = SimpleNamespace(aim=SimpleNamespace(pose=lit), track=SimpleNamespace(pose=actor.motion(1)))
    assert stage.receive([picture], 1)[0].position == pytest.approx(lit.position, abs=0.1)
    assert actor.unpredicted.rms_mm == pytest.approx(5.2, abs=0.2)
    assert actor.predicted.rms_mm == pytest.approx(0.8, abs=0.1)  # the eyes are lit before or after the mouth


def test_the_exposure_follows_lamps_that_would_drown_the_leds(tmp_path):
    production = production_with(tmp_path, "simulator.distance_mm=3000", "simulator.lamps=2.5", "camera.fps=20")
    stage = SimulatedStage(production)
    tracking = LiveTracking(production, Engine(production), stage)
    before = (stage.camera.expose(0) == 255).sum()
    for t in np.arange(0, 1.7, 0.05):
        tracking.film_simulated_frame(t)
    assert (stage.camera.expose(0) == 255).sum() < before / 3
