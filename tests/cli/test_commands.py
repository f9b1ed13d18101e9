import csv
import re

import av
import numpy as np
import pytest

from stage.devices.video.footage import Footage
from stage.devices.video.writer import VideoWriter
from stage.production.calibration.mask import read_mask
from stage.production.calibration.rig import write_rig
from stage.production.template import make_production
from stage.simulator.film import LedCamera
from stage.simulator.motion import lifelike
from stage.simulator.simulated_stage import practice_rig
from tests.live import SMALL_FACE, hypermask


def test_the_demo_needs_no_production_and_shows_what_prediction_gains(tmp_path):
    done = hypermask(
        "demo",
        "--seconds=1.5",
        "--out=demo.mp4",
        SMALL_FACE,
        "--set=console.port=0",
        "--set=simulator.liveliness=2",
        cwd=tmp_path,
    )
    assert done.returncode == 0, done.stderr
    predicted, unpredicted = map(float, re.findall(r"([\d.]+) mm", done.stdout))
    assert 0 < predicted < 0.7 * unpredicted
    assert re.search(r"The webcam kit .* at 2 m with 70 ms", done.stdout)
    with av.open(tmp_path / "demo.mp4") as video:
        assert max(np.abs(frame.to_ndarray()).max() for frame in video.decode(audio=0)) > 0.1
    frames = list(Footage(tmp_path / "demo.mp4"))
    assert len(frames) == 45
    assert (frames[-1][:, :800] > 120).sum() > 20_000


def test_init_makes_a_production_whose_shows_are_sound(tmp_path):
    folder = tmp_path / "la scène"
    assert hypermask("init", folder).returncode == 0
    assert hypermask("init", folder).returncode == 2
    sheet = hypermask("check", folder / "shows/audition.csv", "--config", folder / "config.yaml")
    assert sheet.returncode == 0, sheet.stderr
    assert re.search(r"3 +The villain +at 0:08 +face dark; anger", sheet.stdout)


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["run", "--headless"], "hypermask calibrate"),
        (["run", "--simulate", "--headless", "--show=absent.yaml"], "absent.yaml: no such file"),
        (["check", "config.yaml", "--config=absent.yaml"], "absent.yaml: no such file"),
    ],
)
def test_a_mistake_gives_its_cure_and_status_2(tmp_path, words, said):
    make_production(tmp_path)
    done = hypermask(*words, cwd=tmp_path)
    assert (done.returncode, said in done.stderr, "Traceback" in done.stderr) == (2, True, False), done.stderr


def test_render_follows_a_small_slow_camera_and_goes_dark_without_the_mask(tmp_path):
    make_production(tmp_path)
    rig, mask, motion = practice_rig(), read_mask(tmp_path / "calibration/mask.yaml"), lifelike(2)
    rig = type(rig)(rig.camera.resized((400, 300)), rig.projector.resized((320, 180)), 50)
    write_rig(tmp_path / "calibration/rig.yaml", rig)
    camera = LedCamera(mask, rig.camera, motion, 1, hidden=lambda t: range(len(mask.leds) * (t > 1.2)))
    with VideoWriter(tmp_path / "in.mkv", rig.camera.size, 25) as video:
        for frame in range(40):
            video.write(camera.expose(frame / 25)[..., None].repeat(3, -1))
    files = "--video=in.mkv", "--audio=shows/lines/moving.ogg", "--poses=poses.csv", "--out=out.mkv", "--cues=cues.csv"
    done = hypermask("render", *files, SMALL_FACE, "--show=shows/demo.yaml", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    rows = list(csv.DictReader((tmp_path / "poses.csv").read_text().splitlines()))
    assert (len(rows), rows[25]["state"], rows[-1]["state"], rows[-1]["px"]) == (40, "tracked", "lost", "")
    assert [float(rows[25]["px"]), float(rows[25]["py"])] == pytest.approx(motion(1.05).position[:2], abs=6)
    frames = list(Footage(tmp_path / "out.mkv"))
    assert frames[25].any() and not frames[-1].any()
    assert (tmp_path / "cues.csv").read_text().splitlines()[1:] == ["0.000000,script,go,1", "0.600000,script,start,2"]
