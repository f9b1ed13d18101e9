"""The automatic path on the practice stage, with nobody at the page and no wait for the clock."""

import math
from collections.abc import Callable
from concurrent.futures import Executor, Future
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from stage.calibration.wizard.launch import WizardOptions, open_wizard
from stage.calibration.wizard.steps.step import State
from stage.calibration.wizard.wizard import Wizard
from stage.errors import UserError
from stage.production.settings import Settings

T = TypeVar("T")
FILTER_S = 3.0  # to take the filter off, or to put it back
LONGEST_S = 240.0  # of stage time


class Inline(Executor):
    """Solves while the stage's clock stands still, so that a seed always gives the same run."""

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        future: Future[T] = Future()
        try:
            future.set_result(fn(*args, **kwargs))
        except UserError as error:
            future.set_exception(error)
        return future


class Unattended:
    """Presses the page's buttons. Whatever would stop a technician is raised."""

    def __init__(self, wizard: Wizard, stop: Callable[[], bool] = lambda: False) -> None:
        self.wizard = wizard
        self._stop = stop

    def press(self, verb: str, **values: object) -> State:
        self.wizard.commands.append({"do": verb, **values})
        self.wizard.tick()
        notice = self.wizard.state["notice"]
        if notice and notice["level"] == "fault":
            raise UserError(notice["text"])
        return self.wizard.state

    def wait(self, wanted: Callable[[State], object]) -> State:
        wizard = self.wizard
        deadline = wizard.stage.now() + LONGEST_S
        while not wanted(wizard.state):
            said = wizard.state["now"]["verdict"]
            if self._stop():
                raise UserError("stopped before the end")
            if said["grade"] == "redo" or wizard.stage.now() > deadline:
                raise UserError(f"the automatic calibration stopped: {said['text']}")
            wizard.tick()
        return wizard.state

    def wave(self) -> None:
        self.press("go", step="mask")
        self.wait(lambda state: state["step"] != "mask" or state["now"]["ready"])

    def place(self) -> None:
        """A further camera."""
        self.press("touch_up")
        self.wait(lambda state: state["step"] != "place" or state["now"]["ready"])

    def measure(self, what: str) -> State:
        """The rig, a touch-up or the delay."""
        self.press("go", step="automatic")
        self.press("prepare", what=what)
        self.pause(FILTER_S)
        self.press("start")
        while self.wait(lambda state: state["now"]["phase"] in ("filter", "result"))["now"]["phase"] == "filter":
            self.pause(FILTER_S)
            self.press("go_on")
            self.wait(lambda state: state["now"]["phase"] != "filter")
        return self.wizard.state

    def pause(self, seconds: float) -> None:
        until = self.wizard.stage.now() + seconds
        self.wait(lambda state: self.wizard.stage.now() > until)


def open_unattended(stack: ExitStack, settings: Settings, config: Path, options: WizardOptions) -> Wizard:
    return open_wizard(stack, settings, config, replace(options, speed=math.inf, touch_up=False), Inline())


def run_unattended(settings: Settings, config: Path, options: WizardOptions, stop: Callable[[], bool]) -> State:
    """From the waving to the saved files. Returns what was found, and how far that is from the truth."""
    with ExitStack() as stack:
        wizard = open_unattended(stack, settings, config, options)
        page = Unattended(wizard, stop)
        if not options.touch_up:
            page.press("start_over")
            if "mask" in wizard.job.steps:
                page.wave()
        if "place" in wizard.job.steps:
            page.place()
        else:
            page.measure("touch_up" if options.touch_up else "rig")
        page.press("go", step="check")
        return report(wizard, page.press("save", force=True))


def report(wizard: Wizard, state: State) -> State:
    """From the state of the check."""
    draft = wizard.job.draft
    truth = state["truth"]
    if placement := draft.placement:
        return {
            "true_error_mm": round(truth["error_mm"], 3),
            "disagreement_mm": round(placement.disagreement_mm, 3),
            "delay_ms": placement.delay_ms,
            "true_delay_ms": round(truth["delay_ms"], 3),
            "stage_s": round(wizard.stage.now(), 3),
            "verdict": placement.verdict.grade,
        }
    figures = {
        "true_error_mm": truth["error_mm"],
        "expected_error_mm": state["now"]["figures"]["expected_mm"],
        "latency_ms": draft.latency_ms,
        "true_latency_ms": truth["latency_ms"],
        "jitter_ms": draft.timing and draft.timing.jitter_ms,
        "true_jitter_ms": truth["jitter_ms"],
        "scanout_ms": draft.timing and draft.timing.scanout_ms,
        "true_scanout_ms": truth["scanout_ms"],
        "gamma": draft.gamma,
        "true_gamma": truth["gamma"],
        "marks": draft.dot_fit and draft.dot_fit.dots,
        "stage_s": wizard.stage.now(),
    }
    rounded = {name: None if value is None else round(value, 3) for name, value in figures.items()}
    return rounded | {"verdict": state["now"]["verdict"]["grade"]}
