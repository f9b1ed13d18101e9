"""What the steps have in common."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

from stage.calibration.solvers.verdict import Grade
from stage.calibration.wizard.calibration_stage import CalibrationStage, Instruction, Pattern
from stage.calibration.wizard.job import CalibrationJob
from stage.calibration.wizard.watch import Watch, WatchedFrame
from stage.errors import UserError
from stage.geometry import Image, Lens
from stage.production.calibration.mask import Mask
from stage.production.settings import Settings
from stage.runtime.tracking_worker import CameraView

Command = dict[str, Any]
State = dict[str, Any]


@dataclass(frozen=True)
class StepContext:
    """What a step works with."""

    job: CalibrationJob
    stage: CalibrationStage
    watch: Watch
    background: Executor
    advance: Callable[[str], None]  # on to the next step, with a message about this one


def verdict(grade: Grade | None, text: str) -> State:
    """With no grade, it only says what is going on."""
    return {"grade": grade, "text": text[:1].upper() + text[1:] if grade != "redo" else text}


class WizardStep:
    """Made when the technician comes to it, and dropped when they leave."""

    def __init__(self, context: StepContext) -> None:
        self.context = context
        self.job = context.job

    def tracked_with(self) -> tuple[Mask, Lens]:
        result = self.job.result
        return (
            (result.mask, result.rig.camera)
            if result
            else (self.job.camera_solution.mask, self.job.camera_solution.camera)
        )

    def settings(self) -> Settings:
        """For the devices."""
        return self.job.settings

    def tick(self, frames: list[WatchedFrame]) -> None:
        """Once a frame, with what the camera has seen since the last."""

    def obey(self, command: Command) -> None:
        raise UserError("that cannot be done in this step")

    def leave(self) -> None:
        """Stop anything that is under way."""

    def instruction(self) -> Instruction:
        return Instruction()

    def pattern(self) -> Pattern:
        return Pattern()

    def picture(self, number: int) -> Image | None:
        """One of the step's own pictures, for the page."""
        return None

    def known_view(self) -> CameraView | None:
        return None

    def state(self) -> State:
        """For the page. It has at least `verdict`, and `ready` for whether to go on."""
        raise NotImplementedError
