"""The steps that the page's test does not reach, frame by frame in this process."""

from contextlib import ExitStack

import cv2
import numpy as np
import pytest

from stage.calibration.solvers import readout
from stage.calibration.wizard.calibration_stage import Instruction
from stage.calibration.wizard.simulated_performer import random_rig
from stage.production.calibration.mask import ANCHORS, read_mask
from stage.production.calibration.rig import read_rig, write_rig
from stage.production.calibration.stray_lights import read_stray_lights
from stage.production.settings import read_settings
from stage.production.template import make_production
from stage.simulator.film import LedCamera
from tests.calibration.scenes import MASK, Scene
from tests.live import until


class Driver:
    def __init__(self, wizard):
        self.wizard, self.job = wizard, wizard.job

    def do(self, verb, /, **values):
        self.wizard.commands.append({"do": verb, **values})
        self.wizard.tick()
        return self.wizard.state

    def wait(self, wanted):
        for _ in range(5000):
            self.wizard.tick()
            if wanted(self.wizard.state):
                return self.wizard.state
        raise AssertionError(self.wizard.state["now"])

    def mark(self):
        state = self.wait(lambda state: state["truth"]["arrived"] and state["now"]["can_mark"])
        x, y = state["truth"]["anchors"][ANCHORS.index(state["now"]["anchor"])]
        self.do("aim", x=x, y=y)
        return self.do("mark")


@pytest.fixture
def start(opengl, tmp_path):
    from stage.calibration.wizard.launch import WizardOptions, open_wizard

    with ExitStack() as stack:

        def start(*changes, **plan):
            config = tmp_path / "config.yaml"
            settings = read_settings(config if config.exists() else None, ["camera.fps=10", *changes])
            return Driver(open_wizard(stack, settings, config, WizardOptions(headless=True, speed=100, **plan)))

        yield start
    opengl.switch_to()


