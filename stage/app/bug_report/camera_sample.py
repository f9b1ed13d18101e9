"""What a bug report says of the camera: its modes, its timings, and the spots that it sees."""

import logging
import time
from typing import Any

import numpy as np

from stage.devices.video.capture import CameraMode, opened
from stage.devices.video.choice import CameraChoice
from stage.devices.video.opening import open_camera
from stage.devices.video.source import WrongSizeError
from stage.errors import UserError
from stage.geometry import Image
from stage.production.calibration.rig import load_rig
from stage.production.settings import Settings
from stage.tracking import SpotFinder
from stage.tracking.spots import COLUMNS

log = logging.getLogger(__name__)
SAMPLE_S = 3.0
OPENING_S = 8.0
MOST_SPOTS = 32  # in a frame: enough for the LEDs and the lamps, and too few to make a picture
SIZES = ((640, 480), (1280, 720), (1280, 800), (1920, 1080))


def camera_modes(settings: Settings, section: str = "camera") -> dict[str, str]:
    """What the driver answers when it is asked for each usual size. OpenCV cannot list a camera's modes."""
    choice = CameraChoice(settings.camera.device, f"{section}.device")
    answers = {}
    with opened(choice, choice.find()) as device:
        for size in SIZES:
            wanted = CameraMode(size, settings.camera.fps)
            got = device.set_mode(wanted)
            answers[f"{wanted} at {wanted.fps:g} fps"] = f"{got} at {got.fps:g} fps, through {device.driver}"
    return answers


def sample_camera(settings: Settings, camera: int = 0, section: str = "camera") -> dict[str, Any]:
    """Needs no mask and no calibration. The spots are those of the whole picture, with the stray lights."""
    try:
        size = load_rig(settings).cameras[camera].lens.size
    except UserError as error:
        log.debug("the camera is sampled without a rig: %s", error)
        size = SIZES[0]
    try:
        return _sample(settings, size, section)
    except WrongSizeError as error:
        return _sample(settings, (error.size[0], error.size[1]), section)


def _sample(settings: Settings, size: tuple[int, int], section: str) -> dict[str, Any]:
    finder = SpotFinder(settings.tracking)
    frames: list[dict[str, Any]] = []

    def measure(t: float, picture: Image) -> None:
        arrived = time.perf_counter()
        spots = finder.find(picture)
        frames.append(
            {
                "t": round(t - start, 5),
                "age_ms": round(1000 * (arrived - t), 2),
                "finding_ms": round(1000 * (time.perf_counter() - arrived), 2),
                "background_level": int(np.median(picture[::16, ::16])),
                "spot_count": len(spots),
                "spots": spots.array[:MOST_SPOTS].astype(float).round(2).tolist(),
            }
        )

    start = time.perf_counter()
    with open_camera(settings.camera, size, measure, any_video_size=True, section=section) as camera:
        while not frames and camera.error is None and time.perf_counter() - start < OPENING_S:
            time.sleep(0.02)
        if frames:
            time.sleep(SAMPLE_S)
        health = camera.health
    if not frames and isinstance(camera.error, WrongSizeError):
        raise camera.error
    timings = {
        "interval_ms": _spread(list(1000 * np.diff([frame["t"] for frame in frames]))),
        "age_ms": _spread([frame["age_ms"] for frame in frames]),
        "finding_ms": _spread([frame["finding_ms"] for frame in frames]),
    }
    return {"health": health.message, "timings": timings, "spot_columns": COLUMNS, "frames": frames}


def _spread(values: list[float]) -> dict[str, float]:
    if not values:
        return {}
    return dict(zip(("median", "p95", "most"), np.percentile(values, (50, 95, 100)).round(2).tolist(), strict=True))
