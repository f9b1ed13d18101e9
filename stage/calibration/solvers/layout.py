"""How well a layout of LEDs will track, before any hole is drilled."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist, pdist
from scipy.spatial.transform import Rotation

from stage.calibration.solvers.verdict import Grade
from stage.geometry import Floats, unit
from stage.production.calibration.mask import Mask

HEAD_CENTRE = 1.4  # distances between the eyes, behind the anchors
CONE_DEGREES = 70.0  # to either side of an LED's axis
MERGED_MM = 9.0  # across the view: two LEDs are one spot, for a VGA camera at 1.5 m
SPOT_MM = 0.1  # the noise of a spot's place, for that camera
FEWEST_TO_FIND = 5
DIRECTIONS = {"left": (1, 0), "right": (-1, 0), "up": (0, 1), "down": (0, -1)}


@dataclass(frozen=True)
class Rating:
    name: str
    grade: Grade
    finding: str
    advice: str  # empty if the grade is good


def facing(mask: Mask) -> Floats:
    """Where each LED should point: halfway between straight ahead and outwards from the middle of the head."""
    head = mask.anchors.mean(0) - [0, 0, HEAD_CENTRE * np.linalg.norm(mask.anchors[0] - mask.anchors[1])]
    return unit(unit(mask.leds - head) + np.array([0, 0, 1]))


def rate(mask: Mask) -> list[Rating]:
    def rating(name: str, value: float, *, usable: float, good: float, finding: str, advice: str) -> Rating:
        if value >= good:
            return Rating(name, "good", finding, "")
        return Rating(name, "usable" if value >= usable else "redo", finding, advice)

    count = len(mask.leds)
    closest = float(pdist(mask.leds).min())
    apart, degrees = nearest_symmetry(mask.leds)
    centred = mask.leds - mask.leds.mean(0)
    relief = float(np.ptp(centred @ np.linalg.svd(centred)[2][2]))
    turns = {name: reach_degrees(mask, *way) for name, way in DIRECTIONS.items()}
    least = min(turns["left"], turns["right"], 1.5 * turns["up"], 1.5 * turns["down"])  # heads nod less than they turn
    jitter = jitter_mm(mask)
    return [
        rating(
            "Count",
            count,
            usable=5,
            good=7,
            finding=f"{count} LEDs",
            advice="with seven or more, a hand may cover one or two",
        ),
        rating(
            "Spacing",
            closest,
            usable=12,
            good=22,
            finding=f"the closest two are {closest:.0f} mm apart",
            advice="move them apart",
        ),
        rating(
            "Symmetry",
            apart,
            usable=3,
            good=7,
            finding=f"turned by {degrees:.0f} degrees, it is {apart:.1f} mm from itself",
            advice="move two LEDs by a few centimetres, or the face may be found the wrong way up",
        ),
        rating(
            "Flatness",
            relief,
            usable=3,
            good=12,
            finding=f"{relief:.0f} mm of relief",
            advice="put an LED high on the forehead's middle, or the pose may flip when the mask faces the camera",
        ),
        rating(
            "Angles",
            least,
            usable=25,
            good=40,
            finding="found up to " + ", ".join(f"{angle} {name}" for name, angle in turns.items()) + " (degrees)",
            advice="add LEDs on the side that faces the camera in that turn",
        ),
        rating(
            "Steadiness",
            -jitter,
            usable=-0.6,
            good=-0.25,
            finding=f"the face trembles by {jitter:.2f} mm",
            advice="spread the LEDs wider",
        ),
    ]


def nearest_symmetry(leds: Floats) -> tuple[float, float]:
    """The least RMS distance between the layout and itself with other labels, and the turn that gives it."""
    centred = leds - leds.mean(0)
    best = (np.inf, 180.0)
    for degrees in range(15, 350, 5):
        turn = Rotation.from_euler("z", degrees, degrees=True)
        order = linear_sum_assignment(cdist(centred, turn.apply(centred), "sqeuclidean"))[1]
        if (order != np.arange(len(leds))).sum() > len(leds) / 2:
            turn, distance = Rotation.align_vectors(centred, centred[order])[:2]
            best = min(best, (float(distance / np.sqrt(len(leds))), float(np.degrees(turn.magnitude()))))
    return best


def reach_degrees(mask: Mask, left: int, up: int) -> int:
    """How far the head may turn one way with enough LEDs in view, and apart, for the mask to be found afresh."""
    pointing = facing(mask)
    for degrees in range(91):
        turn = Rotation.from_rotvec(np.array([-up, left, 0]) * degrees, degrees=True)
        seen = turn.apply(mask.leds)[turn.apply(pointing)[:, 2] > np.cos(np.radians(CONE_DEGREES)), :2]
        if ((cdist(seen, seen) < MERGED_MM).sum(1) == 1).sum() < FEWEST_TO_FIND:
            return max(degrees - 1, 0)
    return 90


def jitter_mm(mask: Mask, distance_mm: float = 1500.0) -> float:
    """The RMS jitter of the anchors across the view, face on, from one frame's spots alone."""

    def slopes(points: Floats) -> Floats:
        arms = points - mask.leds.mean(0)
        moves = np.concatenate([np.cross(np.eye(3), arms[:, None]).mT, np.tile(np.eye(3), (len(arms), 1, 1))], -1)
        return np.asarray(moves[:, :2] + arms[:, :2, None] / distance_mm * moves[:, 2:]).reshape(-1, 6)

    spots = slopes(mask.leds)
    anchors = slopes(mask.anchors)
    covariance = SPOT_MM**2 * np.linalg.inv(spots.T @ spots + 1e-9 * np.eye(6))
    return float(np.sqrt(np.trace(anchors @ covariance @ anchors.T) / len(mask.anchors)))
