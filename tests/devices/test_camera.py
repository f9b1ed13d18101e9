import threading
import time

import av
import cv2
import numpy as np
import pytest

from stage.devices.video.camera import Camera
from stage.devices.video.footage import Footage
from stage.devices.video.video_camera import VideoCamera
from stage.devices.video.writer import VideoWriter
from stage.errors import FileError
from stage.formats.sound import Sound
from stage.production.settings.equipment import CameraSettings
from tests.live import until


class Webcam:
    """Behaves as OpenCV's V4L2 capture does."""

    def __init__(self):
        self.state, self.takes_exposure, self.count = "working", True, 0
        self.properties = {cv2.CAP_PROP_AUTO_EXPOSURE: 3, cv2.CAP_PROP_EXPOSURE: 156}

    def isOpened(self):
        return self.state != "unplugged"

    def getBackendName(self):
        return "V4L2"

    def set(self, name, value):
        if self.takes_exposure:
            self.properties[name] = value
        return True

    def get(self, name):
        return self.properties.get(name, 0)

    def grab(self):
        time.sleep(0.002)
        self.count += self.state == "working"
        self.properties[cv2.CAP_PROP_POS_MSEC] = 1000 * time.perf_counter() - 20
        return self.isOpened()

    def retrieve(self):
        return True, np.full((48, 64, 3), 100 + self.count % 100, np.uint8)

    def release(self):
        pass


@pytest.fixture
def webcam(monkeypatch):
    webcam = Webcam()
    monkeypatch.setattr(cv2, "VideoCapture", lambda *_: webcam)
    monkeypatch.setattr("stage.devices.video.camera.FROZEN_S", 0.05)
    monkeypatch.setattr("stage.devices.video.capture.STALL_S", 0.2)
    monkeypatch.setattr("stage.devices.video.rate.MEASURE_S", 0.05)
    monkeypatch.setattr("stage.devices.video.choice.attached_cameras", list)
    monkeypatch.setattr(Camera, "retry_seconds", 0.05)
    return webcam


def says(camera, words):
    until(lambda: camera.health.message, lambda message: words in message)


@pytest.mark.parametrize(("fault", "words"), [("frozen", "frozen"), ("unplugged", "plug it in")])
def test_a_camera_is_set_up_missed_and_taken_back(webcam, fault, words):
    frames = []
    with Camera(
        CameraSettings(), (64, 48), lambda t, picture: frames.append((time.perf_counter() - t, picture))
    ) as camera:
        says(camera, "exposure 2 ms")
        webcam.state = fault
        says(camera, words)
        webcam.state = "working"
        says(camera, "exposure 2 ms")
    assert webcam.properties[cv2.CAP_PROP_EXPOSURE] == 20
    assert np.median([age for age, _ in frames]) >= 0.02
    assert frames[0][1].shape == (48, 64)


def test_an_exposure_or_size_that_was_not_taken_is_reported(webcam):
    webcam.takes_exposure = False
    with Camera(CameraSettings(), (64, 48), lambda *_: None) as camera:
        says(camera, "did not take a manual exposure")
    with Camera(CameraSettings(), (640, 480), lambda *_: pytest.fail("a frame of the wrong size")) as camera:
        says(camera, "gives 64x48, and the rig was calibrated at 640x480")


def test_mkv_is_lossless_at_an_odd_size_and_plays_as_a_camera(tmp_path):
    pictures = np.random.default_rng(1).integers(0, 256, (3, 31, 45, 1), np.uint8).repeat(3, -1)
    with VideoWriter(tmp_path / "né.mkv", (45, 31), 200) as writer:
        for picture in pictures:
            writer.write(picture)
    seen = []
    with VideoCamera(Footage(tmp_path / "né.mkv"), lambda t, picture: seen.append((t, picture))):
        until(lambda: len(seen) >= 4)
    assert np.array_equal([picture for _, picture in seen[:4]], pictures[[0, 1, 2, 0], ..., 0])
    assert np.diff([t for t, _ in seen[:4]]) == pytest.approx(0.005)
    with pytest.raises(FileError, match="gives 45x31"):
        Footage(tmp_path / "né.mkv", (640, 480))


def test_an_mp4_has_its_sound_at_the_right_time(tmp_path):
    tone = Sound(np.sin(np.arange(22050, dtype=np.float32) / 5)[:, None] / 2, 22050)
    with VideoWriter(tmp_path / "a.mp4", (45, 31), 10) as writer:
        writer.mix.play(0.3, tone)
        for frame in range(10):
            if frame == 6:
                writer.mix.play(0.6, None)
            writer.write(np.zeros((31, 45, 3), np.uint8))
    with av.open(tmp_path / "a.mp4") as file:
        assert (file.streams.video[0].codec.name, file.streams.video[0].frames) == ("h264", 10)
        sound = np.concatenate([frame.to_ndarray()[0] for frame in file.decode(audio=0)])
    loud = np.flatnonzero(np.abs(sound) > 0.2) / 48_000
    assert (loud[0], loud[-1]) == pytest.approx((0.3, 0.6), abs=0.03)
    assert [path.name for path in tmp_path.iterdir()] == ["a.mp4"]


def test_an_exposure_is_set_by_the_cameras_own_thread_in_steps_that_it_has(webcam):
    setters, plain_set = set(), webcam.set
    webcam.getBackendName = lambda: "DSHOW"
    webcam.set = lambda name, value: setters.add(threading.current_thread().name) or plain_set(name, value)
    with Camera(CameraSettings(), (64, 48), lambda *_: None) as camera:
        says(camera, "exposure 2 ms")
        camera.ask_exposure(0.9)
        says(camera, "exposure 0.49 ms")
    assert (webcam.properties[cv2.CAP_PROP_EXPOSURE], setters) == (-11, {"camera"})


def test_a_camera_that_sends_each_picture_twice_has_its_repeats_passed_over(webcam):
    def retrieve():
        picture = np.random.default_rng(webcam.count).integers(10, 13, (48, 64), np.uint8)  # as a codec leaves it
        picture[20:28, webcam.count // 2 % 7 * 8 :][:, :8] = 250
        return True, picture

    webcam.retrieve, places = retrieve, []
    with Camera(CameraSettings(), (64, 48), lambda _, picture: places.append(picture[24].argmax())) as camera:
        says(camera, "50% of frames repeated")
        places.clear()
        until(lambda: len(places) > 20)
    assert np.diff(places).all()


@pytest.mark.parametrize(("given", "kept", "first"), [(None, "auto", 2), (" Auto", "auto", 2), ("0,5", 0.5, 0.5)])
def test_the_exposure_is_automatic_unless_it_is_a_number(given, kept, first):
    settings = CameraSettings(exposure_ms=given)
    assert (settings.exposure_ms, settings.first_exposure_ms) == (kept, first)
