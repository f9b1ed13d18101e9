"""Step 3 by hand: the technician puts a crosshair on the mask's features, in a few places."""

import math
from collections import deque
from dataclasses import replace
from typing import Any

import numpy as np

from stage.calibration.solvers.mask_views import MaskView
from stage.calibration.solvers.projector_fit import Mark
from stage.calibration.solvers.readout import filled_in
from stage.calibration.solvers.verdict import Verdict
from stage.calibration.wizard.calibration_stage import Instruction, MaskPlace, Pattern
from stage.calibration.wizard.draft import Method
from stage.calibration.wizard.job import NOT_QUICK
from stage.calibration.wizard.steps.marking_places import LEFT_EYE, PLANS, RIGHT_EYE, in_words
from stage.calibration.wizard.steps.step import Command, State, StepContext, WizardStep, verdict
from stage.calibration.wizard.watch import WatchedFrame
from stage.errors import UserError
from stage.geometry import Floats, Lens
from stage.production.calibration.mask import ANCHORS, FEWEST_LEDS, Mask

ENOUGH_MM = 1.1  # the expected error at which no more places are asked for
USUAL_PLACES: dict[Method, int] = {"full": 5, "touch_up": 4, "quick": 4}
SMOOTH_S = 0.12
STILL_S = 0.3
STILL_MM_PER_S = 25.0
# Radii, as shares of the picture's height.
RING = 0.26
OPEN_EYE, OPEN = 0.014, 0.009  # the crosshair's dark centre: on an eye, and elsewhere


