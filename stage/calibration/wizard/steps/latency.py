"""The latency by hand: the performer sways, and the technician turns one control until the targets stop trailing."""

import numpy as np

from stage.calibration.wizard.calibration_stage import Instruction, Pattern
from stage.calibration.wizard.steps.step import Command, State, WizardStep, verdict

MOST_MS = 250
LONGEST_GOOD_MS = 80


class LatencyStep(WizardStep):
    def obey(self, command: Command) -> None:
        match command:
            case {"do": "latency", "ms": int(ms) | float(ms)}:
                self.job.change(latency_ms=float(np.clip(round(ms), 0, MOST_MS)), unsaved=True)
            case {"do": "move", "x": int(x) | float(x)} if x:
                self.obey({"do": "latency", "ms": self.job.draft.latency_ms + (1 if x > 0 else -1)})
            case _:
                super().obey(command)

    def instruction(self) -> Instruction:
        return Instruction("sway")

    def pattern(self) -> Pattern:
        return Pattern(calibration=self.job.usable, latency_ms=self.job.draft.latency_ms)

    def state(self) -> State:
        ms = self.job.draft.latency_ms
        if self.job.usable is None:
            said = verdict("redo", "there are no targets to show until the projector has its marks")
        elif ms > LONGEST_GOOD_MS:
            said = verdict("usable", "quick moves will smear at this delay; try the projector's game or fast mode")
        else:
            said = verdict(None, "when the dots stay on the features in both directions, press Next")
        return {"verdict": said, "ready": self.job.usable is not None, "ms": ms, "most_ms": MOST_MS}
