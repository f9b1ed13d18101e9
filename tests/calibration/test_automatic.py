"""The automatic path on the practice stage. It starts from a saved rig, since the waving has tests of its own."""

import json
from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import expect
from typer.testing import CliRunner

from stage.calibration.wizard.practice_gear import PracticeGear
from stage.errors import UserError
from stage.geometry import Pose
from stage.production.calibration.mask import read_mask, write_mask
from stage.production.calibration.rig import read_rig, write_rig
from stage.production.settings import read_settings
from stage.production.template import make_production
from tests.calibration.scenes import MASK, Scene
from tests.calibration.technician import Technician, practising

SEED = 7
SCENE = Scene(SEED)
SLOW = [f"seed={SEED}", "camera.fps=10"]


def saved_rig(folder, leds_off_mm=(0, 0, 0)):
    """A practice production whose projector has been knocked since it was calibrated."""
    from stage.calibration.wizard.simulated_performer import random_rig

    make_production(folder)
    room = folder / f"calibration/practice/seed-{SEED}/calibration"
    rig = random_rig(SEED)
    knock = Pose.from_vectors((0.01, -0.015, 0.005), (8, -5, 0))
    projector = replace(rig.projector, camera_to_lens=knock @ rig.projector.camera_to_lens)
    write_rig(room / "rig.yaml", replace(rig, projector=projector, latency_ms=40))
    write_mask(room.parent / "true_mask.yaml", MASK)
    write_mask(room / "mask.yaml", replace(MASK, leds=MASK.leds + leds_off_mm))
    return room


@pytest.fixture
def start(opengl, tmp_path, monkeypatch):
    from stage.calibration.wizard.launch import WizardOptions
    from stage.calibration.wizard.unattended import Unattended, open_unattended

    monkeypatch.setattr("stage.calibration.wizard.unattended.FILTER_S", 0.5)
    saved_rig(tmp_path)
    with ExitStack() as stack:

        def start(*changes):
            settings = read_settings(tmp_path / "config.yaml", [*SLOW, *changes])
            options = WizardOptions(simulate=True, headless=True)
            return Unattended(open_unattended(stack, settings, tmp_path / "config.yaml", options))

        yield start
    opengl.switch_to()


def test_the_page_leads_from_the_warning_to_the_saved_files(browser, opengl, tmp_path):
    room = saved_rig(tmp_path, leds_off_mm=(0.9, -0.7, 0.5))
    before = (room / "rig.yaml").read_bytes()
    changes = [*SLOW, "simulator.latency_ms=97", "simulator.scanout_ms=-16"]
    with practising(tmp_path, opengl, changes, step="automatic") as url:
        user = Technician(browser, url)
        user.stop_pictures()
        expect(user.tab.locator("#flash-warning")).to_be_visible()
        user.tab.keyboard.press("Enter")
        assert user.sees()["now"]["phase"] == "warning"
        user.press("Start flashing")
        refusal = user.tab.locator("#verdict", has_text="Redo")
        expect(user.tab.locator("#filter-back:visible").or_(refusal)).to_be_visible(timeout=180_000)
        expect(refusal).to_have_count(0)
        user.tab.keyboard.press("Enter")
        expect(user.tab.locator("#verdict")).to_contain_text("Good.", timeout=60_000)
        expect(user.tab.locator("#notes")).to_contain_text("bottom to top")
        expect(user.tab.locator("#notes")).to_contain_text("game or fast mode is worth finding")
        assert user.sees()["now"]["figures"]["dots"] > 500
        user.press("Next")
        user.press("Save the calibration")
        expect(user.tab.locator("#saved")).to_contain_text("What it replaced")
        assert not user.trouble
        user.tab.close()

    rig = read_rig(room / "rig.yaml")
    assert SCENE.error_mm(read_mask(room / "mask.yaml"), rig) < 0.7
    assert rig.latency_ms == pytest.approx(97, abs=2)
    assert rig.projector.scan_ms == pytest.approx(-16, abs=3)
    gamma = read_settings(room.parent / "config.yaml").projector.gamma
    assert gamma == pytest.approx(PracticeGear.of(SEED).gamma, abs=0.08)
    assert [path.read_bytes() for path in room.glob("previous/*/rig.yaml")] == [before]


