"""The wizard's interface to a stage, real or simulated: what it asks of the performer, and what it projects."""

from dataclasses import dataclass
from typing import Any, Literal, Protocol

from stage.calibration.solvers.codes import Code
from stage.calibration.solvers.result import CalibrationResult
from stage.calibration.wizard.watch import Watch
from stage.devices.worker import Health
from stage.geometry import Image
from stage.production.calibration.mask import Nudge
from stage.production.settings import Settings
from stage.production.settings.equipment import CameraSettings

Action = Literal[
    "rest",
    "dark",
    "wave",
    "sweep",
    "share",
    "board",
    "stand",
    "sway",
    "act",
    "show_left",
    "show_right",
    "hold",
    "carry",
    "put_down",
]


@dataclass(frozen=True)
class MaskPlace:
    x: float  # of the projector's picture
    y: float
    depth: float  # times the usual distance
    turn: float  # degrees to the performer's left
    tilt: float  # degrees up
    anchors: tuple[int, ...]


@dataclass(frozen=True)
class Instruction:
    action: Action = "rest"
    place: MaskPlace | None = None
    anchor: int = 0
    filter_off: bool = False


@dataclass(frozen=True, eq=False)
class Pattern:
    crosshair: tuple[float, float, float] | None = None  # its pixel, and the radius that stays dark
    dot: bool = False
    ring: tuple[float, float, float] | None = None
    border: bool = False
    code: Code | None = None  # a frame of the automatic path
    screen_numbers: bool = False  # on every screen, not only the projector's
    calibration: CalibrationResult | None = None  # show the targets through this calibration
    face: bool = False  # or the face
    nudge: Nudge | None = None
    gamma: float | None = None  # in place of the one that the projector was opened with
    latency_ms: float = 0


Choices = dict[str, list[tuple[str, str]]]  # for each setting, the values that it can take and their names


class CalibrationStage(Protocol):
    @property
    def projector_size(self) -> tuple[int, int]: ...

    @property
    def closed(self) -> bool: ...

    @property
    def can_set_exposure(self) -> bool: ...

    @property
    def exposure_ms(self) -> float | None:
        """None if the camera does not take one."""

    @property
    def frame_ms(self) -> float:
        """How long the projector shows each frame."""

    @property
    def last_swap(self) -> float:
        """When the newest frame left, as a show would count it: its light comes the latency's hardware part later."""

    def ask_exposure(self, ms: float) -> None:
        """Without opening the camera again, so that its stamps keep their meaning."""

    def now(self) -> float: ...

    def choices(self) -> Choices: ...

    def changed_screens(self) -> list[tuple[str, str]] | None:
        """The choices for `projector.screen`, if screens have come or gone since they were last given."""

    def use(self, settings: Settings, camera_size: tuple[int, int]) -> None:
        """Open these devices, unless they are open."""

    def open_known_camera(self, watch: Watch, settings: CameraSettings, size: tuple[int, int]) -> None:
        """A second camera, whose pictures go to this watch, stamped on the same clock."""

    def close_known_camera(self) -> None: ...

    def run_frame(self, instruction: Instruction, pattern: Pattern) -> None:
        """Draw one frame. A simulated stage also films one."""

    def health(self) -> dict[str, Health]: ...

    def truth(self, result: CalibrationResult | None) -> dict[str, Any] | None:
        """What only a simulated stage knows."""

    def close_up(self) -> Image | None:
        """A simulated stage's newest RGB picture of the mask. Any thread may ask."""

    def bump(self) -> None:
        """Knock a simulated projector out of place."""
