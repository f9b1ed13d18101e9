"""The cameras that are plugged in, under the numbers that OpenCV opens them by."""

import logging
import platform
import zlib
from dataclasses import dataclass
from pathlib import Path

import cv2

log = logging.getLogger(__name__)
LINUX_CAMERAS = Path("/sys/class/video4linux")


@dataclass(frozen=True)
class AttachedCamera:
    number: int  # good until a camera is plugged in or unplugged
    name: str
    port: str = ""  # Linux's USB path, Windows's device path or macOS's unique ID
    serial: str = ""  # only Linux tells it, and cheap cameras of one model all have the same

    @property
    def tags(self) -> list[str]:
        """Short forms of the serial number and of the port, to write after a name that two cameras share."""
        return [f"{zlib.crc32(text.encode()) & 0xFFFF:04x}" for text in (self.serial, self.port) if text]


def backend() -> int:
    return {"Linux": cv2.CAP_V4L2, "Windows": cv2.CAP_DSHOW, "Darwin": cv2.CAP_AVFOUNDATION}.get(
        platform.system(), cv2.CAP_ANY
    )


def attached_cameras() -> list[AttachedCamera]:
    """Empty if the system will not list them. A camera can then still be opened by its number."""
    if platform.system() == "Linux":
        return _linux_cameras()
    try:
        from cv2_enumerate_cameras import enumerate_cameras

        return [AttachedCamera(each.index, str(each.name), str(each.path)) for each in enumerate_cameras(backend())]
    except Exception:  # it calls the system's own libraries, which have errors of their own
        log.debug("the cameras cannot be listed", exc_info=True)
        return []


def camera_names() -> dict[int, str]:
    return {camera.number: camera.name for camera in attached_cameras()}


def unique_name(camera: AttachedCamera, cameras: list[AttachedCamera]) -> str:
    """What to write in `camera.device` to get this camera and no other."""
    alike = [other for other in cameras if other.name == camera.name and other != camera]
    if not alike:
        return camera.name
    for tag in camera.tags:
        if not any(tag in other.tags for other in alike):
            return f"{camera.name} [{tag}]"
    return str(camera.number)


def describe_cameras(cameras: list[AttachedCamera]) -> list[str]:
    return [f"{camera.number}: {unique_name(camera, cameras)}" for camera in cameras]


def _linux_cameras() -> list[AttachedCamera]:
    found = []
    for folder in LINUX_CAMERAS.glob("video[0-9]*"):
        try:
            if _read(folder / "index") == "0":  # the others carry metadata
                found.append(_linux_camera(folder))
        except OSError as error:
            log.debug("%s is left out of the cameras: %s", folder.name, error)
    return sorted(found, key=lambda camera: camera.number)


def _linux_camera(folder: Path) -> AttachedCamera:
    interface = (folder / "device").resolve()
    serial_file = interface.parent / "serial"
    return AttachedCamera(
        number=int(folder.name.removeprefix("video")),
        name=_read(folder / "name"),
        port=str(interface),
        serial=_read(serial_file) if serial_file.exists() else "",
    )


def _read(path: Path) -> str:
    return path.read_text("utf-8", errors="replace").strip()  # a name is cut at 31 bytes, even within a letter
