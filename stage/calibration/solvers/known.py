"""What a fit must leave as it is, because the rest of an ensemble was calibrated with it."""

from dataclasses import dataclass, replace

import numpy as np

from stage.calibration.solvers.projector_solution import ANCHOR_SHIFTS, FRAME, PLACE, TURN, ProjectorModel
from stage.geometry import Lens

ASIDE = 3.0  # a further projector may stand this many times as far from the camera as the first usually does
_LOG_SCALE = FRAME.stop - 1


@dataclass(frozen=True, eq=False)
class Known:
    mask: bool = False  # where its anchors are among its LEDs
    projector: Lens | None = None

    def on_screen(self, size: tuple[int, int]) -> "Known":
        return replace(self, projector=self.projector and self.projector.resized(size))

    def held_in(self, model: ProjectorModel) -> ProjectorModel:
        spread = model.spread.copy()
        mean = model.mean.copy()
        if self.mask:
            for part in (FRAME, ANCHOR_SHIFTS):
                spread[part] = mean[part] = 0
            spread[TURN] *= ASIDE
            spread[PLACE] *= ASIDE
        if self.projector:
            spread[: FRAME.start] = 0
            # A model has the projector's place in the millimetres that were filmed, which the LEDs' scale changes.
            place = self.projector.camera_to_lens.inverse().position
            spread[PLACE] = np.outer(place, spread[_LOG_SCALE])
            mean[PLACE] = place * mean[_LOG_SCALE]
        return replace(model, start=self.projector or model.start, spread=spread[:, spread.any(0)], mean=mean)


NOTHING_KNOWN = Known()
