"""Stand-ins for OpenCV's three capture classes, and for what each system says of its cameras.

They follow cap_v4l.cpp, cap_dshow.cpp and cap_avfoundation_mac.mm, and cv2-enumerate-cameras 1.4.
"""

import os
import platform
import shutil
import sys
import time
from dataclasses import dataclass, field
from types import SimpleNamespace

import cv2
import numpy as np

from stage.devices.worker import Worker
from tests.live import until

MJPG, YUY2 = cv2.VideoWriter.fourcc(*"MJPG"), cv2.VideoWriter.fourcc(*"YUY2")
FPS, FOURCC = cv2.CAP_PROP_FPS, cv2.CAP_PROP_FOURCC
WIDTH, HEIGHT = cv2.CAP_PROP_FRAME_WIDTH, cv2.CAP_PROP_FRAME_HEIGHT
SYSTEMS = ["Linux", "Windows", "Darwin"]


@dataclass(eq=False)
class UsbCamera:
    name: str = "Arducam OV9281"
    mark: int = 0  # in the first pixel of each picture
    serial: str = "SN0001"
    rates: dict = field(default_factory=lambda: {MJPG: 200, YUY2: 10})
    start_s: float = 0
    stalled: bool = False
    bad_frames: dict = field(default_factory=dict)  # by count: what `retrieve` returns or raises
    count: int = 0
    port: int | None = None
    arrivals: dict = field(default_factory=dict)


class Capture:
    def __init__(self, camera):
        self.camera = camera
        self.port = camera.port if camera else None
        self.values = {FOURCC: YUY2, WIDTH: 32, HEIGHT: 24, FPS: 30}

    def isOpened(self):
        return self.camera is not None

    def getBackendName(self):
        return self.NAME

    def get(self, name):
        return self.values.get(name, 0)

    def release(self):
        pass

    def wait_for_frame(self, timeout_s):
        camera = self.camera
        deadline = time.perf_counter() + timeout_s
        while camera.stalled and time.perf_counter() < deadline:
            time.sleep(0.005)
        if camera.stalled or camera.port != self.port:
            return False
        time.sleep(1 / camera.rates[self.values[FOURCC]])
        camera.count += 1
        camera.arrivals[camera.count] = time.perf_counter()
        return True

    def retrieve(self):
        bad = self.camera.bad_frames.get(self.camera.count)
        if isinstance(bad, Exception):
            raise bad
        picture = np.full((self.values[HEIGHT], self.values[WIDTH], 3), 100 + self.camera.count % 2 * 50, np.uint8)
        picture[0, 0] = self.camera.mark
        picture[0, 1] = self.camera.count % 256
        return bad or (True, picture)


class V4l2(Capture):
    NAME = "V4L2"
    started = None

    def set(self, name, value):
        if name != FOURCC or value in self.camera.rates:
            self.values[name] = value
        if name == FPS:
            self.values[FPS] = min(value, self.camera.rates[self.values[FOURCC]])
        return True

    def grab(self):
        timeout_s = int(os.environ.get("OPENCV_VIDEOIO_V4L_SELECT_TIMEOUT", 10))
        if self.started is None:  # after a first wait that times out, the buffers cannot be queued again
            self.started = self.camera.start_s < timeout_s
        return self.started and self.wait_for_frame(timeout_s)


class DirectShow(Capture):
    NAME = "DSHOW"

    def set(self, name, value):
        if name in (FPS, WIDTH, HEIGHT):  # the device is set up again, in its default encoding
            self.values[FOURCC] = YUY2
        if name != FOURCC or value in self.camera.rates:
            self.values[name] = value  # the rate is read back as it was asked for, whatever the camera does
        return True

    def grab(self):
        return self.camera.port == self.port

    def retrieve(self):
        return super().retrieve() if self.wait_for_frame(1) else (False, None)


class AvFoundation(Capture):
    NAME = "AVFOUNDATION"

    def set(self, name, value):
        self.values[FOURCC] = next(iter(self.camera.rates))  # macOS chooses
        if name in (FPS, WIDTH, HEIGHT):
            self.values[name] = value
        return name in (FPS, WIDTH, HEIGHT)

    def get(self, name):
        return self.values[name] if name in (FPS, WIDTH, HEIGHT) else 0

    def grab(self):
        return self.wait_for_frame(1)


