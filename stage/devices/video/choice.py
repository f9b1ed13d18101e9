"""Finds the camera that a setting names, and the same one again after it has been unplugged."""

import os
import re

from stage.devices.video.listing import AttachedCamera, attached_cameras, describe_cameras
from stage.errors import UserError

_TAGGED = re.compile(r"(.+) \[([0-9a-f]{4})\]")


class CameraChoice:
    """`device` is a number, a name, a part of a name, a name with its tag, or a path under /dev."""

    def __init__(self, device: str, setting: str) -> None:
        self.device = device.strip()
        self.setting = setting
        self.kept: AttachedCamera | None = None
        self._others: list[AttachedCamera] = []  # of the same model, seen while the kept one was in use

    def find(self) -> AttachedCamera:
        cameras = attached_cameras()
        if self.kept:
            return self._find_again(self.kept, cameras)
        number = self._number()
        if number is not None:
            unlisted = AttachedCamera(number, f"camera {number}")
            return next((camera for camera in cameras if camera.number == number), unlisted)
        named = self._named(cameras)
        if not named:
            raise UserError(f"there is no camera named {self.device}; {self.advice(cameras)}")
        return named[0]

    def keep(self, camera: AttachedCamera) -> None:
        """From now on, `find` gives this camera or none, whichever has its number."""
        if not camera.port:
            return
        self.kept = camera
        alike = [other for other in attached_cameras() if other.name == camera.name and other.port != camera.port]
        ports = {other.port for other in alike}
        absent = [other for other in self._others if other.port not in ports and other.port != camera.port]
        self._others = alike + absent

    def advice(self, cameras: list[AttachedCamera]) -> str:
        if not cameras:
            return f"plug it in, and check {self.setting}"
        return f"plug it in, or set {self.setting} to one of these names: {'; '.join(describe_cameras(cameras))}"

    def _number(self) -> int | None:
        text = self.device
        if text.startswith("/dev/"):
            text = os.path.realpath(text).removeprefix("/dev/video")  # /dev/v4l/by-id holds links
        return int(text) if text.isdecimal() and len(text) < 4 else None  # OpenCV's numbers are small; 9281 is a name

    def _named(self, cameras: list[AttachedCamera]) -> list[AttachedCamera]:
        wanted = self.device.casefold()
        whole = [camera for camera in cameras if camera.name.casefold() == wanted]
        if whole:
            return whole
        tagged = _TAGGED.fullmatch(wanted)
        if tagged:
            return [camera for camera in cameras if camera.name.casefold() == tagged[1] and tagged[2] in camera.tags]
        return [camera for camera in cameras if wanted in camera.name.casefold()]

    def _find_again(self, kept: AttachedCamera, cameras: list[AttachedCamera]) -> AttachedCamera:
        alike = [camera for camera in cameras if (camera.name, camera.serial) == (kept.name, kept.serial)]
        for camera in alike:
            if camera.port == kept.port:
                return camera
        other_ports = {other.port for other in self._others if other.serial == kept.serial}
        moved = [camera for camera in alike if camera.port not in other_ports]
        others_stayed = other_ports <= {camera.port for camera in alike}
        if len(moved) == 1 and others_stayed:
            return moved[0]
        if moved:
            raise UserError(f"{kept.name} cannot be told from another of its model; plug it into the port that it had")
        raise UserError(f"{kept.name} is unplugged; plug it in")
