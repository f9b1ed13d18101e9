"""Adds a camera, two projectors and a mask to a practice rig that has been calibrated. `measure_automatic` calls it."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from stage.calibration.wizard.ensemble.subject import Subject
from stage.production.calibration.mask import ANCHORS
from stage.production.settings import read_settings
from tools.measure_calibration import AIM_PX

if TYPE_CHECKING:
    from stage.calibration.wizard.unattended import Unattended

MOST_MARKS = 16


def measure_additions(changes: list[str], config: Path) -> dict[str, float]:
    from stage.calibration.wizard.launch import WizardOptions
    from stage.calibration.wizard.unattended import Unattended, open_unattended, run_unattended

    settings = read_settings(config, ["camera.fps=30", *changes])

    def options(subject: Subject) -> WizardOptions:
        return WizardOptions(simulate=True, headless=True, subject=subject)

    camera, projector, mask = (
        run_unattended(settings, config, options(subject), bool)
        for subject in (Subject("camera", "side"), Subject("projector", "wing"), Subject("mask", "ben"))
    )
    with ExitStack() as stack:
        by_hand = options(Subject("projector", "side", with_names=("side",)))
        page = Unattended(open_unattended(stack, settings, config, by_hand))
        by_hand_mm = _mark(page, np.random.default_rng(settings.seed))
    return {
        "added camera: true error, mm": camera["true_error_mm"],
        "added camera: delay's error, ms": camera["delay_ms"] - camera["true_delay_ms"],
        "added camera: stage time, s": camera["stage_s"],
        "added projector: true error, mm": projector["true_error_mm"],
        "added projector: expected error, mm": projector["expected_error_mm"],
        "added projector: latency's error, ms": projector["latency_ms"] - projector["true_latency_ms"],
        "added projector: stage time, s": projector["stage_s"],
        "added mask: true error, mm": mask["true_error_mm"],
        "added mask: stage time, s": mask["stage_s"],
        "projector by hand, with that camera, mm": by_hand_mm,
    }


def _mark(page: "Unattended", random: np.random.Generator) -> float:
    """Until the wizard moves on. Returns the true error."""
    page.press("go", step="projector")
    while page.wizard.state["step"] == "projector" and len(page.wizard.job.marks) < MOST_MARKS:
        state = page.wait(lambda state: state["truth"]["arrived"] and state["now"]["can_mark"])
        wanted = state["truth"]["anchors"][ANCHORS.index(state["now"]["anchor"])]
        x, y = (wanted + random.normal(0, AIM_PX, 2)).tolist()
        page.press("aim", x=x, y=y)
        page.press("mark")
    return float(page.press("go", step="check")["truth"]["error_mm"])