class Computer:
    """Linux gives a camera the lowest free pair of numbers. The others number their cameras afresh, in order."""

    def __init__(self, system, monkeypatch, folder):
        self.system = system
        self.folder = folder / "sys"
        self.cameras = {}
        self.allowed = True
        monkeypatch.setattr(platform, "system", lambda: system)
        monkeypatch.setattr(cv2, "VideoCapture", self.open)
        monkeypatch.setattr(os, "environ", {k: v for k, v in os.environ.items() if "V4L_SELECT" not in k})
        monkeypatch.setattr(Worker, "retry_seconds", 0.02)
        monkeypatch.setattr("stage.devices.video.listing.LINUX_CAMERAS", self.folder / "class")
        monkeypatch.setattr("stage.devices.video.permission.LINUX_DEVICES", folder)
        monkeypatch.setattr("stage.devices.video.rate.MEASURE_S", 0.1)
        monkeypatch.setattr("stage.devices.video.capture.STALL_S", 0.15)
        mac = SimpleNamespace(authorizationStatusForMediaType_=lambda _: 3 if self.allowed else 2)
        modules = {
            "cv2_enumerate_cameras": SimpleNamespace(enumerate_cameras=self.enumerate),
            "AVFoundation": SimpleNamespace(AVCaptureDevice=mac, AVMediaTypeVideo="vide"),
            "winreg": SimpleNamespace(
                HKEY_LOCAL_MACHINE=1, HKEY_CURRENT_USER=2, OpenKey=self.open_key, QueryValueEx=lambda *_: ("Deny", 1)
            ),
            "usb1": None,
        }
        for name, module in modules.items():
            monkeypatch.setitem(sys.modules, name, module)

    def open_key(self, root, path):
        if self.allowed or not path.endswith("NonPackaged"):
            raise FileNotFoundError(path)
        return memoryview(b"")  # any context manager

    def enumerate(self, backend):
        assert backend == {"Windows": cv2.CAP_DSHOW, "Darwin": cv2.CAP_AVFOUNDATION}[self.system]
        return [
            SimpleNamespace(index=number, name=camera.name, path=f"0x14{camera.port}000000c456366")
            for number, camera in self.cameras.items()
        ]

    def open(self, number, backend):
        kind = {cv2.CAP_V4L2: V4l2, cv2.CAP_DSHOW: DirectShow, cv2.CAP_AVFOUNDATION: AvFoundation}[backend]
        return kind(self.cameras.get(number) if self.allowed else None)

    def plug(self, camera, port):
        camera.port = port
        number = next(number for number in range(0, 20, 2) if number not in self.cameras)
        self.cameras = self.cameras | {number if self.system == "Linux" else 99: camera}
        self.renumber()
        if self.system == "Linux":
            interface = self.folder / f"usb1/1-{port}/1-{port}:1.0"
            interface.mkdir(parents=True, exist_ok=True)
            (interface.parent / "serial").write_text(camera.serial + "\n")
            for index in (0, 1):
                node = self.folder / f"class/video{number + index}"
                node.mkdir(parents=True)
                (node / "device").symlink_to(interface)
                (node / "name").write_text(camera.name + "\n")
                (node / "index").write_text(f"{index}\n")
        return camera

    def unplug(self, camera):
        number = next(number for number, each in self.cameras.items() if each is camera)
        if self.system == "Linux":
            for index in (0, 1):
                (self.folder / f"class/video{number + index}").rename(self.folder / "gone")
                shutil.rmtree(self.folder / "gone")
        self.cameras = {key: each for key, each in self.cameras.items() if each is not camera}
        self.renumber()
        camera.port = None

    def renumber(self):
        if self.system != "Linux":
            self.cameras = dict(enumerate(sorted(self.cameras.values(), key=lambda camera: camera.port)))


def says(worker, words):
    return until(lambda: worker.health, lambda health: words in health.message)
