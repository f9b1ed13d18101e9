"""A show on a real X server with one screen and no window manager, with real key presses."""

import os
import shutil
import subprocess
import time

import numpy as np
import pytest
from PIL import ImageGrab

from stage.devices.video.writer import VideoWriter
from stage.geometry import Pose
from stage.production.calibration.mask import read_mask
from stage.production.calibration.rig import write_rig
from stage.production.template import make_production
from stage.runtime.notices import NOTICE_GAP_S
from stage.simulator.film import LedCamera
from stage.simulator.simulated_stage import practice_rig
from tests.live import running, until

pytestmark = pytest.mark.skipif(not (shutil.which("Xvfb") and shutil.which("xdotool")), reason="needs Xvfb and xdotool")
PAD_1_WITHOUT_NUM_LOCK = "87"  # X's key code


@pytest.fixture
def display():
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1280x720x24", "-nolisten", "tcp"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        yield f":{server.stdout.readline().strip()}"
        server.terminate()


def test_fullscreen_light_and_keys(tmp_path, display):
    make_production(tmp_path)
    rig, mask = practice_rig(), read_mask(tmp_path / "calibration/mask.yaml")
    write_rig(tmp_path / "calibration/rig.yaml", rig)
    pose = Pose.from_vectors((np.pi, 0, 0), (200, 30, 1400))
    camera = LedCamera(mask, rig.camera, lambda t: pose, seed=1)
    with VideoWriter(tmp_path / "camera.mkv", rig.camera.size, 30) as video:
        for frame in range(10):
            video.write(camera.expose(frame / 30)[..., None].repeat(3, -1))
    env = os.environ | {"DISPLAY": display}

    def xdotool(*words):
        subprocess.run(["xdotool", *words], env=env, check=True)

    def lit():
        return np.argwhere(np.array(ImageGrab.grab(xdisplay=display)).any(-1))[:, ::-1]

    options = "--show=shows/example.yaml", "--set=camera.video=camera.mkv", "--set=camera.fps=30", "--cues=cues.csv"
    with running(*options, cwd=tmp_path, env=env) as show:
        pixels = until(lit, lambda pixels: len(pixels) > 20_000)
        middle = rig.projector.pixels(pose.apply(np.array([0.0, 0, -60])))
        assert np.abs((pixels.min(0) + pixels.max(0)) / 2 - middle).max() < 12
        assert (np.ptp(pixels, axis=0) < (230, 320)).all()

        window = subprocess.check_output(["xdotool", "search", "--name", "^hypermask$"], env=env, text=True).strip()
        until(show.errors, lambda errors: "projector: there is only one screen" in errors)
        time.sleep(NOTICE_GAP_S)  # or the next notice would be dropped as a repeat
        xdotool("windowmove", window, "300", "100")
        until(show.errors, lambda errors: "projector: its window" in errors)
        until(show.status, lambda status: status["health"]["window"]["level"] == "good")
        until(lit, lambda now: len(now) > 20_000 and np.abs(now.mean(0) - pixels.mean(0)).max() < 5)

        xdotool("key", "3")
        show.await_status(expression="anger")
        xdotool("key", PAD_1_WITHOUT_NUM_LOCK)
        show.await_status(expression="happiness")
        xdotool("key", "Num_Lock", "KP_2", "Num_Lock")
        show.await_status(expression="sadness")
        xdotool("keydown", "numbersign", "sleep", "0.8", "keyup", "numbersign")
        show.await_status(last="1")
        xdotool("key", "asterisk")
        show.await_status(last=None)
        xdotool("key", "space", "Escape")
        show.await_status(last="1", blackout=True)
        until(lit, lambda pixels: len(pixels) == 0)
        xdotool("key", "ctrl+q")
        assert show.process.wait(60) == 0
    commands = [line.split(",")[1:3] for line in (tmp_path / "cues.csv").read_text().splitlines()[1:]]
    assert commands == [["keyboard", verb] for verb in ["expression"] * 3 + ["go", "back", "go", "panic"]]