class MarkingStep(WizardStep):
    """Once there is one mark the crosshair follows the mask, and what the technician moves is its offset."""

    def __init__(self, context: StepContext) -> None:
        super().__init__(context)
        self._recent: deque[tuple[float, MaskView]] = deque(maxlen=120)
        self._plan_index = len(self.job.marks)
        self._offset = np.zeros(2)
        self._anchor: int | None = None  # in place of the plan's
        self._again: MaskPlace | None = None  # in place of the plan's, for one mark
        self._predicted: Floats | None = None
        self._advanced = "projector" in self.job.draft.done and bool(self.job.marks)

    def tracked_with(self) -> tuple[Mask, Lens]:
        if self.job.marks or self.job.draft.method == "touch_up":
            return super().tracked_with()
        return self.job.camera_solution.mask, self.job.camera_solution.camera

    def obey(self, command: Command) -> None:
        job = self.job
        match command:
            case {"do": "move", "x": int(x) | float(x), "y": int(y) | float(y)}:
                self._aim(self._crosshair() + np.array([x, y]))
            case {"do": "aim", "x": int(x) | float(x), "y": int(y) | float(y)}:
                self._aim(np.array([x, y]))
            case {"do": "mark"}:
                self._mark()
            case {"do": "anchor", "name": name} if name in ANCHORS:
                self._anchor = ANCHORS.index(name)
            case {"do": "skip"} if self._again:
                self._go_to(self._plan_index)
            case {"do": "skip"}:
                each = len(self._target()[0].anchors)
                self._go_to(self._plan_index + each - self._plan_index % each)
            case {"do": "undo"} if job.marks:
                self._set(job.marks[:-1], max(self._plan_index - 1, 0))
            case {"do": "again", "number": int(number)} if 1 <= number <= len(job.marks):
                self._make_again(number - 1)
            case {"do": "clear"}:
                self._advanced = False
                self._set((), 0)
            case {"do": "method", "name": "full" | "touch_up" | "quick" as method}:
                if method == "touch_up" and not job.can_touch_up:
                    raise UserError("a touch-up needs a saved calibration by the full method")
                if method == "quick" and not job.can_be_quick:
                    raise UserError(NOT_QUICK)
                job.change(method=method)
                self._advanced = False
                self._go_to(len(job.marks))
            case _:
                super().obey(command)

    def tick(self, frames: list[WatchedFrame]) -> None:
        self._recent.extend((frame.track.t, frame.mask_view) for frame in frames if frame.mask_view)
        result = self.job.result
        if result and (mask_views := self._latest(SMOOTH_S)):
            anchor = self.tracked_with()[0].anchors[self._target()[1]]
            point = np.mean([each.pose.apply(anchor) for each in mask_views], axis=0)
            self._predicted = result.rig.projector.resized(self._size).pixels(point)

    def instruction(self) -> Instruction:
        return Instruction("stand", *self._target())

    def pattern(self) -> Pattern:
        place, anchor = self._target()
        width, height = self._size
        x, y = self._crosshair().tolist()
        eye = anchor in (LEFT_EYE, RIGHT_EYE)
        ring = place.x * width, place.y * height, RING * height / place.depth
        return Pattern((x, y, (OPEN_EYE if eye else OPEN) * height), dot=not eye, ring=ring)

    def state(self) -> State:
        job = self.job
        place, anchor = self._target()
        pattern = self.pattern()
        words = in_words(place, aside=job.selection is not None)
        result = job.result if job.marks else None
        fit, found = (result.fit, result.verdict) if result else (None, None)
        number = self._plan_index // len(place.anchors) + 1
        usual = USUAL_PLACES[job.draft.method]
        if obstacle := self._obstacle():
            said = verdict("redo", obstacle)
        elif found and (found.grade != "redo" or number > usual):
            said = verdict(found.grade, found.reason)
        else:
            said = verdict(None, "line up the crosshair, then press Mark")
        marks: list[dict[str, Any]] = [{"anchor": ANCHORS[m.anchor], "pixel": m.pixel.tolist()} for m in job.marks]
        if fit and said["grade"]:
            for row, kept, miss in zip(marks, fit.kept.tolist(), fit.misses_mm.tolist(), strict=True):
                row |= {"bad": not kept, "miss_mm": miss}
        return {
            "verdict": said,
            "ready": job.usable is not None and (bool(job.marks) or "projector" in job.draft.done),
            "method": job.draft.method,
            "can_touch_up": job.can_touch_up,
            "can_mark": not obstacle and not self._trouble(),
            "trouble": self._trouble(),
            "size": self._size,
            "crosshair": pattern.crosshair,
            "ring": pattern.ring,
            "anchor": ANCHORS[anchor],
            "place": {"number": number, "of": usual, "again": bool(self._again), "words": words},
            "marks": marks,
        }

    @property
    def _size(self) -> tuple[int, int]:
        return self.context.stage.projector_size

    @property
    def _guided(self) -> bool:
        """A saved calibration steers the first mark too."""
        return self.job.result is not None

    def _target(self) -> tuple[MaskPlace, int]:
        plan = PLANS[self.job.draft.method]
        number, within = divmod(self._plan_index, len(plan[0].anchors))
        place = self._again or plan[number % len(plan)]
        return place, place.anchors[within] if self._anchor is None else self._anchor

    def _crosshair(self) -> Floats:
        place = self._target()[0]
        size = np.array(self._size)
        base = self._predicted if self._guided and self._predicted is not None else np.array([place.x, place.y]) * size
        return np.asarray(np.clip(np.nan_to_num(base + self._offset), 0, size - 1))

    def _aim(self, pixel: Floats) -> None:
        self._offset = np.zeros(2)
        unclipped = self._predicted if self._guided and self._predicted is not None else self._crosshair()
        self._offset = np.clip(pixel, 0, np.array(self._size) - 1) - unclipped

    def _go_to(self, plan_index: int) -> None:
        self._plan_index = plan_index
        self._offset = np.zeros(2)
        self._anchor = None
        self._again = None
        self._recent.clear()  # the mask's frame moves a little with each solve

    def _set(self, marks: tuple[Mark, ...], plan_index: int) -> None:
        self.job.set_marks(marks)
        self._go_to(plan_index)

    def _make_again(self, index: int) -> None:
        marks = self.job.marks
        plan = PLANS[self.job.draft.method]
        self._set(marks[:index] + marks[index + 1 :], self._plan_index)
        x, y = marks[index].pixel / self._size
        self._again = min(plan, key=lambda place: math.hypot(place.x - x, place.y - y))
        self._anchor = marks[index].anchor

    def _latest(self, seconds: float) -> list[MaskView]:
        if not self._recent or self.context.stage.now() - self._recent[-1][0] > STILL_S:
            return []
        return [mask_view for t, mask_view in self._recent if t >= self._recent[-1][0] - seconds]

    def _drift(self) -> Floats:
        """How fast each spot has lately moved, in pixels a second."""
        last_t, last = self._recent[-1]
        first_t, first = next((t, mask_view) for t, mask_view in self._recent if t >= last_t - STILL_S)
        return np.nan_to_num(filled_in((last.pixels - first.pixels) / max(last_t - first_t, SMOOTH_S)))

    def _obstacle(self) -> str | None:
        job = self.job
        draft = self.job.draft
        if draft.method == "full" and draft.camera_solution is None:
            return "the mask has not been waved; go back a step, or choose the quick method"
        touching_up = job.saved and draft.method == "touch_up"
        before = job.saved.rig.projector.size if job.saved and touching_up else draft.projector_size
        if (touching_up or job.marks) and before != self._size:
            return "the screen was {}x{} and is now {}x{}; set it back, or clear the marks and make a full set".format(
                *before, *self._size
            )
        return None

    def _trouble(self) -> str | None:
        mask_views = self._latest(STILL_S)
        if not mask_views:
            return "the camera cannot see the mask"
        first, last = (mask_views[end].pose.apply(self.tracked_with()[0].anchors)[:, :2] for end in (0, -1))
        settled = self._recent[-1][0] - self._recent[0][0] >= SMOOTH_S
        return None if settled and np.abs(last - first).max() < STILL_MM_PER_S * STILL_S else "hold the mask still"

    def _mark(self) -> None:
        if trouble := self._obstacle() or self._trouble():
            raise UserError(f"not marked: {trouble}")
        job = self.job
        mask_views = self._latest(SMOOTH_S)
        place, anchor = self._target()
        pixels = np.mean([each.pixels for each in mask_views], axis=0)  # an LED that flickered is left out
        steady = np.isfinite(pixels[:, 0]).sum() >= FEWEST_LEDS
        mask_view = MaskView(mask_views[-1].pose, pixels) if steady else mask_views[-1]
        mask_view = replace(mask_view, velocities=self._drift()).at_middle_row(self.tracked_with()[1])
        if job.draft.projector_size != self._size:
            job.change(projector_size=self._size, marks={})
        self._set((*job.marks, Mark(anchor, self._crosshair(), mask_view)), self._plan_index + (not self._again))

        places, within = divmod(self._plan_index, len(place.anchors))
        if within or self._advanced:
            return
        if found := self._enough(places):
            self.context.advance(f"{len(job.marks)} marks: {found.reason}.")

    def _enough(self, places: int) -> Verdict | None:
        """The verdict, if there is no need for more marks. A bad mark holds the wizard here, so that it is seen."""
        result = self.job.usable
        finished = places >= USUAL_PLACES[self.job.draft.method]
        if result is None or result.verdict is None:
            return None
        if fit := result.fit:
            good = result.verdict.grade == "good" and bool(fit.kept.all())
            finished = good and (finished or (self.job.draft.method == "full" and fit.expected_mm < ENOUGH_MM))
        return result.verdict if finished else None
