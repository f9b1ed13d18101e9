"""Leads from step to step. Commands queue from any thread; everything else happens in `tick`, on one."""

import logging
from collections import deque
from concurrent.futures import Executor

from stage.calibration.solvers.mask_views import ROUGH_TOLERANCE_MM
from stage.calibration.wizard.calibration_stage import CalibrationStage
from stage.calibration.wizard.draft import StepName
from stage.calibration.wizard.job import CalibrationJob
from stage.calibration.wizard.steps.automatic import AutomaticStep
from stage.calibration.wizard.steps.check import CheckStep
from stage.calibration.wizard.steps.devices import NO_PICTURES_S, DevicesStep
from stage.calibration.wizard.steps.latency import LatencyStep
from stage.calibration.wizard.steps.layout import LayoutStep
from stage.calibration.wizard.steps.marking import MarkingStep
from stage.calibration.wizard.steps.placing import PlacingStep
from stage.calibration.wizard.steps.step import Command, State, StepContext, WizardStep
from stage.calibration.wizard.steps.voice import VoiceStep
from stage.calibration.wizard.steps.waving import WavingStep
from stage.calibration.wizard.watch import Watch
from stage.errors import UserError
from stage.geometry import Image
from stage.runtime.tracking_worker import CameraView

log = logging.getLogger(__name__)
STEPS: dict[StepName, type[WizardStep]] = {
    "layout": LayoutStep,
    "devices": DevicesStep,
    "mask": WavingStep,
    "place": PlacingStep,
    "automatic": AutomaticStep,
    "projector": MarkingStep,
    "latency": LatencyStep,
    "check": CheckStep,
    "voice": VoiceStep,
}
STATE_GAP_S = 0.08
NOTICE_S = 8.0
KEY_PX = 0.5
_ARROWS = {"left": (-1, 0), "right": (1, 0), "up": (0, -1), "down": (0, 1)}


def key_command(key: str) -> Command | None:
    """For the keys of the projector's own window, which takes the focus when it opens."""
    if key in _ARROWS:
        return {"do": "move", "x": KEY_PX * _ARROWS[key][0], "y": KEY_PX * _ARROWS[key][1]}
    return {"enter": {"do": "mark"}, "escape": {"do": "stop"}}.get(key)


class Wizard:
    def __init__(
        self, job: CalibrationJob, stage: CalibrationStage, watch: Watch, background: Executor, commands: deque[Command]
    ) -> None:
        self.job = job
        self.stage = stage
        self.watch = watch
        self.commands = commands
        self.finished = False
        self.state: State = {}  # for the page; replaced, never changed
        self._context = StepContext(job, stage, watch, background, self._advance)
        self._handled = 0
        self._described_t = -STATE_GAP_S
        self._notice: tuple[float, str, str] | None = None
        stage.use(job.settings, job.draft.camera_size)
        self._step = STEPS[job.draft.step](self._context)

    def tick(self) -> None:
        """One frame. A mistake is shown on the page, and the wizard goes on."""
        job = self.job
        handled = self._handled
        try:
            self._step.tick(self.watch.new_frames())
            while self.commands:
                self._handled += 1
                self._notice = None
                self._obey(self.commands.popleft())
        except UserError as error:
            self._notice = self.stage.now(), "fault", str(error)
        self.stage.use(self._step.settings(), job.draft.camera_size)
        rough = (
            job.draft.camera_solution is None or job.draft.method == "quick" or job.draft.step in ("devices", "mask")
        )
        tolerance_mm = ROUGH_TOLERANCE_MM if rough else job.settings.tracking.led_tolerance_mm
        pattern = self._step.pattern()
        projector = pattern.calibration.rig.projector if pattern.calibration else None
        self.watch.follow(
            *self._step.tracked_with(), projector, tolerance_mm, job.draft.latency_ms, job.settings.tracking, job.stray
        )
        self.stage.run_frame(self._step.instruction(), pattern)
        if handled != self._handled or self.stage.now() - self._described_t >= STATE_GAP_S:
            self._described_t = self.stage.now()
            self.state = self._describe()

    def picture(self, number: int) -> Image | None:
        """Any thread may ask."""
        return self._step.picture(number)

    def known_view(self) -> CameraView | None:
        """What the known camera sees, while another is measured against it. Any thread may ask."""
        return self._step.known_view()

    def close(self) -> None:
        self._step.leave()

    def _obey(self, command: Command) -> None:
        match command:
            case {"do": "go", "step": str(name)} if name in STEPS:
                self._go(name)
            case {"do": "next"}:
                if not self._step.state()["ready"]:
                    raise UserError("this step is not finished")
                self._advance("")
            case {"do": "touch_up"} if "place" in self.job.steps:
                self._go("place")
                self._step.obey({"do": "share"})
            case {"do": "touch_up"}:
                self._go("projector")
                self._step.obey({"do": "method", "name": "touch_up"})
            case {"do": "prepare"} if self.job.draft.step != "automatic":
                self._go("automatic")
                self._step.obey(command)
            case {"do": "stop"} if self.job.draft.step != "automatic":
                pass  # Esc stops the flashing, and there is none
            case {"do": "start_over"}:
                self.job.start_over()
                self._go("devices")
            case {"do": "bump"}:
                self.stage.bump()
            case _:
                self._step.obey(command)

    def _go(self, name: StepName) -> None:
        if name not in self.job.steps:
            raise UserError("this calibration has no such step")
        self._step.leave()
        self.job.change(step=name)
        self._step = STEPS[name](self._context)

    def _advance(self, message: str) -> None:
        """Steps that were done before are passed over, so that redoing one leads straight to the check."""
        name = self.job.draft.step
        names = self.job.steps
        if name == names[-1]:
            self._go("check")  # where the next run should open
            self.finished = True
            return
        self.job.finish(name)
        later = names[names.index(name) + 1 :]
        done = self.job.draft.done
        if self.job.marks or "projector" in done:  # the manual path has been taken
            done |= {"automatic"}
        self._go(next(each for each in later if each not in done or each in ("check", "voice")))
        self._notice = (self.stage.now(), "good", message) if message else None

    def _describe(self) -> State:
        draft = self.job.draft
        now = self.stage.now()
        view = self.watch.view
        notice = self._notice
        health = {name: vars(each) for name, each in self.stage.health().items()}
        if view is None or now - view[1].t > NO_PICTURES_S:
            health["mask"] = {"level": "fault", "message": "no pictures"}
        elif view[1].state == "tracked":
            health["mask"] = {
                "level": "good",
                "message": f"{(view[1].identities >= 0).sum()} of {len(self._step.tracked_with()[0].leds)} LEDs",
            }
        else:
            health["mask"] = {"level": "warning", "message": view[1].cause}
        return {
            "step": draft.step,
            "steps": self.job.steps,
            "selection": self.job.selection and vars(self.job.selection),
            "can_be_quick": self.job.can_be_quick,
            "done": sorted(draft.done),
            "unsaved": draft.unsaved or self.job.saved is None or self.job.usable is None,
            "can_touch_up": self.job.can_touch_up,
            "camera_size": draft.camera_size,
            "handled": self._handled,
            "finished": self.finished,
            "notice": {"level": notice[1], "text": notice[2]} if notice and now - notice[0] < NOTICE_S else None,
            "health": health,
            "truth": self.stage.truth(self.job.usable),
            "now": self._step.state(),
        }
