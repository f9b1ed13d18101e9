"""Step 4: the verdict, the covered volume, the nudge, and saving."""

import numpy as np

from stage.calibration.solvers.projector_fit import ProjectorFit
from stage.calibration.solvers.readout import shutter_in_words
from stage.calibration.solvers.result import CalibrationResult
from stage.calibration.solvers.verdict import GOOD_MM, USABLE_MM
from stage.calibration.wizard.calibration_stage import Instruction, Pattern
from stage.calibration.wizard.steps.placing import placement_in_words
from stage.calibration.wizard.steps.step import Command, State, StepContext, WizardStep, verdict
from stage.errors import UserError
from stage.geometry import Floats
from stage.production.calibration.mask import ANCHORS, FARTHEST_NUDGE_MM, NUDGE_SIZES, Nudge


class CheckStep(WizardStep):
    def __init__(self, context: StepContext) -> None:
        super().__init__(context)
        self._face = False
        self._judged: tuple[CalibrationResult | None, str | None] = (None, None)

    def obey(self, command: Command) -> None:
        match command:
            case {"do": "show", "face": bool(face)}:
                self._face = face
            case {"do": "nudge", "x": int(x) | float(x), "y": int(y) | float(y), "size": int(size) | float(size)}:
                if "layout" not in self.job.steps:
                    raise UserError("the nudge belongs to a mask; calibrate that with --mask")
                x, y = np.clip([x, y], -FARTHEST_NUDGE_MM, FARTHEST_NUDGE_MM).tolist()
                self.job.change(nudge=Nudge(x=x, y=y, size=float(np.clip(size, *NUDGE_SIZES))), unsaved=True)
                self._face = True
            case {"do": "save"}:
                self.job.save(force=command.get("force") is True)
            case _:
                super().obey(command)

    def instruction(self) -> Instruction:
        return Instruction("rest" if self._face else "act")

    def pattern(self) -> Pattern:
        draft = self.job.draft
        gamma = self.job.new_gamma or self.job.settings.projector.gamma
        return Pattern(
            calibration=self.job.usable, face=self._face, nudge=draft.nudge, gamma=gamma, latency_ms=draft.latency_ms
        )

    def state(self) -> State:
        job = self.job
        result = self.job.result
        if result is not self._judged[0]:
            self._judged = result, job.objection()
        if result is None:
            said = verdict("redo", job.missing)
        elif objection := self._judged[1]:
            said = verdict("redo", f"{objection}; measure again, or keep the saved one")
        elif job.usable and (doubt := job.doubt_of_latency):
            said = verdict("usable", doubt)
        elif result.verdict:
            said = verdict(result.verdict.grade, result.verdict.reason)
        elif job.selection:
            said = verdict(None, "this is the saved calibration")
        else:
            said = verdict(None, "this is the saved calibration; touch up after a bump, or start over on a new stage")
        saved = job.saved is not None and job.usable is not None and not job.draft.unsaved
        return {
            "verdict": said,
            "ready": saved,
            "can_save": job.usable is not None and not saved,
            "worse": bool(self._judged[1]),
            "saved": str(job.settings.rig.parent) if saved else None,
            "kept_in": str(job.kept_in) if saved and job.kept_in else None,
            "shutter": self._shutter(),
            "placement": self._placement(),
            "others": job.about_others,
            "face": self._face,
            "nudge": job.draft.nudge.model_dump(),
            "figures": self._figures(result.fit) if result and result.fit else None,
        }

    def _placement(self) -> str:
        placement = self.job.draft.placement
        known = self.job.selection and self.job.selection.known_camera
        return placement_in_words(placement, known) if placement and known else ""

    def _shutter(self) -> str:
        if self.job.selection and self.job.selection.kind != "camera":
            return ""
        found = self.job.camera_solution
        if found.readout_measured or found.camera.scan_ms:
            return f"{shutter_in_words(found.camera.scan_ms).capitalize()}."
        return (
            "The camera's shutter was not timed, and is taken to be global."
            if self.job.marks or self.job.draft.dot_fit
            else ""
        )

    def _figures(self, fit: ProjectorFit) -> State:
        projector = fit.projector
        marks = self.job.marks

        def in_picture(points: Floats) -> Floats:
            """Across and down, from 0 to 1, and the distance."""
            distances = projector.camera_to_lens.apply(points)[:, 2]
            return np.column_stack([projector.pixels(points) / projector.size, distances])

        return {
            "expected_mm": fit.expected_mm,
            "left_out_mm": None if self.job.draft.method == "touch_up" else fit.left_out_mm,
            "limits_mm": (GOOD_MM, USABLE_MM),
            "volume": np.c_[in_picture(fit.volume[:, :3]), fit.volume[:, 3]].round(3).tolist(),
            "marks": in_picture(fit.points).round(3).tolist(),
            "bad": [[int(n) + 1, ANCHORS[marks[n].anchor], fit.misses_mm[n]] for n in np.flatnonzero(~fit.kept)],
        }
