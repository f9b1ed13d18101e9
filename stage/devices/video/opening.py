"""The one place where the settings become a camera."""

from stage.devices.video.camera import Camera
from stage.devices.video.footage import Footage
from stage.devices.video.source import CameraSource, Deliver
from stage.devices.video.video_camera import VideoCamera
from stage.production.settings.equipment import CameraSettings


def open_camera(
    settings: CameraSettings,
    size: tuple[int, int],
    deliver: Deliver | None = None,
    *,
    any_video_size: bool = False,
    section: str = "camera",
) -> CameraSource:
    """The file if `camera.video` names one, and otherwise the device. The caller starts it.

    `section` is where its settings stand in `config.yaml`, for the advice that a fault gives.
    """
    if settings.video:
        return VideoCamera(Footage(settings.video, None if any_video_size else size), deliver)
    return Camera(settings, size, deliver, section)
