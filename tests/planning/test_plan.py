import json
import math
from pathlib import Path

import cv2
import numpy as np
import pytest
from typer.testing import CliRunner

from stage.bench.trial import Trial, plain_rig, rms
from stage.cli import app
from stage.errors import UserError
from stage.planning.advice import advise
from stage.planning.answer import in_words
from stage.planning.probe import PlaceReading, Probe
from stage.planning.request import PlanRequest, propose
from stage.planning.survey import survey
from stage.production.calibration.rig import write_rig
from stage.production.settings import Settings, read_settings
from stage.production.template import make_production
from stage.simulator.motion import lifelike
from stage.simulator.scene import set_scene

NOWHERE = Path("no production")


def proposed(**asked):
    return propose(PlanRequest(**asked), Settings.model_validate({}, context={"folder": NOWHERE}), NOWHERE)


class KnownTracker:
    """It needs 30 pixels across the face, and misses by a millimetre for every 20 ms."""

    def read(self, proposal, across_mm, distance_mm):
        tracks = 156 * proposal.rig.camera.matrix[0, 0] / distance_mm >= 30
        return PlaceReading(across_mm, distance_mm, proposal.kit.latency_ms / 20 if tracks else math.nan)


def advice_for(**asked):
    return advise(survey(proposed(**asked), KnownTracker()), KnownTracker())


def test_pixels_and_coverage_are_those_of_the_shops_figures():
    proposal = proposed(
        camera_size=(1920, 1080), view_degrees=90, projector_size=(1000, 800), throw_ratio=2, distance_mm=4000
    )
    pixels = proposal.pixels(4000)
    assert pixels.across_face == pytest.approx(156 * 960 / 4000, rel=0.03)
    assert pixels.projector_across_face == pytest.approx(156 * 2000 / 4000, rel=0.03)
    assert pixels.between_leds == pytest.approx(30 * 960 / 4000, rel=0.05)  # the two on the chin
    wide = proposed(view_degrees=40, throw_ratio=2, distance_mm=4000, width_mm=4000)
    assert wide.shares() == pytest.approx(((8000 * math.tan(math.radians(20)) - 156) / 4000, 1844 / 4000), abs=0.02)


def test_a_diagonal_view_is_turned_into_one_across():
    assert proposed(diagonal_degrees=78).kit.camera.view_degrees == pytest.approx(70.4, abs=0.1)  # as for a C920


def test_a_slower_camera_reads_out_for_longer_and_adds_delay():
    usual = proposed().rig
    slow = proposed(fps=30).rig
    shuttered = proposed(rolling=False).rig
    assert (slow.camera.scan_ms, shuttered.camera.scan_ms) == (30, 0)
    assert slow.latency_ms > usual.latency_ms == shuttered.latency_ms


def test_a_calibrated_production_gives_the_rig_unless_a_kit_is_named(tmp_path):
    make_production(tmp_path)
    write_rig(tmp_path / "calibration/rig.yaml", plain_rig((800, 600), latency_ms=55))
    settings = read_settings(tmp_path / "config.yaml", ["camera.fps=50"])
    own = propose(PlanRequest(), settings, tmp_path)
    assert (own.rig.camera.distortion[0], own.kit.camera.fps) == (-0.12, 50)
    assert own.rig.latency_ms == pytest.approx(55)
    assert own.rig.projector.pixels(own.middle) == pytest.approx((639.5, 359.5))
    assert propose(PlanRequest(throw_ratio=1), settings, tmp_path).rig.camera.distortion[0] == -0.12
    assert propose(PlanRequest(kit="cheapest"), settings, tmp_path).rig.camera.size == (640, 480)


def test_the_face_stays_on_only_as_far_as_the_tracker_reaches():
    found = survey(proposed(distance_mm=5000, width_mm=500, depth_mm=4000), KnownTracker())
    reach_mm = 156 * 914 / 30
    assert found.share == pytest.approx((reach_mm - 3000) / 4000, abs=0.1)
    assert found.error_mm == pytest.approx(70 / 20)


@pytest.mark.parametrize(
    ("asked", "first"),
    [
        ({"width_mm": 1000, "lag_ms": 100}, "17 ms of lag"),
        ({"width_mm": 4000, "view_degrees": 90, "camera_size": (1920, 1080)}, "throw ratio of 0.6"),
        ({"distance_mm": 7000}, "a lens that sees 20 degrees"),
        ({"width_mm": 1000, "lag_ms": 17, "fps": 20}, "global-shutter camera"),
    ],
)
def test_the_change_that_gains_most_comes_first(asked, first):
    assert first in advice_for(**asked)[0].what


def test_good_gear_needs_no_change():
    assert advice_for(kit="global-shutter", width_mm=1000) == []


def test_a_short_reading_predicts_a_longer_show_of_another_performer():
    proposal = proposed(kit="cheapest", distance_mm=2000)
    probe = Probe(lifelike(1, gesturing=True), proposal.mask.anchors, 1)
    scene = set_scene("cheapest", proposal.mask, distance_mm=2000, seed=7)
    show = Trial.of(scene).run(scene.camera, scene.times(8))
    assert probe.read(proposal, 0, 2000).error_mm == pytest.approx(rms(show.light_mm[15:]), rel=0.3)
    assert not probe.read(proposal, 0, 25_000).tracks


def test_the_command_needs_no_production_and_gives_json_and_a_picture(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    gear = ["--camera=VGA", "--fov=45°", "--fps=30", "--shutter=global", "--lag=17ms", "--throw=1,5:1"]
    done = CliRunner().invoke(app, ["plan", *gear, "--distance=200cm", "--width=2", "--depth=0", "--json"])
    assert done.exit_code == 0, done.exception
    answer = json.loads(done.stdout, parse_constant=pytest.fail)
    assert answer["share"] == pytest.approx((2000 / 1.5 - 156) / 2000, abs=0.03)
    assert 0.5 < answer["error_mm"] < 10
    assert answer["places"][0]["pixels"]["across_face"] == pytest.approx(60, abs=2)
    assert answer["changes"][0]["share"] > 0.99
    assert np.ptp(cv2.imread("plan.png")) > 200


def test_the_answer_in_words_says_what_limits_the_area():
    found = survey(proposed(distance_mm=5000, width_mm=4000, depth_mm=4000), KnownTracker())
    words = in_words(found, advise(found, KnownTracker()))
    assert all(part in words for part in ("The beam reaches", "loses the mask", "not tracked", "Change first:\n  1. "))


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        (["--distance=3000"], "0.7 to 30 metres"),
        (["--distance=1", "--depth=2"], "lower --depth"),
        (["--width=nan"], "--width nan"),
        (["--camera=big"], "such as 1280x720"),
        (["--shutter=fast"], "rolling or global"),
        (["--kit=cheap"], "did you mean cheapest"),
        (["--fov=60", "--diagonal-fov=70"], "not both"),
        (["--out=config.yaml"], "end the name with .png"),
    ],
)
def test_bad_figures_are_refused_with_a_cure(tmp_path, monkeypatch, options, cure):
    monkeypatch.chdir(tmp_path)
    error = CliRunner().invoke(app, ["plan", *options]).exception
    assert isinstance(error, UserError)
    assert cure in str(error)
    assert not list(tmp_path.iterdir())