def test_exposure_and_stray_lights_need_no_production(start, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    driver = start("camera.exposure_ms=0.6", simulate=True)
    assert "dim" in driver.wait(lambda state: state["now"]["ready"])["now"]["verdict"]["text"]
    driver.do("auto_exposure")
    assert 0.8 < driver.wait(lambda state: state["now"]["verdict"]["grade"] == "good")["now"]["exposure_ms"] < 3
    assert "exposure_ms: auto" in driver.job._config.read_text()
    driver.do("exposure", ms=2.2)
    assert "exposure_ms: 2.2" in driver.job._config.read_text()
    driver.do("learn")
    driver.wait(lambda state: state["now"]["strays"] is not None)
    lamps = read_stray_lights(driver.job.settings.tracking.stray_lights).discs[:, :2]
    assert np.allclose(sorted(lamps.tolist()), [(92, 71), (548, 388)], atol=0.5)
    assert driver.do("mark")["notice"]["level"] == driver.do("exposure", ms="long")["notice"]["level"] == "fault"
    assert not list(tmp_path.iterdir())


def test_auto_exposure_saves_a_number_for_a_camera_that_refuses_an_exposure(start, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("stage.calibration.wizard.practice.PracticeStage.can_set_exposure", False)
    driver = start("camera.exposure_ms=2", simulate=True)
    driver.do("auto_exposure")
    driver.wait(lambda state: state["now"]["verdict"]["grade"] == "good")
    assert read_settings(driver.job._config).camera.exposure_ms == 2


def test_auto_exposure_says_so_when_the_leds_are_dim_and_the_camera_refuses_an_exposure(start, tmp_path, monkeypatch):
    from stage.calibration.wizard.practice import PracticeStage

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(PracticeStage, "can_set_exposure", False)
    use = PracticeStage.use

    def keep_exposure(stage, settings, size):
        camera = settings.camera.model_copy(update={"exposure_ms": 0.6})
        use(stage, settings.model_copy(update={"camera": camera}), size)

    monkeypatch.setattr(PracticeStage, "use", keep_exposure)
    driver = start("camera.exposure_ms=0.6", simulate=True)
    driver.do("auto_exposure")
    state = driver.wait(lambda state: state["notice"] and state["notice"]["level"] == "fault")
    assert "lengthen it in the camera's own tool" in state["notice"]["text"] and state["now"]["exposure_ms"] == 0.6


def test_the_board_gives_the_lens(start):
    driver = start("camera.fps=4", simulate=True, step="mask")
    driver.do("board")
    driver.wait(lambda state: state["now"]["has_board"])
    true = Scene().rig.camera
    assert np.allclose(driver.job.draft.board.matrix, true.matrix, atol=0.015 * true.matrix[0, 0])


def test_slow_waving_leads_to_brisk_sweeps_which_time_the_shutter(start, tmp_path, monkeypatch):
    make_production(tmp_path)
    (tmp_path / "config.yaml").write_text("format: 2\nmasks: {anna: {mask: anna.yaml}}\n")
    (tmp_path / "calibration/mask.yaml").rename(tmp_path / "anna.yaml")
    monkeypatch.setattr(readout, "WORST_UNCERTAINTY_MS", 0)  # as if the performer had been too slow
    monkeypatch.setattr(readout, "WORST_UNCERTAINTY_SHARE", 0)
    driver = start("camera.fps=15", simulate=True, step="mask")
    driver.wait(lambda state: state["now"]["mode"] == "solve")
    state = until(lambda: driver.wait(bool), lambda state: state["now"]["mode"] == "sweep")
    assert "Faster" in state["now"]["verdict"]["text"] and driver.job.camera_solution.camera.scan_ms == 0
    monkeypatch.undo()
    driver.wait(lambda state: state["now"]["mode"] == "solve")
    state = until(lambda: driver.wait(bool), lambda state: state["step"] == "automatic")
    assert "a rolling shutter" in state["notice"]["text"]
    assert driver.job.camera_solution.camera.scan_ms == pytest.approx(random_rig(1).camera.scan_ms, abs=1)


def test_a_touch_up_goes_straight_to_the_check(start, tmp_path):
    make_production(tmp_path)
    room = tmp_path / "calibration/practice/seed-1/calibration"
    write_rig(room / "rig.yaml", Scene().rig)
    for path in (room / "mask.yaml", room.parent / "true_mask.yaml"):
        path.write_bytes((tmp_path / "calibration/mask.yaml").read_bytes())
    driver = start(simulate=True, touch_up=True)
    assert driver.do("bump")["truth"]["error_mm"] > 5
    driver.wizard.stage.close_up()
    assert "hold the mask still" in driver.do("mark")["notice"]["text"]
    driver.mark()
    assert not driver.do("undo")["now"]["marks"]
    first_place = driver.wizard.state["now"]["ring"]
    assert driver.mark()["now"]["ring"] != first_place == driver.do("again", number=1)["now"]["ring"]
    assert [driver.mark()["step"] for _ in range(4)] == ["projector"] * 3 + ["check"]
    driver.do("nudge", x=1.5, y=0, size=9)
    driver.do("show", face=False)
    assert driver.do("save")["truth"]["error_mm"] < 0.7
    assert read_rig(room / "rig.yaml").latency_ms == Scene().rig.latency_ms
    assert read_mask(room / "mask.yaml").nudge.model_dump() == {"x": 1.5, "y": 0, "size": 1.25}


def test_the_real_stage_follows_a_camera_and_saves_choices(start, tmp_path):
    make_production(tmp_path)
    scene = Scene()
    lens = scene.rig.camera.resized((800, 600))
    picture = LedCamera(MASK, lens, scene.motion(Instruction()), 1).expose(0)
    video = cv2.VideoWriter(str(tmp_path / "a.avi"), cv2.VideoWriter.fourcc(*"Y800"), 15, lens.size, False)
    for _ in range(15):
        video.write(picture)
    video.release()
    driver = start("camera.video=a.avi", "projector.fps=15", projector_size=(320, 200))
    state = until(lambda: driver.do("rescan"), lambda state: state["now"]["ready"])
    assert state["truth"] is None and state["camera_size"] == (800, 600)
    driver.do("choose", key="voice.microphone", value="none")
    assert read_settings(tmp_path / "config.yaml").voice.microphone == "none"
    assert "not been waved" in driver.do("go", step="projector")["now"]["verdict"]["text"]
    driver.do("method", name="quick")
    driver.wait(lambda state: state["now"]["can_mark"])
    assert len(driver.do("mark")["now"]["marks"]) == 1
