import csv

import numpy as np
import pytest

from stage.production.calibration.mask import read_mask
from stage.production.calibration.rig import write_rig
from stage.production.template import make_production
from stage.simulator.film import LedCamera
from stage.simulator.simulated_stage import practice_rig
from tests.devices.recordings import H264, save
from tests.live import hypermask
from tests.tracking.scenes import swaying


def test_render_gives_a_repeat_its_own_row_and_names_a_flickering_led(tmp_path):
    make_production(tmp_path)
    rig, mask, motion = practice_rig(), read_mask(tmp_path / "calibration/mask.yaml"), swaying(10, 5, 5)
    rig = type(rig)(rig.camera.resized((400, 300)), rig.projector, 40, camera_name="wing")
    write_rig(tmp_path / "calibration/rig.yaml", rig)
    camera = LedCamera(mask, rig.camera, motion, 1, hidden=lambda t: [2] * (round(t * 30) % 3 == 0))
    pictures = [camera.expose(number / 30) for number in range(75)]
    save(tmp_path / "in.mkv", np.repeat(pictures, 2, 0), 60, H264)
    done = hypermask("render", "--video", "wing=in.mkv", "--poses=poses.csv", cwd=tmp_path)
    assert "50% of its frames are repeats" in done.stdout and "LED 3 flickers" in done.stdout, done.stderr
    rows = list(csv.DictReader((tmp_path / "poses.csv").read_text().splitlines()))
    assert [float(row["t"]) for row in rows] == pytest.approx(np.arange(150) / 60, abs=1e-6)
    for column, ahead_s in (("x", 0), ("px", 0.04)):  # the mask moves by up to 4 mm in a frame
        misses = [float(row[column]) - motion(float(row["t"]) + ahead_s).position[0] for row in rows[41::2]]
        assert np.sqrt(np.mean(np.square(misses))) < 1.5
