import json
import time

import cv2
import numpy as np
import pytest
from typer.testing import CliRunner

from stage.bench import drawing, tracking
from stage.cli import app
from stage.devices.video.camera import Camera
from stage.errors import UserError
from stage.production.calibration.stray_lights import read_stray_lights
from stage.simulator.film import LedCamera, StrayLight
from tests.tracking.scenes import MASK, RIG, still

EMPTY_STAGE = LedCamera(MASK, RIG.camera, still, 1, hidden=lambda _: range(8), strays=[StrayLight(100.5, 300)])


@pytest.fixture
def hypermask(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda command: CliRunner().invoke(app, command, catch_exceptions=False).output


def learned(folder):
    return read_stray_lights(folder / "calibration/stray_lights.yaml").discs[:, :2]


def test_the_stage_is_learned_from_a_video(hypermask, tmp_path):
    video = cv2.VideoWriter("empty.mkv", cv2.VideoWriter.fourcc(*"FFV1"), 60, RIG.camera.size, False)
    for frame in range(5):
        video.write(EMPTY_STAGE.expose(frame / 60))
    video.release()
    assert "learned: 1" in hypermask("learn-stage --video empty.mkv")
    assert learned(tmp_path) == pytest.approx(np.array([[100.5, 300]]), abs=0.1)


def test_the_stage_is_learned_from_the_camera(hypermask, tmp_path, monkeypatch):
    def serve(camera):
        while not camera.stopping.wait(0.01):
            camera._deliver(t := time.perf_counter(), EMPTY_STAGE.expose(t))

    monkeypatch.setattr(Camera, "serve", serve)
    hypermask("learn-stage --seconds 0.1")
    assert learned(tmp_path) == pytest.approx(np.array([[100.5, 300]]), abs=0.1)


def test_a_camera_s_fault_is_passed_on_and_nothing_is_written(hypermask, tmp_path, monkeypatch):
    def serve(_):
        raise UserError("plug it in")

    monkeypatch.setattr(Camera, "serve", serve)
    monkeypatch.setattr("stage.devices.video.source.FIRST_PICTURE_S", 0.5)
    with pytest.raises(UserError, match="nothing was learned: plug it in"):
        hypermask("learn-stage")
    assert not (tmp_path / "calibration").exists()


def test_bench_reports_medians_and_slow_frames(hypermask, monkeypatch):
    timings = tracking.measure(frames=3)
    monkeypatch.setattr(tracking, "measure", lambda: timings)
    monkeypatch.setattr(drawing, "measure", lambda: {"frame": [1.0, 2.0, 102.0]})
    figures = json.loads(hypermask("bench --json"))
    assert {"tracking_ms", "baseline_ms", "search_ms", "flood_ms"} <= set(figures)
    assert (figures["frame_ms"], figures["frame_p99_ms"]) == (2, 100)
    assert "Baseline" in hypermask("bench")
