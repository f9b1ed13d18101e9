"""Searches for layouts that track as well as the standard mask, and share no pattern with it or with each other.

usage: python -m tools.find_variants [--seed N] [--steps N] [--write]

One variant is found at a time, by moving one LED at a time and keeping what is better. Masks that people have built
depend on the shipped layouts, so --write only adds variants that have no file yet.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial.distance import cdist, pdist
from scipy.spatial.transform import Rotation

from stage.calibration.solvers import layout
from stage.calibration.solvers.shared_pattern import pattern_gaps
from stage.calibration.solvers.shell import FINENESS, shell
from stage.geometry import Floats
from stage.meshes.oval_mask import HALF_HEIGHT_MM, HALF_WIDTH_MM, oval_mask
from stage.production.calibration.mask import Mask, read_mask, write_mask
from stage.production.calibration.variants import VARIANTS, variant_mask, variant_path
from stage.production.template import template_folder

OUTERMOST = 0.89  # of the way to the rim, as on the standard mask
# Half the width, the bottom and the top, in mm. A hole there would show in the eyes, brows, nose or open mouth.
FEATURES = ((62, -2, 61), (42, -75, 61))
CORNER_TURNS = [(yaw, pitch) for yaw in (-60, 60) for pitch in (-40, 40)]
SHORTFALL_COSTS = 30.0  # mm of gap, for a figure that is short by all of the standard mask's
STEPS_MM = (3, 8, 25)
STARTS = 40


def places(standard: Mask) -> Floats:
    """Every whole millimetre of the shell where an LED may go."""
    x, y = np.mgrid[-HALF_WIDTH_MM:HALF_WIDTH_MM, -HALF_HEIGHT_MM:HALF_HEIGHT_MM].reshape(2, -1)
    free = np.hypot(x / HALF_WIDTH_MM, y / HALF_HEIGHT_MM) <= OUTERMOST
    for half_width, bottom, top in FEATURES:
        free &= ~((np.abs(x) < half_width) & (bottom < y) & (y < top))
    vertices = oval_mask(standard.anchors, standard.leds, FINENESS)[0]
    z = LinearNDInterpolator(vertices[:, :2], vertices[:, 2])(x[free], y[free])
    return np.column_stack([x[free], y[free], z.round()])


def figures(mask: Mask) -> Iterator[float]:
    """Those of `mask check`, and the LEDs in view in the worst turn. More is better, and the quickest come first."""
    centred = mask.leds - mask.leds.mean(0)
    yield float(pdist(mask.leds).min())
    yield float(np.ptp(centred @ np.linalg.svd(centred)[2][2]))
    yield 1 / layout.jitter_mm(mask)
    fronts = Rotation.from_euler("yx", CORNER_TURNS, degrees=True).as_matrix()[:, 2]
    yield float((fronts @ layout.facing(mask).T > np.cos(np.radians(layout.CONE_DEGREES))).sum(1).min())
    yield layout.nearest_symmetry(mask.leds)[0]
    for way in layout.DIRECTIONS.values():
        yield min(layout.reach_degrees(mask, *way), 68)  # the standard mask's to each side; no head nods so far


def unlikeness(mask: Mask, other: Mask) -> float:
    """The least gap in mm for each LED beyond the three that any pose fits."""
    return min((gap / (count - 3) for count, gap in pattern_gaps(mask.leds, other.leds).items()), default=np.inf)


class VariantSearch:
    def __init__(self, standard: Mask, seed: int) -> None:
        self._standard = standard
        self._wanted = list(figures(standard))
        self._places = places(standard)
        self._random = np.random.default_rng(seed)

    def find(self, others: list[Mask], steps: int) -> Mask:
        best = self._standard
        best_score = -np.inf
        for step in range(STARTS + steps):
            mask = self._scattered() if step < STARTS else self._with_one_moved(best)
            if (score := self._score(mask, others, best_score)) > best_score:
                best = mask
                best_score = score
        if any(self._shortfalls(best)):
            raise SystemExit("no layout was as good as the standard one; try more steps, or another seed")
        clockwise = np.arctan2(best.leds[:, 0], best.leds[:, 1]) % (2 * np.pi)
        return replace(best, leds=best.leds[clockwise.argsort()])

    def _scattered(self) -> Mask:
        leds = np.zeros((0, 3))
        while len(leds) < len(self._standard.leds):
            free = self._free_of(leds)
            leds = np.vstack([leds, self._random.choice(free)]) if len(free) else leds[:0]
        return replace(self._standard, leds=leds)

    def _with_one_moved(self, mask: Mask) -> Mask:
        moved = self._random.integers(len(mask.leds))
        rest = np.delete(mask.leds, moved, 0)
        free = self._free_of(rest)
        aim = mask.leds[moved, :2] + self._random.normal(0, self._random.choice(STEPS_MM), 2)
        return replace(mask, leds=np.vstack([rest, free[np.linalg.norm(free[:, :2] - aim, axis=1).argmin()]]))

    def _free_of(self, leds: Floats) -> Floats:
        return np.asarray(self._places[(cdist(self._places, leds) >= self._wanted[0]).all(1)])

    def _shortfalls(self, mask: Mask) -> Iterator[float]:
        return (max(1 - figure / wanted, 0) for figure, wanted in zip(figures(mask), self._wanted, strict=True))

    def _score(self, mask: Mask, others: list[Mask], to_beat: float) -> float:
        """Gives up as soon as the mask cannot win."""
        score = np.inf
        for other in others:
            if (score := min(score, unlikeness(mask, other))) <= to_beat:
                return score
        for shortfall in self._shortfalls(mask):
            if (score := score - SHORTFALL_COSTS * shortfall) <= to_beat:
                break
        return score


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--steps", type=int, default=1200)
    parser.add_argument("--write", action="store_true")
    options = parser.parse_args()
    standard = read_mask(template_folder() / "calibration/mask.yaml")
    found: list[Mask] = []
    for number in VARIANTS:
        if options.write and variant_path(number).exists():
            found.append(variant_mask(number))
            continue
        mask = VariantSearch(standard, 100 * options.seed + number).find(found, options.steps) if found else standard
        shell(mask, wall_mm=2, led_mm=5.2, eye_mm=20)  # raises if it cannot be built
        print(f"Variant {number}: {mask.leds.astype(int).tolist()}")
        print("  figures:", *(f"{figure:.1f}" for figure in figures(mask)))
        for earlier, other in enumerate(found, 1):
            gaps = pattern_gaps(mask.leds, other.leds)
            print(f"  from {earlier}:", ", ".join(f"{count} LEDs {gap:.1f} mm" for count, gap in gaps.items()))
        found.append(mask)
        if options.write:
            write_mask(variant_path(number), mask, f"Variant {number} of the built-in mask, in millimetres.")


if __name__ == "__main__":
    main()
