import logging
import subprocess
import sys
import threading
from pathlib import Path

import cv2
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from stage.bench.trial import domed_mask, plain_rig, scattered_lights
from stage.geometry import Lens, Pose
from stage.kernels import KERNELS, loading
from stage.production.settings.tracking import TrackingSettings
from stage.simulator.film import LedCamera
from stage.simulator.motion import lifelike
from stage.tracking import SpotFinder, Tracker
from stage.tracking.brightness import LedMeter
from stage.tracking.fit import moved, step_between
from stage.tracking.layout import Layout

MASK = domed_mask(8, 1)
RIG = plain_rig()


def every_number(pictures):
    finder = SpotFinder(TrackingSettings())
    tracker = Tracker(MASK, RIG, TrackingSettings())
    meter = LedMeter(len(MASK.leds))
    numbers = []
    for t, picture in pictures:
        track = tracker.update(t, finder.find(picture, tracker.window(t)))
        numbers += [track.spots.array, track.identities]
        if aim := track.aim(t + 0.04):
            numbers += [track.pose.matrix, aim.pose.matrix, aim.uncertainty_mm, meter.measure(track, picture).flux]
    assert track.state == "tracked"
    return [np.asarray(each, float).tobytes() for each in numbers]


def test_machine_code_gives_the_same_bits_as_python(monkeypatch):
    pytest.importorskip("numba")
    strays = scattered_lights(8, RIG.camera.size, 3, swinging=2)
    camera = LedCamera(MASK, RIG.camera, lifelike(4), 1, strays=strays, hidden=lambda t: [1, 5] if t < 0.2 else [])
    pictures = [(t, camera.expose(t)) for t in (np.arange(40) / 60).tolist()]
    for _, picture in pictures[::3]:
        picture[:, : picture.shape[1] // 2] |= 64  # an uneven ground
    assert loading.load()
    assert all(hasattr(entry.run, "signatures") for entry in KERNELS)
    compiled = every_number(pictures)
    for entry in KERNELS:
        monkeypatch.setattr(entry, "run", entry.source)
    assert every_number(pictures) == compiled


def test_compiled_kernels_are_ready_before_a_show_is_and_others_are_not_waited_for(tmp_path, monkeypatch):
    pytest.importorskip("numba")
    assert loading.load()
    program = """
from stage.kernels import KERNELS, loading
with loading.loading_if_compiled():
    pass
print(all(hasattr(entry.run, "signatures") for entry in KERNELS))
"""

    def is_ready():
        return subprocess.check_output([sys.executable, "-c", program], cwd=Path(__file__).parents[2]).strip()

    assert is_ready() == b"True"
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    assert is_ready() == b"False"


def test_tracking_does_not_import_numba_as_it_starts():
    program = "import sys, stage.tracking; sys.exit('numba' in sys.modules)"
    subprocess.run([sys.executable, "-c", program], check=True, cwd=Path(__file__).parents[2])


def test_a_show_never_compiles_in_its_own_process(tmp_path):
    pytest.importorskip("numba")
    from stage.kernels.machine_code import read_machine_code

    with pytest.raises(LookupError):
        read_machine_code(tmp_path, quickly=False)


def test_a_compiler_that_fails_is_a_warning(monkeypatch, tmp_path, caplog):
    pytest.importorskip("numba")
    monkeypatch.setattr(loading, "_loaded", threading.Event())
    monkeypatch.setattr(loading, "_one_at_a_time", threading.Lock())
    monkeypatch.setattr(sys, "executable", str(tmp_path / "no python"))
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file" / "cannot be made"))
    with caplog.at_level(logging.WARNING):
        assert not loading.load()
    assert "tracking runs in Python" in caplog.text


def test_pixels_and_slopes_are_those_of_opencv():
    lens = Lens(
        (1280, 720), np.array([[900, 0, 650], [0, 920, 350], [0, 0, 1.0]]), np.array([-0.3, 0.2, 0.01, -0.02, 0.1])
    )
    layout = Layout(MASK, lens)
    pose = Pose.from_vectors([2.8, 0.3, -0.2], [250, -150, 700])
    pixels, slopes = layout.project(pose)
    turned = layout.leds @ pose.rotation.T
    true_pixels, true_slopes = cv2.projectPoints(turned, np.zeros(3), pose.position, lens.matrix, lens.distortion)
    assert pixels.ravel() == pytest.approx(true_pixels.ravel())
    assert slopes.ravel() == pytest.approx(true_slopes[:, :6].ravel())


@pytest.mark.parametrize(
    "turn", [[0, 0, 0], [1e-9, 0, 0], [0.1, -0.2, 0.3], [-3.1, 0.1, 0], [0, 3.1, 0.2], [0.1, 0, -3]]
)
def test_steps_turn_a_pose_as_scipy_does(turn):
    start = Pose.from_vectors([0.5, 2, -1], [1, 2, 3])
    step = np.array([*turn, 4.0, 5, 6])
    end = moved(start, step)
    assert end.rotation == pytest.approx(Rotation.from_rotvec(turn).as_matrix() @ start.rotation)
    assert step_between(start, end) == pytest.approx(step)
