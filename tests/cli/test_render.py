import csv

import cv2
import numpy as np
import pytest
import yaml

from stage.geometry import Lens, Pose
from stage.production.calibration.mask import Mask, read_mask, write_mask
from stage.production.calibration.rig import Rig, write_rig
from stage.production.template import make_production
from stage.simulator.film import LedCamera
from stage.simulator.simulated_stage import practice_rig
from tests.devices.recordings import H264, save
from tests.live import SMALL_FACE, hypermask
from tests.tracking.scenes import swaying


def test_render_gives_a_repeat_its_own_row_and_names_a_flickering_led(tmp_path):
    make_production(tmp_path)
    rig, mask, motion = practice_rig(), read_mask(tmp_path / "calibration/mask.yaml"), swaying(10, 5, 5)
    rig = Rig(rig.camera.resized((400, 300)), rig.projector, 40, camera_name="wing")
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


def test_real_frames_and_a_real_recording_give_a_speaking_face(tmp_path, shared_data):
    truth = yaml.safe_load((shared_data / "infrared/headset.yaml").read_text())
    make_production(tmp_path)
    anchors = read_mask(tmp_path / "calibration/mask.yaml").anchors + np.array([0, 0, 50])
    write_mask(tmp_path / "calibration/mask.yaml", Mask(np.array(truth["layouts"]["in_view"]), anchors))
    lens = Lens((640, 480), np.array(truth["camera_matrix"]))
    write_rig(tmp_path / "calibration/rig.yaml", Rig(lens, small := lens.resized((160, 120)), 40))
    stills = [cv2.imread(str(path), cv2.IMREAD_GRAYSCALE) for path in sorted((shared_data / "infrared").glob("*.png"))]
    save(tmp_path / "in.mkv", stills * 4, 15, H264)
    voice = sorted((shared_data / "speech/dev/ls1088").glob("*.o*"))[0]
    options = "--video=in.mkv", f"--audio={voice}", "--out=out.mkv", "--set=tracking.distance_mm=[100, 8000]"
    done = hypermask("render", *options, SMALL_FACE, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    video = cv2.VideoCapture(str(tmp_path / "out.mkv"))
    frames = np.array([video.read()[1] for _ in range(32)])[8:].mean(3)
    _, _, nose, mouth = small.pixels(Pose.from_vectors(truth["rotation"], truth["position"]).apply(anchors)).astype(int)
    assert frames[:, nose[1], nose[0]].min() > 100
    lips = frames[:, mouth[1] - 2 : mouth[1] + 5, mouth[0] - 3 : mouth[0] + 4].mean((1, 2))
    assert np.ptp(lips) > 40
