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
        practice = settings.rig.parent / "practice" / f"{'home-made' if options.home_made else 'seed'}-{settings.seed}"
        practice = (
            practice if config.exists() else Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="hypermask-")))
        )
        settings, mask = practice_production(settings, practice, options.home_made)
        job = CalibrationJob(settings, practice / "config.yaml")
        stage = stack.enter_context(
            PracticeStage(watch, settings, folder, mask, headless=options.headless, speed=options.speed, press=press)
        )
    else:
        job = CalibrationJob(settings, config)
        if settings.camera.video:
            job.resize_camera(Footage(settings.camera.video).size)
        size = options.projector_size or job.draft.projector_size
        stage = stack.enter_context(RealStage(watch, folder, size, options.headless, press))
    if options.touch_up:
        if not job.can_touch_up:
            raise UserError("there is no full calibration to touch up; run `hypermask calibrate` first")
        commands.append({"do": "prepare", "what": "touch_up"} if options.automatic else {"do": "touch_up"})
    elif options.step:
        job.change(step=options.step)
    elif options.automatic and job.draft.camera_solution:
        commands.append({"do": "prepare", "what": "rig"})
    elif options.automatic and job.draft.step != "devices":
        job.change(step="mask")
    wizard = Wizard(job, stage, watch, background or stack.enter_context(ThreadPoolExecutor(2)), commands)
    stack.callback(wizard.close)
    return wizard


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
    if job.draft.unsaved or job.saved is None:
        return "The calibration is not saved yet. Run `hypermask calibrate` again to go on from here."
    return f"The calibration is in {job.settings.rig}. Start the show with `hypermask run`."
