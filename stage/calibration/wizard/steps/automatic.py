"""Step 3: with its filter off, the camera sees the projector's light, and the rig measures itself."""

from dataclasses import replace

from stage.calibration.solvers.camera_solution import CameraSolution
from stage.calibration.solvers.height_map import HeightMap
from stage.calibration.solvers.timing import game_mode_in_words, scanout_in_words
from stage.calibration.solvers.verdict import judge_dots
from stage.calibration.wizard.automatic.runs import Findings, measure_delay, measure_rig
from stage.calibration.wizard.automatic.session import HOLD, Part, PhasePrompt, Session
from stage.calibration.wizard.calibration_stage import Instruction, Pattern
from stage.calibration.wizard.steps.step import Command, State, StepContext, WizardStep, verdict
from stage.calibration.wizard.watch import WatchedFrame
from stage.errors import UserError
from stage.geometry import Lens
from stage.production.calibration.mask import Mask
from stage.production.calibration.surface import load_surface

RING = 0.3  # its radius, as a share of the picture's height
MUCH_JITTER_MS = 4.0
NO_PICTURES_S = 5.0


class AutomaticStep(WizardStep):
    """Nothing flashes until the technician has seen the warning and pressed Start."""

    def __init__(self, context: StepContext) -> None:
        super().__init__(context)
        self._running: tuple[Session, Part[Findings]] | None = None
        self._prompt: PhasePrompt | None = None
        self._wanted = None if self.job.draft.dot_fit else "rig"  # what Start will measure: rig, touch_up or delay
        self._refusal: str | None = None
        self._before_ms: float | None = None  # the latency before it was measured again
        self._pictured_t = 0.0

    def tracked_with(self) -> tuple[Mask, Lens]:
        return (self._running[0].mask, self._running[0].camera) if self._running else super().tracked_with()

    def obey(self, command: Command) -> None:
        match command:
            case {"do": "prepare", "what": "rig" | "touch_up" | "delay" as what}:
                self._solved(what)
                self.leave()
                self._wanted = what
                self._refusal = None
            case {"do": "start"} if self._wanted and not self._running:
                self._start(self._wanted)
            case {"do": "stop"}:
                self.leave()
                self._refusal = None
                self._wanted = None if self.job.draft.dot_fit else "rig"
            case {"do": "go_on"} if self._running:
                self._running[0].go_on = True
            case {"do": "mark"} if self._running and self._prompt and self._prompt.phase == "filter":
                self._running[0].go_on = True  # Enter, in the projector's window
            case _:
                super().obey(command)

    def tick(self, frames: list[WatchedFrame]) -> None:
        if not (self._running and self._prompt):
            return
        session, run = self._running
        stage = self.context.stage
        session.shown.add(stage.last_swap, self._prompt.code)
        session.see(frames)
        self._pictured_t = stage.now() if frames else self._pictured_t
        try:
            if stage.now() - self._pictured_t > NO_PICTURES_S:
                raise UserError("the camera gives no pictures; check its cable")
            self._prompt = run.send(frames)
        except StopIteration as finished:
            self.leave()
            self._accept(finished.value)
        except UserError as error:
            self.leave()
            self._refusal = str(error)

    def leave(self) -> None:
        if self._running:
            self._running[1].close()
        self._running = None
        self._prompt = None
        self.context.watch.windowed = False

    def instruction(self) -> Instruction:
        if self._prompt:
            return self._prompt.instruction
        return replace(HOLD, filter_off=False) if self._wanted else Instruction()

    def pattern(self) -> Pattern:
        if self._prompt:
            return Pattern(code=self._prompt.code, latency_ms=self.job.draft.latency_ms)
        width, height = self.context.stage.projector_size
        return Pattern(ring=(width / 2, height / 2, RING * height) if self._wanted else None)

    def state(self) -> State:
        prompt = self._prompt
        place = self.instruction().place
        idle = not (prompt or self._wanted)
        return {
            "verdict": self._verdict(),
            "ready": idle and self.job.usable is not None,
            "phase": prompt.phase if prompt else "result" if idle else "refused" if self._refusal else "warning",
            "wanted": self._wanted,
            "progress": prompt.progress if prompt else None,
            "size": self.context.stage.projector_size,
            "place": place and (place.x, place.y, place.depth),
            "at": prompt and prompt.at,
            "ceiling": self.job.settings.projector.brightness,
            "can_stop": bool(prompt or (self._wanted and self.job.draft.dot_fit)),
            "can_time": self.job.usable is not None and self.job.known.projector is None,
            "figures": self._figures() if idle else None,
        }

    def _solved(self, what: str) -> CameraSolution:
        """The mask and the camera to measure with."""
        job = self.job
        if what == "delay":
            if job.known.projector:
                raise UserError("the delay belongs to a projector; calibrate that with --projector")
            if job.usable is None:
                raise UserError("the delay can be measured by itself only once the projector is calibrated")
            return CameraSolution(job.usable.mask, job.usable.rig.camera)
        if what == "touch_up":
            if not (job.can_touch_up and job.saved):
                raise UserError("a touch-up needs a saved calibration by the automatic or the full method")
            if job.saved.rig.projector.size != self.context.stage.projector_size:
                raise UserError(
                    "the screen's size has changed since it was calibrated; set it back, or measure the rig"
                )
            return CameraSolution(job.saved.mask, job.saved.rig.camera)
        return job.camera_solution

    def _start(self, what: str) -> None:
        job = self.job
        if what == "rig" and job.draft.camera_solution is None:
            raise UserError("the mask has not been waved; go back a step")
        solved = self._solved(what)
        settings = job.settings
        stage = self.context.stage
        session = Session(
            stage=stage,
            background=self.context.background,
            mask=solved.mask,
            camera=solved.camera,
            heights=HeightMap(load_surface(solved.mask)),
            ceiling=settings.projector.brightness,
            camera_fps=settings.camera.fps,
            frame_ms=stage.frame_ms,
        )
        if what == "delay" and job.usable:
            run = measure_delay(session, job.usable.rig.projector.resized(stage.projector_size))
        else:
            bumped = job.saved.rig.projector if what == "touch_up" and job.saved else None
            run = measure_rig(session, solved, bumped, job.known.on_screen(stage.projector_size))
        self._running = session, run
        self._prompt = next(run)
        self._refusal = None
        self._pictured_t = stage.now()
        self.context.watch.windowed = True

    def _accept(self, found: Findings) -> None:
        job = self.job
        self._before_ms = None if found.dot_fit else job.draft.latency_ms
        if found.dot_fit:
            judged = judge_dots(found.dot_fit.fit, found.dot_fit.touch_up)
            if judged.grade == "redo":
                self._refusal = judged.reason
                return
            job.set_dot_fit(found.dot_fit, found.gamma)
        job.set_timing(found.timing)
        self._wanted = None

    def _verdict(self) -> State:
        timing = self.job.draft.timing
        result = self.job.result
        if self._prompt:
            return verdict(None, self._prompt.text)
        if self._refusal:
            return verdict("redo", self._refusal)
        if self._wanted:
            return verdict(None, "nothing flashes until you press Start")
        if doubt := self.job.doubt_of_latency:
            return verdict("usable", doubt)
        if self._before_ms is not None and timing:
            change = f"the delay is {timing.latency_ms:.0f} ms, and was {self._before_ms:.0f} ms"
            return verdict("good", f"{change}. Put the filter back")
        if result and result.verdict:
            return verdict(result.verdict.grade, result.verdict.reason)
        return verdict(None, "press Next")

    def _figures(self) -> State:
        draft = self.job.draft
        timing = draft.timing
        found = draft.dot_fit
        notes = []
        if timing:
            notes += [game_mode_in_words(timing.latency_ms), scanout_in_words(timing.scanout_ms)]
            if (timing.jitter_ms or 0) > MUCH_JITTER_MS:
                notes.append("the delay is unsteady: close other programs, and give the camera a USB port of its own")
        if found:
            notes += [
                f"the filter moves the picture by {found.filter_px:.1f} pixels, and the lens's colour shift is "
                f"{abs(found.colour_percent):.2f}%; both are allowed for",
                f"the mask's surface is {found.surface_mm:.1f} mm from the one assumed",
            ]
            if not (found.holes_seen or found.touch_up or self.job.known.mask):
                notes.append("no eye holes were seen at the eyes' anchors, so check the dots, and nudge the face")
            if draft.gamma is None and not (found.touch_up or self.job.known.projector):
                notes.append("the projector's greys follow no one gamma, so projector.gamma stays as it is")
        return {
            "latency_ms": None if self.job.known.projector else draft.latency_ms,
            "jitter_ms": timing and timing.jitter_ms,
            "dots": found and found.dots,
            "gamma": draft.gamma,
            "notes": [f"{note[0].upper()}{note[1:]}." for note in notes],
        }
