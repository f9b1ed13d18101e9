"""What the parts of the automatic path share: one camera, one projector, and a record of what was projected."""

from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from stage.calibration.solvers.codes import Code, ShownCodes
from stage.calibration.solvers.dots import grey_levels
from stage.calibration.solvers.height_map import HeightMap
from stage.calibration.wizard.calibration_stage import CalibrationStage, Instruction, MaskPlace
from stage.calibration.wizard.watch import WatchedFrame
from stage.errors import UserError
from stage.geometry import Floats, Image, Lens, Pose
from stage.production.calibration.mask import Mask

T = TypeVar("T")
MIDDLE = MaskPlace(0.5, 0.5, 1, turn=0, tilt=0, anchors=())
HOLD = Instruction("hold", MIDDLE, filter_off=True)
LONGEST_DELAY_S = 0.45
LOST_S = 6.0
SPARE_S = 0.014  # half a scan-out, and the jitter
FROM_LEDS_MM, FROM_LEDS_PX = 15.0, 6.5
STILL_S = 0.5
REMEMBERED_S = 1.5  # a pattern may hide the LEDs for this long, since the mask is held still


@dataclass(frozen=True)
class PhasePrompt:
    """What to project and to ask for, until the next frame."""

    phase: str
    text: str
    progress: float = 0.0  # of this phase
    code: Code = field(default_factory=Code)
    instruction: Instruction = HOLD
    at: tuple[float, float, float] | None = None  # where the mask is: x, y and depth, as in a `MaskPlace`


Part = Generator[PhasePrompt, list[WatchedFrame], T]


@dataclass(eq=False)
class Session:
    stage: CalibrationStage
    background: Executor
    mask: Mask
    camera: Lens
    heights: HeightMap
    ceiling: float  # the highest level that may be projected
    camera_fps: float
    frame_ms: float  # the projector's
    shown: ShownCodes = field(default_factory=ShownCodes)
    delay_s: float | None = None  # from a swap to the first picture that could show it
    go_on: bool = False  # the technician has pressed the button that skips a place, or says that the filter is back
    tracked: deque[tuple[float, Pose]] = field(default_factory=lambda: deque(maxlen=240))

    def see(self, frames: list[WatchedFrame]) -> None:
        self.tracked.extend(
            (frame.track.t, frame.track.pose) for frame in frames if frame.track.state == "tracked" and frame.track.pose
        )

    @property
    def pose(self) -> Pose:
        return self.tracked[-1][1]

    @property
    def middle(self) -> Floats:
        """Of the face, in the camera's frame."""
        return self.pose.apply(self.mask.anchors.mean(0))

    @property
    def unseen_s(self) -> float:
        return self.stage.now() - self.tracked[-1][0] if self.tracked else np.inf

    @property
    def led_gap_px(self) -> float:
        """Nearer than this to an LED, light would be mixed with the LED's own."""
        return max(FROM_LEDS_PX, FROM_LEDS_MM / float(self.camera.millimetres_per_pixel(self.middle)))

    def travel_mm(self, seconds: float = STILL_S) -> float:
        """How far the mask has lately moved across the camera's view; infinite if it was not seen throughout."""
        if self.unseen_s > STILL_S:
            return np.inf
        recent = [pose for t, pose in self.tracked if t > self.tracked[-1][0] - seconds]
        if len(recent) == len(self.tracked) or len(recent) < seconds * self.camera_fps / 4:
            return np.inf
        return float(np.ptp([pose.apply(self.mask.anchors)[:, :2] for pose in recent], axis=0).max())

    def clear_points(self, step_mm: float) -> Floats:
        """Points of the mask, in its own frame, at which the camera can now read the light."""
        points = self.heights.grid(step_mm)
        points = points[self.heights.are_clear(points, self.mask, self.pose, self.camera, self.led_gap_px)]
        if len(points) < 8:
            raise UserError("too little white shows between the LEDs; bring the mask nearer, and face the camera")
        return points

    def levels(self, picture: Image, points: Floats, pose: Pose | None = None) -> Floats:
        """The points move with the mask, unless `pose` holds them in one place."""
        return grey_levels(picture, self.camera.pixels((pose or self.pose).apply(points)))

    def codes_in(self, t: float) -> list[Code]:
        """All that the picture with this stamp may show."""
        if self.delay_s is None:
            return self.shown.between(t - LONGEST_DELAY_S, t)
        return self.shown.between(t - self.delay_s - self._doubt_s, t - self.delay_s + self._doubt_s)

    def read(
        self, codes: Sequence[Code], points: Floats, prompt: PhasePrompt, pose: Pose | None = None
    ) -> Part[dict[Code, Floats]]:
        """Projects each code in turn, and gives the points' grey levels under it. One that was missed comes again."""
        hold_s = (LONGEST_DELAY_S if self.delay_s is None else 2 * self._doubt_s) + 2 / self.camera_fps
        readings: dict[Code, list[Floats]] = {}
        for _ in range(3):
            missing = [code for code in codes if code not in readings]
            for code in missing:
                last = code is missing[-1]
                until = self.stage.now() + hold_s + last * max(self.delay_s or 0, 0)
                while self.stage.now() < until:
                    frames = yield replace(prompt, code=code, progress=prompt.progress or len(readings) / len(codes))
                    for frame in frames:
                        seen = self.codes_in(frame.track.t)
                        if self.unseen_s < REMEMBERED_S and len(seen) == 1 and seen[0] in codes:
                            readings.setdefault(seen[0], []).append(self.levels(frame.picture, points, pose))
            if len(readings) == len(codes):
                return {code: np.mean(levels, axis=0) for code, levels in readings.items()}
            hold_s *= 2
        raise UserError("the camera loses the mask in the projector's light; shorten the exposure, or dim the room")

    def wait(self, seconds: float, prompt: PhasePrompt) -> Part[None]:
        until = self.stage.now() + seconds
        while self.stage.now() < until:
            yield prompt

    def solve(self, solver: Callable[[], T], prompt: PhasePrompt) -> Part[T]:
        """On another thread, so that the page and the projector stay alive."""
        future = self.background.submit(solver)
        while not future.done():
            yield prompt
        return future.result()

    @property
    def _doubt_s(self) -> float:
        return SPARE_S + (abs(self.camera.scan_ms) + (self.stage.exposure_ms or 0)) / 2000
