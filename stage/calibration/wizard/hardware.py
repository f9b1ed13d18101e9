"""The real stage: a camera, a projector's window, and the same timing as a show."""

import logging
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from stage.calibration.solvers.result import CalibrationResult
from stage.calibration.wizard.calibration_stage import Choices, Instruction, Pattern
from stage.calibration.wizard.painter import WizardPainter
from stage.calibration.wizard.watch import Watch
from stage.devices.audio.microphone import list_microphones
from stage.devices.audio.portaudio import rescan
from stage.devices.video.listing import attached_cameras, unique_name
from stage.devices.video.opening import open_camera
from stage.devices.video.source import CameraSource, WrongSizeError
from stage.devices.worker import Health
from stage.errors import UserError
from stage.geometry import Image
from stage.production.settings import Settings
from stage.production.settings.equipment import CameraSettings, ProjectorSettings
from stage.projection.context import open_offscreen
from stage.projection.desktops import list_screens, this_desktop
from stage.projection.outputs import Offscreen, Output
from stage.projection.projector_window import ProjectorWindow
from stage.projection.screen_choice import EXTEND, MIRRORED
from stage.projection.screen_numbers import ScreenNumbers
from stage.runtime.latency import light_after_swap
from stage.runtime.pacing import LivePacer
from stage.tracking import Aim

log = logging.getLogger(__name__)
TITLE = "hypermask: calibration"
UNNAMED_CAMERAS = 4  # offered by number where the system lists none


def camera_choices() -> list[tuple[str, str]]:
    cameras = attached_cameras()
    names = [unique_name(camera, cameras) for camera in cameras]
    named = [(name, f"{camera.number}: {name}") for camera, name in zip(cameras, names, strict=True)]
    return named or [(str(number), f"Camera {number}") for number in range(UNNAMED_CAMERAS)]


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
        self.last_swap = 0.0
        self._watch = watch
        self._folder = folder
        self._size = size
        self._headless = headless
        self._press = press
        self._zero = time.perf_counter()
        self._filming = self.enter_context(ExitStack())
        self._filming_known = self.enter_context(ExitStack())
        self._known_camera: CameraSource | None = None
        self._showing = self.enter_context(ExitStack())
        self._filming_with: object = None
        self._showing_on: str | None = None
        self._camera: CameraSource
        self._output: Output
        self._numbers = ScreenNumbers()
        self._without_projector = ""
        self._checked_layout: object = None
        self._listed_layout: object = None
        self.enter_context(watch)

    @property
    def projector_size(self) -> tuple[int, int]:
        return self._output.size

    @property
    def closed(self) -> bool:
        return self._output.closed

    @property
    def can_set_exposure(self) -> bool:
        return self.exposure_ms is not None

    @property
    def exposure_ms(self) -> float | None:
        exposure = self._camera.exposure
        return exposure.exposure_ms if exposure else None

    @property
    def frame_ms(self) -> float:
        return 1000 * self._pacer.timing.period

    def ask_exposure(self, ms: float) -> None:
        if exposure := self._camera.exposure:
            exposure.ask_exposure(ms)

    def now(self) -> float:
        return time.perf_counter() - self._zero

    def choices(self) -> Choices:
        cameras = camera_choices()
        return {"camera.device": cameras, "projector.screen": self._screen_choices(), "voice.microphone": microphones()}

    def changed_screens(self) -> list[tuple[str, str]] | None:
        return None if self._headless or self._listed_layout == this_desktop().layout() else self._screen_choices()

    def use(self, settings: Settings, camera_size: tuple[int, int]) -> None:
        def offer(t: float, picture: Image) -> None:
            self._watch.offer(t - self._zero, picture)

        if self._showing_on != settings.projector.screen or self._projector_arrived(settings.projector):
            self._showing.close()
            self._showing_on = settings.projector.screen
            self._output = self._open_output(settings.projector)
            self._painter = WizardPainter(settings, self._folder, self._output)
            self._pacer = LivePacer(settings.projector.fps, 0, self._output, zero=self._zero)
        if self._filming_with != (settings.camera, camera_size):
            self._filming.close()
            self._filming_with = settings.camera, camera_size
            camera = open_camera(settings.camera, camera_size, offer, any_video_size=True)
            self._camera = self._filming.enter_context(camera)

    def open_known_camera(self, watch: Watch, settings: CameraSettings, size: tuple[int, int]) -> None:
        camera = open_camera(settings, size, lambda t, picture: watch.offer(t - self._zero, picture))
        self._filming_known.enter_context(watch)
        self._known_camera = self._filming_known.enter_context(camera)

    def close_known_camera(self) -> None:
        self._known_camera = None
        self._filming_known.close()

    def run_frame(self, instruction: Instruction, pattern: Pattern) -> None:
        def aim() -> Aim | None:
            t_light = self._pacer.wait()
            view = self._watch.view
            return view[1].aim(t_light) if view else None

        self._pacer.latency_ms = pattern.latency_ms
        self._output.poll()
        self._painter.draw(pattern, aim)
        self.last_swap = self._pacer.swapped() - light_after_swap(0, pattern.latency_ms)
        if pattern.screen_numbers and not self._headless:
            self._numbers.show()
        else:
            self._numbers.close()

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
            **({"known camera": self._known_camera.health} if self._known_camera else {}),
            "projector": self._screen_trouble() or Health(pace.level, f"{width}x{height}, {pace.message}"),
        }

    def truth(self, result: CalibrationResult | None) -> None:
        return None

    def close_up(self) -> None:
        return None

    def bump(self) -> None:
        raise UserError("only the practice stage's projector can be bumped from here")

    def _screen_choices(self) -> list[tuple[str, str]]:
        automatic = [("auto", "Automatic")]
        if self._headless:
            return automatic
        self._listed_layout = this_desktop().layout()
        return automatic + [(str(screen.number), screen.description) for screen in list_screens()]

    def _open_output(self, settings: ProjectorSettings) -> Output:
        if self._headless:
            self._showing.callback(open_offscreen().close)
            return Offscreen(self._size)
        self._without_projector = _lacks_projector(settings)
        if self._without_projector:  # fullscreen would hide the browser that this is run from
            settings = settings.model_copy(update={"fullscreen": False})
            self._checked_layout = this_desktop().layout()
        window = ProjectorWindow(settings, self._size, self._press, log.debug, title=TITLE, closable=True)
        self._showing.callback(window.close)
        self._showing.callback(self._numbers.close)
        return window

    def _projector_arrived(self, settings: ProjectorSettings) -> bool:
        if not self._without_projector or self._checked_layout == (layout := this_desktop().layout()):
            return False
        self._checked_layout = layout
        return not _lacks_projector(settings)

    def _screen_trouble(self) -> Health | None:
        if not isinstance(self._output, ProjectorWindow):
            return None
        if self._output.trouble:
            return Health("fault", self._output.trouble)
        warning = self._without_projector or self._output.doubt
        return Health("warning", warning) if warning else None


def _lacks_projector(settings: ProjectorSettings) -> str:
    """Why `auto` has no screen to take, or nothing."""
    screens = list_screens()
    if not settings.fullscreen or settings.screen.casefold() != "auto" or len(screens) != 1:
        return ""
    if screens[0].mirrored:
        return MIRRORED
    return f"there is only one screen; {EXTEND}, or choose this screen if it is the projector"
