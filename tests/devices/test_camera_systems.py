"""Cameras on Linux, Windows and macOS."""

import os
import sys
import time
from types import SimpleNamespace

import cv2
import pytest

from stage.calibration.wizard.hardware import camera_choices
from stage.devices.capture.webcam import Webcam
from stage.devices.video.camera import Camera
from stage.devices.video.choice import CameraChoice
from stage.devices.video.rate import RateMeter
from stage.devices.worker import Health
from stage.errors import UserError
from stage.production.settings.equipment import CameraSettings
from stage.production.settings.puppet import PuppetSettings
from tests.devices.cameras import MJPG, SYSTEMS, YUY2, Computer, UsbCamera, says
from tests.live import until


@pytest.fixture(params=SYSTEMS)
def computer(request, monkeypatch, tmp_path):
    return Computer(request.param, monkeypatch, tmp_path)


def on(*systems):
    return pytest.mark.parametrize("computer", systems, indirect=True)


def filming(frames=None, **settings):
    frames = [] if frames is None else frames
    return Camera(CameraSettings(**{"fps": 25} | settings), (64, 48), lambda t, image: frames.append((t, image)))


def kept(device):
    choice = CameraChoice(device, "camera.device")
    choice.keep(choice.find())
    return choice


@on("Linux", "Windows")
def test_mjpg_is_kept_and_no_frame_is_stamped_before_it_arrives(computer):
    usb = computer.plug(UsbCamera(), 1)
    frames = []
    with filming(frames) as camera:
        until(lambda: camera.health, lambda health: health.level == "good" and "64x48 MJPG at" in health.message)
    assert all(t >= usb.arrivals[picture[0, 1]] for t, picture in frames[:200])


def test_a_camera_that_is_slower_than_asked_is_not_green(computer):
    computer.plug(UsbCamera(rates={YUY2: 30}), 1)
    with filming(fps=60) as camera:
        health = says(camera, "of the 60 fps asked for")
    assert health.level == "warning"
    assert ("did not take MJPG" in health.message) == (computer.system != "Darwin")


@pytest.mark.parametrize(("fps", "slow"), [(59.94, False), (55, False), (50, True), (30, True)])
def test_the_rate_is_measured(fps, slow):
    meter = RateMeter(60)
    for frame in range(200):
        meter.count(frame / fps)
    assert (meter.fps, meter.is_slow) == (pytest.approx(fps), slow)


@on("Linux")
def test_a_stall_shows_while_the_driver_still_blocks_and_a_slow_start_is_no_stall(computer):
    usb = computer.plug(UsbCamera(start_s=2), 1)
    with filming() as camera:
        says(camera, "MJPG at")
        usb.stalled = True
        assert says(camera, "gives no pictures").level == "fault"
        assert camera.error is None, "the camera's thread is still in `grab`"
        usb.stalled = False
        says(camera, "MJPG at")
    assert int(os.environ["OPENCV_VIDEOIO_V4L_SELECT_TIMEOUT"]) <= 3


def test_a_bad_frame_costs_one_frame(computer, monkeypatch):
    monkeypatch.setattr("stage.devices.video.capture.STALL_S", 5)
    computer.plug(UsbCamera(bad_frames={3: (False, None), 6: cv2.error("empty buffer"), 8: (True, None)}), 1)
    frames = []
    with filming(frames) as camera:
        until(lambda: len(frames) >= 7)
    assert [picture[0, 1] for _, picture in frames[:7]] == [1, 2, 4, 5, 7, 9, 10]
    assert camera.error is None


def test_a_refused_permission_is_named_with_where_to_allow_it(computer, tmp_path, monkeypatch):
    computer.plug(UsbCamera(), 1)
    computer.allowed = False
    (tmp_path / "video0").touch()
    monkeypatch.setattr(os, "access", lambda *_: False)
    where = {"Linux": "usermod -aG video", "Windows": "Let desktop apps", "Darwin": "Privacy & Security > Camera"}
    with filming() as camera, Webcam(PuppetSettings(webcam="0"), None, print) as webcam:
        for worker in (camera, webcam):
            message = says(worker, "permission").message
            assert where[computer.system] in message and "plug" not in message


def test_cameras_are_offered_and_found_by_name(computer):
    cameras = [UsbCamera("FaceTime HD"), UsbCamera(), UsbCamera()]
    for port, camera in enumerate(cameras, 1):
        computer.plug(camera, port)
    names = [name for name, _ in camera_choices()]
    assert names[0] == "FaceTime HD" and names[1].startswith("Arducam OV9281 [")
    computer.unplug(cameras[0])
    assert [computer.cameras[kept(name).kept.number] for name in [*names[1:], "ov92"]] == [*cameras[1:], cameras[1]]
    with pytest.raises(UserError, match="no camera named facetime") as refused:
        kept("facetime")
    assert names[1] in str(refused.value) and names[2] in str(refused.value)