def test_the_command_touches_up_by_itself_although_the_mask_is_knocked(start, tmp_path, monkeypatch):
    from stage.calibration.wizard.automatic import carrying
    from stage.cli import app

    solve = carrying.solve_filter_shift
    knocks = [0, 0.03]  # of the first try, which is refused

    def knocked(camera, without, with_filter, distance_mm):
        return solve(camera, without, with_filter + knocks.pop() * with_filter[:, ::-1], distance_mm)

    monkeypatch.setattr(carrying, "solve_filter_shift", knocked)
    monkeypatch.setattr("stage.calibration.wizard.automatic.runs.TOUCH_UP_ROUTE", carrying.TOUCH_UP_ROUTE[1:])
    monkeypatch.setattr("stage.calibration.wizard.automatic.holding.FLASHES_S", 3.5)
    monkeypatch.setattr("stage.cli.calibration.stop_on_signals", lambda: bool)
    monkeypatch.chdir(tmp_path)
    path = tmp_path / f"calibration/practice/seed-{SEED}/calibration/rig.yaml"
    before = read_rig(path)
    changes = [f"--set={change}" for change in (*SLOW, "simulator.latency_ms=31")]
    done = CliRunner().invoke(
        app, ["calibrate", "--simulate", "--automatic", "--touch-up", "--headless", "--json", *changes]
    )
    assert done.exception is None
    found, rig = json.loads(done.stdout), read_rig(path)
    assert not knocks
    assert np.allclose(rig.projector.matrix, before.projector.matrix)
    assert found["true_error_mm"] == pytest.approx(SCENE.error_mm(MASK, rig), abs=0.1)
    assert found["true_error_mm"] < 1 < 10 < SCENE.error_mm(MASK, before)
    assert found["latency_ms"] == rig.latency_ms == pytest.approx(31, abs=2)
    reopened = start().press("go", step="automatic")
    assert reopened["now"]["figures"]["dots"] == found["marks"]
    assert reopened["truth"]["error_mm"] == pytest.approx(found["true_error_mm"], abs=0.01)


def test_the_delay_is_measured_again_in_ten_seconds_under_the_ceiling(start, monkeypatch):
    from stage.calibration.wizard.practice_camera import PracticeCamera
    from stage.calibration.wizard.unattended import FILTER_S

    brightest = []
    project = PracticeCamera.project
    monkeypatch.setattr(PracticeCamera, "project", lambda *a: brightest.append(a[2].max()) or project(*a))
    page = start("simulator.latency_ms=120", "projector.brightness=0.5")
    state = page.measure("delay")
    assert page.wizard.stage.now() - FILTER_S < 10.5
    assert state["now"]["figures"]["latency_ms"] == pytest.approx(120, abs=2)
    assert "was 40 ms" in state["now"]["verdict"]["text"]
    assert 0 < max(brightest) <= 128
    assert page.wizard.stage.exposure_ms == 2


def test_the_stripes_are_read_in_swaying_hands(start, monkeypatch):
    from stage.calibration.solvers.rough_projector import RoughProjector

    misses, refit = [], RoughProjector.refit
    monkeypatch.setattr(RoughProjector, "refit", lambda *a: misses.append(refit(*a)) or misses[-1])
    monkeypatch.setattr("stage.calibration.wizard.simulated_performer.HANDS", 14)
    monkeypatch.setattr("stage.calibration.wizard.automatic.holding.FLASHES_S", 3.5)
    page = start()
    page.press("prepare", what="rig")
    page.press("start")
    page.wait(lambda state: misses)
    assert misses[0] < 2.5


def test_stop_ends_the_flashing_and_gives_the_exposure_back(start):
    page = start()
    page.press("prepare", what="delay")
    page.press("start")
    page.wait(lambda state: page.wizard.stage.exposure_ms > 2)
    assert page.press("stop")["now"]["phase"] == "warning"
    assert page.wizard.stage.exposure_ms == 2


@pytest.mark.parametrize("fault", ["the filter is fixed", "the room is too bright"])
def test_when_it_cannot_it_says_why_and_changes_nothing(start, monkeypatch, fault):
    from stage.calibration.wizard.practice_camera import PracticeCamera

    if "filter" in fault:
        expose = PracticeCamera.expose
        monkeypatch.setattr(PracticeCamera, "expose", lambda camera, t, ms, projector: expose(camera, t, ms))
    page = start("camera.fps=8", f"simulator.lamps={'room' in fault:d}")
    with pytest.raises(UserError, match=fault):
        page.measure("rig")
    assert page.wizard.state["now"]["phase"] == "refused"
    assert not page.wizard.job.draft.unsaved
