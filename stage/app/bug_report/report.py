"""Gathers a bug report. The file is saved before each part, so it is there even if a driver hangs or crashes."""

import json
import os
import platform
import time
import traceback
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import Any

from stage.app.bug_report.camera_sample import camera_modes, sample_camera
from stage.app.bug_report.privacy import Redactor, without_quotations
from stage.app.doctor import Finding
from stage.devices.audio import portaudio
from stage.devices.video.listing import attached_cameras, describe_cameras
from stage.devices.worker import Health
from stage.errors import UserError
from stage.production.settings import Settings
from stage.runtime.health import light_name

KIND = "hypermask bug report"
PACKAGES = (
    "hypermask aiohttp av cv2-enumerate-cameras libusb1 numpy opencv-python pydantic pyglet scipy sounddevice soundfile"
)
_NAMING_PEOPLE = ("faces", "show")  # findings that, when good, only list titles and characters


class BugReport:
    def __init__(self, path: Path, settings: Settings, folder: Path, settings_error: Exception | None = None) -> None:
        """With `settings_error`, `settings` are the defaults."""
        if path.exists() and not _is_report(path):
            raise UserError(f"{path} already exists and is not a report; give --report another name")
        self._path = path
        self._settings = settings
        self._redactor = Redactor(settings, folder)
        self._parts: dict[str, Any] = {"kind": KIND, "unfinished": None, "versions": _versions(), "seconds_taken": {}}
        if settings_error:
            self._put("settings", {"unreadable_at": without_quotations(settings_error), "note": "defaults were used"})
        else:
            self._put("settings", settings.model_dump(mode="json"))
        self._add("system", _system)
        self._add("cameras", lambda: describe_cameras(attached_cameras()))
        self._add("microphones", lambda: [asdict(device) for device in portaudio.list_devices("input")])
        self._add("speakers", lambda: [asdict(device) for device in portaudio.list_devices("output")])

    def recording(self, part: str, examine: Callable[[], Iterable[Finding]]) -> Iterator[Finding]:
        """Passes on the doctor's findings. A check that crashes becomes a fault, and its traceback is kept."""
        rows: list[dict[str, str]] = []
        self._parts[part] = rows
        start = self._begin(part)
        try:
            for name, health in examine():
                message = "read" if name in _NAMING_PEOPLE and health.level == "good" else health.message
                rows.append(self._redactor.clean({"name": name, "level": health.level, "message": message}))
                self._save()
                yield name, health
        except Exception as error:
            rows.append(self._redactor.clean({"name": part, "level": "fault", "message": traceback.format_exc()}))
            yield part, Health("fault", f"the check failed ({type(error).__name__}: {error})")
        self._end(part, start)

    def add_camera(self) -> None:
        """Each in turn. Of several, the parts have the cameras' names."""
        names = list(self._settings.cameras) or [""]
        for index, name in enumerate(names):
            settings = self._settings.for_camera(name)
            section = f"cameras.{name}" if len(names) > 1 else "camera"
            if not settings.camera.video:
                self._add(light_name("camera_modes", name, len(names)), partial(camera_modes, settings, section))
            self._add(light_name("camera_sample", name, len(names)), partial(sample_camera, settings, index, section))

    def _add(self, part: str, gather: Callable[[], object]) -> None:
        start = self._begin(part)
        try:
            self._put(part, gather())
        except UserError as error:
            self._put(part, {"error": str(error)})
        except Exception:
            self._put(part, {"error": traceback.format_exc()})
        self._end(part, start)

    def _put(self, part: str, value: object) -> None:
        self._parts[part] = self._redactor.clean(value)

    def _begin(self, part: str) -> float:
        self._parts["unfinished"] = part
        self._save()
        return time.perf_counter()

    def _end(self, part: str, start: float) -> None:
        self._parts["seconds_taken"][part] = round(time.perf_counter() - start, 2)
        self._parts["unfinished"] = None
        self._save()

    def _save(self) -> None:
        try:
            self._path.write_text(_laid_out(self._parts) + "\n", "utf-8")
        except OSError as error:
            raise UserError(f"{self._path} cannot be written ({error.strerror}); give --report another place") from None


def _laid_out(value: Any, depth: int = 0) -> str:
    """JSON with a line for each finding, section of the settings and frame, so that its sender can read it."""
    indent = "\n" + "  " * (depth + 1)
    if isinstance(value, dict) and value and depth < 2:
        lines = [f"{json.dumps(key)}: {_laid_out(each, depth + 1)}" for key, each in value.items()]
        return "{" + ",".join(indent + line for line in lines) + indent[:-2] + "}"
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return "[" + ",".join(indent + json.dumps(each) for each in value) + indent[:-2] + "]"
    return json.dumps(value)


def _is_report(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return KIND.encode() in file.read(100)


def _versions() -> dict[str, str]:
    installed = {(each.name or "").casefold().replace("_", "-"): each for each in metadata.distributions()}
    versions = {name: installed[name].version for name in PACKAGES.split() if name in installed}
    return {"python": platform.python_version(), **versions}


def _system() -> dict[str, object]:
    return {
        "platform": platform.platform(),
        "machine": platform.machine(),
        "cores": os.cpu_count(),
        "desktop": os.environ.get("XDG_CURRENT_DESKTOP"),
        "session": os.environ.get("XDG_SESSION_TYPE"),
    }