@pytest.mark.parametrize("other_name", ["FaceTime HD", "Arducam OV9281"])
def test_the_same_camera_is_taken_back_after_another_has_had_its_number(computer, other_name):
    ours = computer.plug(UsbCamera(mark=1), 1)
    other = computer.plug(UsbCamera(other_name, mark=2), 2)
    frames = []
    with filming(frames, device="0") as camera:
        until(lambda: len(frames) > 2)
        computer.unplug(ours)
        says(camera, "is unplugged")
        computer.unplug(other)
        computer.plug(other, 2)
        assert computer.cameras[0] is other
        time.sleep(0.05)
        before = len(frames)
        computer.plug(ours, 3)
        until(lambda: len(frames) > before)
    assert {picture[0, 0] for _, picture in frames} == {1}


@pytest.mark.parametrize("serial", ["SN0001", "SN0002"])
def test_two_of_one_model_that_both_move_are_told_apart_by_serial_number_or_not_at_all(computer, serial):
    ours = computer.plug(UsbCamera(), 1)
    other = computer.plug(UsbCamera(serial=serial), 2)
    choice = kept("0")
    computer.unplug(ours)
    computer.unplug(other)
    computer.plug(other, 3)
    computer.plug(ours, 4)
    if computer.system == "Linux" and serial != ours.serial:
        assert computer.cameras[choice.find().number] is ours
    else:
        with pytest.raises(UserError, match="plug it into the port that it had"):
            choice.find()


@on("Windows")
def test_the_webcam_is_found_by_name_measured_and_taken_back(computer):
    computer.plug(UsbCamera(mark=1), 2)
    usb = computer.plug(UsbCamera("Brio", mark=2, rates={MJPG: 15, YUY2: 5}), 3)
    marks = []

    def look(picture):
        marks.append(picture[0, 0, 0])
        return Health("good", "looking")

    with Webcam(PuppetSettings(webcam="brio"), "arducam", look) as webcam:
        assert "MJPG" not in says(webcam, "of the 30 fps asked for").message
        computer.unplug(usb)
        says(webcam, "Brio is unplugged")
        usb.rates[MJPG] = 200
        computer.plug(usb, 1)
        says(webcam, "looking")
    assert set(marks) == {2}


class UsbError(Exception):
    pass


class UvcDevice:
    """python-libusb1's context, device, interface and handle in one. As on macOS, no interface can be claimed."""

    def __init__(self):
        self.controls = {0x0200: b"\x08", 0x0400: (156).to_bytes(4, "little")}
        self.closed = False
        header, terminal = bytes.fromhex("0d240100014d0080c3c9010101"), bytes.fromhex("122402030102000000000000000003")
        answers = {
            "getDeviceList": [self],
            "getBusNumber": 0x14,
            "getPortNumberList": [1],
            "getVendorID": 0x0C45,
            "getProductID": 0x6366,
            "iterSettings": [self],
            "getClass": 14,
            "getSubClass": 1,
            "getNumber": 2,
            "getExtra": [header, terminal],
            "open": self,
        }
        for name, answer in answers.items():
            setattr(self, name, lambda answer=answer, **_: answer)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        pass

    def close(self):
        self.closed = True

    def controlWrite(self, request_type, request, value, index, data, timeout):
        assert (request_type, request, index, len(data)) == (0x21, 1, 0x0302, len(self.controls[value]))
        if value == 0x0400 and (self.controls[0x0200] != b"\x01" or int.from_bytes(data, "little") < 3):
            raise UsbError("pipe")  # in automatic mode, or out of range
        self.controls[value] = data

    def controlRead(self, request_type, request, value, index, length, timeout):
        assert (request_type, request, index) == (0xA1, 0x81, 0x0302)
        return bytearray(self.controls[value][:length])


@on("Darwin")
def test_macos_sets_the_exposure_through_uvc_or_says_how(computer, monkeypatch):
    computer.plug(UsbCamera(), 1)
    with filming() as camera:
        message = says(camera, "did not take a manual exposure").message
    assert "pip install '.[uvc]'" in message and "uvc-util" in message

    device = UvcDevice()
    library = SimpleNamespace(USBContext=lambda: device, USBError=UsbError, loadLibrary=lambda _: True)
    monkeypatch.setitem(sys.modules, "usb1", library)
    monkeypatch.setitem(sys.modules, "libusb_package", SimpleNamespace(get_library_path=lambda: None))
    frames = []
    with filming(frames) as camera:
        says(camera, "exposure 2 ms")
        camera.ask_exposure(0.75)
        says(camera, "exposure 0.7 ms")
        camera.ask_exposure(0.1)
        count = len(frames)
        until(lambda: len(frames) > count + 2)
        assert (camera.exposure_ms, camera.error) == (0.7, None)
    assert (device.controls[0x0400], device.closed) == (bytes([7, 0, 0, 0]), True)
