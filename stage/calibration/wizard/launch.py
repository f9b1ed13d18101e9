"""Starts the wizard's devices and its page, and closes them whatever happens."""

import tempfile
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from stage.calibration.wizard.calibration_stage import CalibrationStage
from stage.calibration.wizard.draft import StepName
from stage.calibration.wizard.ensemble.opening import open_job
from stage.calibration.wizard.ensemble.practice import PracticeTruth, practice_ensemble, start_ensemble
from stage.calibration.wizard.ensemble.subject import Subject, still_to_measure
from stage.calibration.wizard.hardware import RealStage
from stage.calibration.wizard.job import CalibrationJob
from stage.calibration.wizard.page import WizardPage
from stage.calibration.wizard.practice import PracticeStage
from stage.calibration.wizard.practice_production import practice_production
from stage.calibration.wizard.steps.step import Command
from stage.calibration.wizard.watch import Watch
from stage.calibration.wizard.wizard import Wizard, key_command
from stage.console.server import Console
from stage.devices.video.footage import Footage
from stage.errors import UserError
from stage.production.calibration.rig import read_rig
from stage.production.settings import Settings
from stage.runtime.tuning import steady_frames

LAST_STATE_S = 0.3  # for the last state to reach the page
MOST_COMMANDS = 1000


@dataclass(frozen=True)
class WizardOptions:
    simulate: bool = False
    home_made: bool = False
    headless: bool = False
    speed: float = 1
    step: StepName | None = None
    touch_up: bool = False
    automatic: bool = False
    projector_size: tuple[int, int] | None = None
    subject: Subject | None = None  # one mask, camera or projector, in place of the first of each


def open_wizard(
    stack: ExitStack, settings: Settings, config: Path, options: WizardOptions, background: Executor | None = None
) -> Wizard:
    watch = Watch()
    folder = config.parent
    commands: deque[Command] = deque(maxlen=MOST_COMMANDS)

    def press(key: str) -> None:
        if command := key_command(key):
            commands.append(command)

    stage: CalibrationStage
    if options.simulate:
        practices = settings.rig.parent / "practice"
        if not config.exists():
            practices = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="hypermask-")))
        job, true = _practice_job(settings, practices, options)
        stage = stack.enter_context(
            PracticeStage(watch, job.settings, folder, true, options.headless, options.speed, press)
        )
    else:
        job = open_job(settings, config, options.subject)
        if job.settings.camera.video and "camera.size" in job.choosable:
            job.resize_camera(Footage(job.settings.camera.video).size)
        size = options.projector_size or job.draft.projector_size
        stage = stack.enter_context(RealStage(watch, folder, size, options.headless, press))
    commands.extend(_go_to_start(job, options))
    wizard = Wizard(job, stage, watch, background or stack.enter_context(ThreadPoolExecutor(2)), commands)
    stack.callback(wizard.close)
    return wizard


def _practice_job(settings: Settings, practices: Path, options: WizardOptions) -> tuple[CalibrationJob, PracticeTruth]:
    subject = options.subject
    kind = "-".join(["home-made"] * options.home_made + ["ensemble"] * bool(subject)) or "seed"
    folder = practices / f"{kind}-{settings.seed}"
    config = folder / "config.yaml"
    if subject:
        start_ensemble(folder, practices / f"seed-{settings.seed}")
    settings, mask = practice_production(settings, folder, options.home_made and not subject)
    if subject:
        settings, subject = practice_ensemble(settings, config, mask, subject)
    job = open_job(settings, config, subject)
    if job.selection:
        return job, PracticeTruth.of_selection(settings, mask, job.selection, options.home_made)
    return job, PracticeTruth.of_first(settings, mask)


def _go_to_start(job: CalibrationJob, options: WizardOptions) -> list[Command]:
    """Sets the step that the options ask for, or gives the commands that lead to it."""
    measures_itself = options.automatic and "automatic" in job.steps
    if options.touch_up:
        if job.selection and job.saved is None:
            raise UserError(f"{job.selection.name} has no calibration to touch up; leave --touch-up out")
        if not (job.can_touch_up or job.selection):
            raise UserError("there is no full calibration to touch up; run `hypermask calibrate` first")
        return [{"do": "prepare", "what": "touch_up"} if measures_itself else {"do": "touch_up"}]
    if options.step:
        if options.step not in job.steps:
            raise UserError(f"--step {options.step}: this calibration's steps are {', '.join(job.steps)}")
        job.change(step=options.step)
    elif job.selection and "devices" not in job.draft.done:
        pass  # a new device has yet to be chosen
    elif measures_itself and job.draft.camera_solution:
        return [{"do": "prepare", "what": "rig"}]
    elif options.automatic and job.draft.step != "devices":
        job.change(step="mask")
    return []


def run_wizard(
    settings: Settings, config: Path, options: WizardOptions, ready: Callable[[str], None], stop: Callable[[], bool]
) -> str:
    """Until the technician finishes, closes the window, or `stop` says so. Returns a closing message."""
    with ExitStack() as stack:
        wizard = open_wizard(stack, settings, config, options)
        stack.enter_context(steady_frames())  # as in a show, whose delay is what the latency step measures
        wizard.tick()
        console = stack.enter_context(Console(settings.console, WizardPage(wizard).routes))
        console.tried.wait(10)
        if console.url is None:
            address = f"{settings.console.host}:{settings.console.port}"
            raise UserError(f"the wizard's page cannot be served on {address}; end the show, or change console.port")
        ready(console.url)
        while not (stop() or wizard.finished or wizard.stage.closed):
            wizard.tick()
        time.sleep(LAST_STATE_S)
    job = wizard.job
    if options.simulate:
        return "That was practice: no real calibration was changed."
    return _closing_message(job, settings)


def _closing_message(job: CalibrationJob, settings: Settings) -> str:
    if job.draft.unsaved or job.saved is None or job.usable is None:
        command = "the same command" if job.selection else "`hypermask calibrate`"
        return f"The calibration is not saved yet. Run {command} again to go on from here."
    path = job.settings.mask if job.selection and job.selection.kind == "mask" else job.settings.rig
    onward = job.about_others or "Start the show with `hypermask run`."
    if flags := still_to_measure(settings, read_rig(settings.rig)):
        onward = f"Before a show, run `hypermask calibrate` with each of: {', '.join(flags)}."
    return f"The calibration is in {path}. {onward}"
