"""Good, usable, or redo and why."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from stage.calibration.solvers.projector_fit import Mark, ProjectorFit, misses_mm, rms
from stage.production.calibration.mask import Mask
from stage.production.calibration.rig import Rig

Grade = Literal["good", "usable", "redo"]
GOOD_MM, USABLE_MM = 1.3, 3.5  # the error to expect on the face
GOOD_LEFT_OUT_MM, USABLE_LEFT_OUT_MM = 2.5, 6.0  # these include the technician's own error in aiming
FEWEST_MARKS, FEWEST_PLACES = 7, 4
FEWEST_TOUCH_UP_PLACES = 3
LEAST_DEPTH_SHARE = 0.12  # of the distance
LEAST_SPREAD = 0.08  # of the picture: the marks' deviation in their narrowest direction
SAME_MM = 0.2


@dataclass(frozen=True)
class Verdict:
    grade: Grade
    reason: str


def judge(fit: ProjectorFit, touch_up: bool = False) -> Verdict:
    if cause := _degenerate(fit, touch_up):
        return Verdict("redo", cause)
    expected = fit.expected_mm
    left_out = 0.0 if touch_up else fit.left_out_mm  # three marks of four say little about the fourth
    if expected <= GOOD_MM and left_out <= GOOD_LEFT_OUT_MM:
        return Verdict("good", f"expect the face within {expected:.1f} mm")
    if expected <= USABLE_MM and left_out <= USABLE_LEFT_OUT_MM:
        return Verdict("usable", f"expect the face within {expected:.1f} mm; more marks, far apart, will improve it")
    if expected <= USABLE_MM and np.median(fit.misses_mm[fit.kept]) <= GOOD_LEFT_OUT_MM:
        lone = int((fit.misses_mm * fit.kept).argmax()) + 1
        return Verdict("usable", f"no other mark confirms mark {lone}; add one in the same place")
    if touch_up:
        advice = "add marks far apart; if the zoom, focus or lens shift has changed, make the full set"
        return Verdict("redo", f"the face could be {expected:.1f} mm off; {advice}")
    if np.median(fit.misses_mm) > GOOD_LEFT_OUT_MM:
        advice = "aim again with the mask held still, and see that neither camera nor projector can move"
        return Verdict("redo", f"the marks disagree by {left_out:.1f} mm; {advice}")
    return Verdict("redo", f"the face could be {expected:.1f} mm off; add marks in the corners, both near and far")


def judge_dots(fit: ProjectorFit, touch_up: bool) -> Verdict:
    """The same limits, with advice for the automatic path."""
    grade = judge(fit, touch_up).grade
    if cause := _degenerate(fit, touch_up):
        return Verdict("redo", f"{cause.partition(';')[0]}; carry the mask to more of the rings, near and far")
    if touch_up and fit.left_out_mm > GOOD_LEFT_OUT_MM:
        advice = "if the zoom, focus or lens shift has changed, measure the whole rig"
        return Verdict("redo", f"the dots disagree with the saved lens by {fit.left_out_mm:.1f} mm; {advice}")
    if grade == "good":
        return Verdict(grade, f"expect the face within {fit.expected_mm:.1f} mm")
    advice = "carry the mask slowly to every ring, and see that neither camera nor projector can move"
    if grade == "usable":
        return Verdict(grade, f"expect the face within {fit.expected_mm:.1f} mm; to improve it, {advice}")
    return Verdict(grade, f"the face could be {max(fit.expected_mm, fit.left_out_mm):.1f} mm off; {advice}")


def _degenerate(fit: ProjectorFit, touch_up: bool) -> str | None:
    places = fit.places
    projector = fit.projector
    fewest = FEWEST_TOUCH_UP_PLACES if touch_up else FEWEST_PLACES
    if len(places) < fewest:
        where = "one place" if len(places) == 1 else f"only {len(places)} places"
        return f"the marks come from {where}; {fewest} or more are needed, spread over the beam, near and far"
    count = int(fit.kept.sum())
    if not touch_up and count < FEWEST_MARKS:
        return f"there are only {count} good marks; {FEWEST_MARKS} or more are needed"
    if fit.mirrored:
        return "the marks are mirrored; turn off the projector's rear projection, or the camera's mirroring"
    if np.linalg.svd(np.cov((projector.pixels(places) / projector.size).T), compute_uv=False)[1] < LEAST_SPREAD**2:
        return "the marks lie nearly on a line; add some towards the other corners of the beam"
    if not touch_up and np.ptp(places[:, 2]) < LEAST_DEPTH_SHARE * places[:, 2].mean():
        return "the marks are all at one distance; add some a step nearer and a step farther away"
    return None


def worse_than(fit: ProjectorFit, verdict: Verdict, marks: Sequence[Mark], mask: Mask, rig: Rig) -> str | None:
    """A reason to keep the saved calibration, if it hits these marks better although it was not fitted to them."""
    sizes = (rig.camera.size, rig.projector.size, len(mask.leds))
    if verdict.grade == "good" or sizes != (fit.camera.size, fit.projector.size, len(fit.mask.leds)):
        return None
    old = misses_mm(marks, mask, rig.camera, rig.projector)[fit.kept]
    new = misses_mm(marks, fit.mask, fit.camera, fit.projector)[fit.kept]
    if rms(old - new) < SAME_MM or not rms(old) < fit.left_out_mm:
        return None
    return (
        f"the saved calibration is better: it misses these marks by {rms(old):.1f} mm, "
        f"and the new one by {fit.left_out_mm:.1f} mm"
    )
