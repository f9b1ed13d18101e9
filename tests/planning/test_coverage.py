import json
import math

import cv2
import numpy as np
import pytest
from typer.testing import CliRunner

from stage.cli import app
from stage.planning.coverage import FACINGS_DEGREES, GRID, cover
from stage.planning.probe import PlaceReading, Probe
from stage.planning.request import PlanRequest, propose
from stage.production.calibration.rig import write_rig
from stage.production.settings import read_settings
from stage.production.template import make_production
from tests.rigs import rig_round


def reaching(reach_mm):
    return lambda _, proposal, across, mm: PlaceReading(across, mm, 2.0 if mm <= reach_mm else math.nan)


def covered(folder, rig, **asked):
    make_production(folder)
    write_rig(folder / "calibration/rig.yaml", rig)
    settings = read_settings(folder / "config.yaml")
    proposal = propose(PlanRequest(**asked), settings, folder)
    return cover(proposal, rig, settings, {"": proposal.mask}, Probe.__new__(Probe), centred=True)


def test_a_face_is_on_where_one_camera_tracks_it_and_one_projector_lights_it(tmp_path, monkeypatch):
    monkeypatch.setattr(Probe, "read", reaching(9000))
    coverage = covered(tmp_path, rig_round({"front": 0, "side": 90}, {"front": 5, "back": 185}))
    facing = {
        name: FACINGS_DEGREES[getattr(coverage, name)[GRID // 2, GRID // 2]].tolist() for name in ("tracked", "face_on")
    }
    assert facing["tracked"] == [*range(0, 151, 15), 300, 315, 330, 345]  # 68 degrees to each side of each camera
    assert facing["face_on"] == [0, 15, 30, 45, 60, 135, 150, 315, 330, 345]


def test_the_area_is_level_under_tilted_cameras_and_each_tracks_only_as_far_as_it_reaches(tmp_path, monkeypatch):
    monkeypatch.setattr(Probe, "read", reaching(3300))
    rig = rig_round({"front": 0, "side": 90}, {"front": 5}, raised_mm=1250)  # 3.25 m from the middle
    coverage = covered(tmp_path, rig, width_mm=1000, depth_mm=1000)
    assert coverage.places.mean((0, 1)) == pytest.approx([0, 1250, 3000], abs=20)
    front, side = (camera.serves.any(-1) for camera in coverage.cameras)
    assert front[:18].all() and not front[22:].any()
    assert side[:, 23:].all() and not side[:, :19].any()


def test_the_command_plans_for_all_the_gear_unless_figures_are_given(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Probe, "read", reaching(9000))
    make_production(tmp_path)
    write_rig(tmp_path / "calibration/rig.yaml", rig_round({"front": 0, "side": 90}, {"front": 5, "side": 85}))
    (tmp_path / "config.yaml").write_text("masks: {anna: , ben: }\ncameras: {side: {device: 1, fps: 30}}\n")
    done = CliRunner().invoke(app, "plan --json --width 1", catch_exceptions=False)
    answer = json.loads(done.stdout, parse_constant=pytest.fail)
    assert [each["share"] for each in answer["facings"][::6]] == [1, 1, 0, 0]
    assert (answer["computer"]["mask_fits"], answer["computer"]["masks_drawn"]) == (2 * (60 + 30), 2 * 2 * 60)
    assert np.ptp(cv2.imread("plan.png")) > 200
    monkeypatch.setattr("stage.planning.picture.draw", lambda *_: b"")
    monkeypatch.setattr("stage.planning.plans.advise", lambda *_: [])
    words = CliRunner().invoke(app, "plan --lag 20", catch_exceptions=False).stdout
    assert "first camera and projector" in words and "a sound input with 2 channels" in words
