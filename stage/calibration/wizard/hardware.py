"""The real stage: a camera, a projector's window, and the same timing as a show."""

import logging
import sys
import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from stage.calibration.solvers.result import CalibrationResult
from stage.calibration.wizard.calibration_stage import Choices, Instruction, Pattern
from stage.calibration.wizard.painter import WizardPainter
from stage.calibration.wizard.watch import Watch
from stage.devices.audio.microphone import list_microphones
from stage.devices.audio.portaudio import rescan
from stage.devices.video.camera import list_cameras
from stage.devices.video.opening import open_camera
from stage.devices.video.source import CameraSource, WrongSizeError
from stage.devices.worker import Health
from stage.errors import UserError
from stage.geometry import Image
from stage.production.settings import Settings
from stage.production.settings.equipment import ProjectorSettings
from stage.projection.context import open_offscreen
from stage.projection.outputs import Offscreen, Output, ScreenWindow, choose_screen, screens
from stage.runtime.pacing import LivePacer
from stage.tracking import Aim

log = logging.getLogger(__name__)
UNNAMED_CAMERAS = 4  # only Linux tells their names


def microphones() -> list[tuple[str, str]]:
    names = []
    try:
        rescan()
        names = [device.name for device in list_microphones()]
    except UserError as error:
        log.debug("the microphones cannot be listed: %s", error)
    return [("default", "The system's default"), *((name, name) for name in dict.fromkeys(names)), ("none", "None")]


class RealStage(ExitStack):
    def __init__(
        self, watch: Watch, folder: Path, size: tuple[int, int], headless: bool, press: Callable[[str], None]
    ) -> None:
        """`size` is for a projector that is not a whole screen."""
        super().__init__()
        self._watch = watch
        self._folder = folder
        self._size = size
        self._headless = headless
        self._press = press
        self._zero = time.perf_counter()
        self._filming = self.enter_context(ExitStack())
        self._showing = self.enter_context(ExitStack())
        self._filming_with: object = None
        self._showing_on: str | None = None
        self._camera: CameraSource
        self._output: Output
        self._screen_trouble: Health | None = None
        self.enter_context(watch)

    @property
    def projector_size(self) -> tuple[int, int]:
        return self._output.size

    @property
    def closed(self) -> bool:
        return self._output.closed

    @property
    def can_set_exposure(self) -> bool:
        exposure = self._camera.exposure
        return exposure is not None and exposure.exposure_ms is not None

    def now(self) -> float:
        return time.perf_counter() - self._zero

    def choices(self) -> Choices:
        named = list_cameras()
        alike = Counter(named.values())
        cameras = [(name if alike[name] == 1 else str(number), f"{number}: {name}") for number, name in named.items()]
        if sys.platform != "linux":
            cameras = [(str(number), f"Camera {number}") for number in range(UNNAMED_CAMERAS)]
        found = [] if self._headless else [(name.partition(":")[0], name) for name in screens()]
        automatic = ("auto", "Automatic: not the main screen")
        return {"camera.device": cameras, "projector.screen": [automatic, *found], "voice.microphone": microphones()}

    def use(self, settings: Settings, camera_size: tuple[int, int]) -> None:
        def offer(t: float, picture: Image) -> None:
            self._watch.offer(t - self._zero, picture)

        if self._showing_on != settings.projector.screen:
            self._showing.close()
            self._showing_on = settings.projector.screen
            self._output = self._open_output(settings.projector)
            self._painter = WizardPainter(settings, self._folder, self._output)
            self._pacer = LivePacer(settings.projector.fps, 0, vsync=not self._headless, zero=self._zero)
        if self._filming_with != (settings.camera, camera_size):
            self._filming.close()
            self._filming_with = settings.camera, camera_size
            camera = open_camera(settings.camera, camera_size, offer, any_video_size=True)
            self._camera = self._filming.enter_context(camera)

    def run_frame(self, instruction: Instruction, pattern: Pattern) -> None:
        def aim() -> Aim | None:
            t_light = self._pacer.wait()
            view = self._watch.view
            return view[1].aim(t_light) if view else None

        self._pacer.latency_ms = pattern.latency_ms
        self._output.poll()
        self._painter.draw(pattern, aim)
        self._pacer.swapped()

    def health(self) -> dict[str, Health]:
        camera = self._camera.health
        pace = self._pacer.health()
        error = self._camera.error
        if camera.level == "fault" and isinstance(error, WrongSizeError):
            gives = f"the camera gives {error.size[0]}x{error.size[1]}"
            camera = Health("fault", f"{gives}, not the size that was chosen; choose another size")
        width, height = self.projector_size
        return {
            "camera": camera,
            "projector": self._screen_trouble or Health(pace.level, f"{width}x{height}, {pace.message}"),
        }

    def truth(self, result: CalibrationResult | None) -> None:
        return None

    def close_up(self) -> None:
        return None

    def bump(self) -> None:
        raise UserError("only the practice stage's projector can be bumped from here")

    def _open_output(self, settings: ProjectorSettings) -> Output:
        self._screen_trouble = None
        screen = None
        if self._headless:
            self._showing.callback(open_offscreen().close)
            return Offscreen(self._size)
        if settings.fullscreen and settings.screen.casefold() == "auto" and len(screens()) == 1:
            # Fullscreen would hide the browser that this is run from.
            advice = "extend the desktop onto the projector and choose it, or choose this screen if it is the projector"
            self._screen_trouble = Health("warning", f"there is only one screen; {advice}")
        else:
            try:
                screen = choose_screen(settings, self._size)
            except UserError as error:
                self._screen_trouble = Health("fault", str(error))
        window = ScreenWindow("hypermask: calibration", self._size, screen, self._press)
        self._showing.callback(window.close)
        return window
