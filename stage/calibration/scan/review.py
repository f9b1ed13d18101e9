"""Whether a mask's scan lies on its anchors and LEDs, and if not, what is wrong with it."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from stage.calibration.scan.fit import ScanFit, ScanFitter
from stage.calibration.scan.points import Placing, Scan
from stage.calibration.scan.search import apart_mm
from stage.calibration.solvers.verdict import Grade
from stage.production.calibration.mask import ANCHORS, Mask
from stage.production.calibration.surface import ALIGN, MILLIMETRES_PER, read_surface

# A ruler's errors move the best placing by less than these. LEDs that stand proud make it too large at the rim.
ANCHORS_IN_PLACE_MM = 7.0
ALL_IN_PLACE_MM = 12.0
CLEARLY_BETTER = 14.0
GOOD_GAP_MM, USABLE_GAP_MM = 4.0, 8.0
MOST_ODDNESS = 15.0  # a loose fit that is also odd is chance
PROUD_LED_MM = 4.0  # does not count as a gap
NOTICED_SCALE = 0.08
NOTICED_DEGREES = 10
UNIT_NAMES = {"mm": "millimetres", "cm": "centimetres", "m": "metres", "in": "inches"}
MISMATCH = "check the figures in the mask's file, and that the scan is of this mask alone"


@dataclass(frozen=True)
class ScanReview:
    grade: Grade
    finding: str
    advice: str = ""


def fitter_for(path: Path, mask: Mask) -> ScanFitter:
    return ScanFitter(Scan(*read_surface(path)), mask)


def as_stored(mask: Mask) -> Placing:
    return Placing(MILLIMETRES_PER[mask.surface_units] * np.eye(3), np.zeros(3))


def review_scan(path: Path, mask: Mask) -> ScanReview:
    fitter = fitter_for(path, mask)
    stored = fitter.scored(as_stored(mask).then(fitter.to_standard))
    best = fitter.best_fits(stored.placing)[0]
    better = stored.cost - best.cost > CLEARLY_BETTER
    at_anchors = apart_mm(stored.placing, best.placing, fitter.places[: len(ANCHORS)])
    elsewhere = at_anchors > ANCHORS_IN_PLACE_MM or fitter.apart_mm(stored, best) > ALL_IN_PLACE_MM
    if better and elsewhere and grade_of(best) != "redo":
        best = fitter.in_likely_units(best)
        return ScanReview("redo", f"{path.name} is {faults(fitter.in_mask_frame(best), mask)}", ALIGN)
    grade = grade_of(stored)
    if grade == "redo":
        return ScanReview(grade, f"{path.name} does not fit: {gaps_text(stored)}", f"{MISMATCH}; then {ALIGN}")
    return ScanReview(grade, f"{path.name} is in place: {gaps_text(stored)}", "" if grade == "good" else MISMATCH)


def grade_of(fit: ScanFit) -> Grade:
    """A few LEDs may be on stalks, or beyond the scan's edge."""
    anchors, leds = np.split(fit.gaps, [len(ANCHORS)])
    leds = leds - np.clip(leds, 0, PROUD_LED_MM)
    gap = max(np.sqrt(np.mean(anchors**2)), np.quantile(np.abs(leds), 0.6))
    if gap > (USABLE_GAP_MM if fit.oddness < MOST_ODDNESS else GOOD_GAP_MM):
        return "redo"
    return "good" if gap <= GOOD_GAP_MM else "usable"


def gaps_text(fit: ScanFit) -> str:
    gaps = np.abs(fit.gaps)
    worst = int(gaps.argmax())
    name = f"the {ANCHORS[worst]} anchor" if worst < len(ANCHORS) else f"LED {worst + 1 - len(ANCHORS)}"
    return f"the anchors and LEDs are {gaps.mean():.1f} mm from it on average, and {name} {gaps[worst]:.1f} mm"


def faults(right: Placing, mask: Mask) -> str:
    """In words, how the scan as it is stored differs from this placing of it."""
    turn = right.linear / right.scale
    found = ["mirrored"] * right.mirrored
    found += ["upside down"] * bool(turn[1, 1] < -0.7)
    found += ["back to front"] * bool(turn[2, 2] < -0.7)
    degrees = np.degrees(np.arccos(np.clip((np.trace(turn) - 1) / 2, -1, 1)))
    if not found and degrees > NOTICED_DEGREES:
        found.append(f"turned by {degrees:.0f} degrees")
    stored = as_stored(mask)
    size = stored.scale / right.scale
    if abs(np.log(size)) > NOTICED_SCALE:
        units = min(MILLIMETRES_PER, key=lambda units: abs(np.log(MILLIMETRES_PER[units] / right.scale)))
        if abs(np.log(MILLIMETRES_PER[units] / right.scale)) < NOTICED_SCALE:
            found.append(f"in the wrong units ({UNIT_NAMES[units]}, not {UNIT_NAMES[mask.surface_units]})")
        else:
            found.append(f"in the wrong units or scale ({size:.3g} times its true size)")
    if not found:
        away = np.linalg.norm(stored.apply(right.undo(mask.anchors)) - mask.anchors, axis=1).mean()
        found.append(f"{away:.0f} mm out of place")
    return " and ".join(found)
