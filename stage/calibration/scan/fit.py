"""Refines a placing of a scan, and scores it against all that is known of the mask."""

from dataclasses import dataclass

import numpy as np

from stage.calibration.scan import features
from stage.calibration.scan.points import Placing, Scan
from stage.calibration.scan.search import apart_mm, rough_placings, size_cost, slopes, stepped
from stage.geometry import Floats, unit
from stage.production.calibration.mask import Mask
from stage.production.calibration.surface import MILLIMETRES_PER

RULER_MM = 2.0  # the usual error of a measurement
OUTLIER = 2.5  # in such errors: beyond this a gap counts less and less, as an LED on a stalk should
USUAL_PROUD_MM = 1.5
PROUD_MM = 3.0  # how far the LEDs, all alike, may stand out of the surface
SLACK_MM = (16, 16, 3, 12)  # how far the surface may be to one side of each anchor: eyes and mouth may be holes
LED_SLACK_MM = 3
EYE_HOLE_MM = (5, 45)
EYE_HOLE_REACH_MM = 11
LED_HOLE_REACH_MM = 6
NOSE_POINTS = 100_000
BRIDGE_MM = 1.5  # a plain bridge
# Costs are squared errors, in units of RULER_MM: a difference of 6 is odds of 20 to 1.
EXACT_MISFIT = 0.8  # what is left by the points and facets alone
NO_NOSE = 14.0
NOSE_UPSIDE_DOWN = 16.0
LOPSIDED = 12.0
EYE_HOLE = -10.0
LED_HOLE = -6.0
HOPELESS = 45.0  # above the best
MIRROR_MARGIN = 12.0
UNIT_MARGIN = 10.0
NEAR_A_UNIT = 0.16
ROUGH_PLACINGS = 6
SAME_PLACING_MM = 5
INSIDE_THE_HEAD = np.array([0, 0, -110.0])
_AXES = np.eye(3)


@dataclass(frozen=True, eq=False)
class ScanFit:
    placing: Placing  # from the scan's file to the standard frame
    cost: float
    oddness: float  # the part of the cost that is for being unlike a face: its size, its nose and its symmetry
    gaps: Floats  # from the surface to each anchor, and then to each LED


@dataclass(frozen=True, eq=False)
class _Pin:
    """A point of the scan that belongs on a measured place, as far as these directions go."""

    point: Floats  # in the scan's file
    place: Floats
    directions: Floats
    error_mm: float = RULER_MM
    is_hole: bool = False


@dataclass(frozen=True, eq=False)
class _Clues:
    pins: list[_Pin]
    cost: float


class ScanFitter:
    def __init__(self, scan: Scan, mask: Mask) -> None:
        scale = features.EYE_DISTANCE_MM / np.linalg.norm(mask.anchors[0] - mask.anchors[1])
        self.scan = scan
        self.to_standard = Placing(scale * _AXES, -scale * mask.anchors[2])
        self.places = self.to_standard.apply(np.vstack([mask.anchors, mask.leds]))
        self._is_led = np.arange(len(self.places)) >= len(mask.anchors)
        self._slack = np.array([*SLACK_MM, *[LED_SLACK_MM] * len(mask.leds)])

    def in_mask_frame(self, fit: ScanFit) -> Placing:
        return fit.placing.then(self.to_standard.inverse())

    def apart_mm(self, one: ScanFit, other: ScanFit) -> float:
        return apart_mm(one.placing, other.placing, self.places)

    def scored(self, placing: Placing) -> ScanFit:
        return self._stepped(placing, self._clues(placing), steps=0)

    def refined(self, placing: Placing, resize: bool = True) -> ScanFit:
        for _ in range(2):
            fit = self._stepped(placing, self._clues(placing), 4, resize)
            placing = fit.placing
        return fit

    def best_fits(self, stored: Placing) -> list[ScanFit]:
        """The best first. The scan is mirrored only where that is clearly better."""
        mirrored = self._fits(rough_placings(self.scan, self.places, True, ROUGH_PLACINGS))
        unmirrored = mirrored[0].placing.then(Placing(np.diag([-1.0, 1, 1]), np.zeros(3)))
        plain = self._fits([stored, unmirrored, *rough_placings(self.scan, self.places, False, ROUGH_PLACINGS)])
        return mirrored if mirrored[0].cost < plain[0].cost - MIRROR_MARGIN else plain

    def in_units(self, fit: ScanFit, millimetres: float) -> ScanFit:
        """The fit with a unit of the file held at this many millimetres."""
        growth = millimetres * self.to_standard.scale / fit.placing.scale
        return self.refined(fit.placing.then(Placing(growth * _AXES, np.zeros(3))), resize=False)

    def in_likely_units(self, fit: ScanFit) -> ScanFit:
        """A scanner's scale is better than a ruler's, so a usual unit is preferred if it fits about as well."""
        for millimetres in MILLIMETRES_PER.values():
            if abs(np.log(self.in_mask_frame(fit).scale / millimetres)) < NEAR_A_UNIT:
                held = self.in_units(fit, millimetres)
                if held.cost < fit.cost + UNIT_MARGIN:
                    return held
        return fit

    def _fits(self, rough: list[Placing]) -> list[ScanFit]:
        first = [self._stepped(each, self._nose(each), 4) for each in rough]
        least = min(fit.cost for fit in first)
        hopeful: list[ScanFit] = []
        for fit in sorted(first, key=lambda fit: fit.cost):
            if fit.cost < least + HOPELESS and all(self.apart_mm(fit, other) > SAME_PLACING_MM for other in hopeful):
                hopeful.append(fit)
        return sorted((self.refined(fit.placing) for fit in hopeful), key=lambda fit: fit.cost)

    def _clues(self, placing: Placing) -> _Clues:
        found = [self._nose(placing), self._symmetry(placing), self._holes(placing)]
        return _Clues([pin for each in found for pin in each.pins], sum(each.cost for each in found))

    def _nose(self, placing: Placing) -> _Clues:
        points = placing.apply(self.scan.fine[:NOSE_POINTS])
        if (nose := features.nose_tip(points)) is None:
            return _Clues([], NO_NOSE + NOSE_UPSIDE_DOWN / 2)
        tip, breadth = nose
        pin = _Pin(placing.undo(tip), np.zeros(3), _AXES[:2], float(np.hypot(RULER_MM, breadth**2 / 14)))
        bridge = features.bridge_mm(points, tip) / BRIDGE_MM
        return _Clues([pin], NOSE_UPSIDE_DOWN * (1 - np.tanh(bridge)) / 2 + float(np.clip(-bridge, 0, 10)))

    def _symmetry(self, placing: Placing) -> _Clues:
        """The nose and the mouth lie in the scan's own plane of symmetry, and the eyes to either side of it."""
        left, right, nose, mouth = self.places[:4]
        plane = features.mirror_plane(placing.apply(self.scan.points[::3]), unit(left - right))
        if plane is None:
            return _Clues([], LOPSIDED)
        normal, offset = plane
        between = (left + right) / 2
        on_plane = [(place - (place @ normal - offset) * normal, place) for place in (between, nose, mouth)]
        pins = [_Pin(placing.undo(point), place, _AXES[:1]) for point, place in on_plane]
        for eye, side in ((left, 0.5), (right, -0.5)):
            point = between + side * features.EYE_DISTANCE_MM * normal
            pins.append(_Pin(placing.undo(point), eye, _AXES[1:], 1.5 * RULER_MM))
        return _Clues(pins, 0)

    def _holes(self, placing: Placing) -> _Clues:
        middles, widths = features.holes(placing.apply(self.scan.fine), self.places[:, 2].min() - 25)
        for_eyes = (widths > EYE_HOLE_MM[0]) & (widths < EYE_HOLE_MM[1])

        def pins_of(places: Floats, candidates: Floats, reach_mm: float) -> list[_Pin]:
            pins = []
            for place in places if len(candidates) else ():
                middle = candidates[np.linalg.norm(candidates - place[:2], axis=1).argmin()]
                if np.linalg.norm(middle - place[:2]) < reach_mm:
                    pins.append(_Pin(placing.undo(np.array([*middle, place[2]])), place, _AXES[:2], is_hole=True))
            return pins

        eyes = pins_of(self.places[:2], middles[for_eyes], EYE_HOLE_REACH_MM)
        eyes = eyes if len(eyes) == 2 else []  # one alone may be a gap in the scan
        leds = pins_of(self.places[self._is_led], middles[widths < 7], LED_HOLE_REACH_MM)
        return _Clues(eyes + leds, EYE_HOLE * len(eyes) + LED_HOLE * len(leds))

    def _stepped(self, placing: Placing, clues: _Clues, steps: int, resize: bool = True) -> ScanFit:
        """Gauss-Newton steps on a turn, a shift, a growth and how proud the LEDs stand."""
        damping = np.diag([20, 20, 20, 0.005, 0.005, 0.005, 20 if resize else 1e14, 0])
        for step in range(steps + 1):
            points, normals = self.scan.outside(placing, self.places, INSIDE_THE_HEAD)
            heights = np.vecdot(self.places - points, normals)
            beside = np.linalg.norm(self.places - points - heights[:, None] * normals, axis=1)
            beside = np.maximum(beside - self._slack, 0)
            proud = float(np.clip(np.median(heights[self._is_led]), 0, 2 * PROUD_MM))
            rows = [np.column_stack([slopes(points, normals), self._is_led * (proud > 0)]) / RULER_MM]
            errors = [(heights - proud * self._is_led) / RULER_MM]
            for pin in clues.pins:
                point = placing.apply(pin.point)
                rows.append(np.pad(slopes(point, pin.directions), ((0, 0), (0, 1))) / pin.error_mm)
                errors.append(pin.directions @ (pin.place - point) / pin.error_mm)
            error = np.concatenate(errors)
            if step < steps:
                weighted = np.vstack(rows).T / (1 + (error / OUTLIER) ** 2)
                damping[7, 7] = np.clip(np.mean(error**2) * 2, 0.05, 1) / PROUD_MM**2  # exact figures need no guess
                pull = weighted @ error - damping[7] * (proud - USUAL_PROUD_MM)
                change = np.linalg.solve(weighted @ np.vstack(rows) + damping, pull)
                placing = placing.then(Placing(stepped(change), change[3:6]))
        # Holes are left out of the misfit, or a placing that finds more of them would seem the rougher.
        holes = [each for each, pin in zip(errors[1:], clues.pins, strict=True) if pin.is_hole]
        at_holes = sum(map(_cost, holes))
        misfit = _cost(error) - at_holes + _cost(beside / RULER_MM)
        oddness = clues.cost + float(size_cost(np.asarray(placing.scale * self.scan.radius)))
        cost = self._surprise(misfit) + at_holes + oddness + ((proud - USUAL_PROUD_MM) / PROUD_MM) ** 2
        gaps = np.copysign(np.hypot(heights, beside), heights) / self.to_standard.scale
        return ScanFit(placing, cost, oddness, gaps)

    def _surprise(self, misfit: float) -> float:
        """The figures may be exact or rough, so a misfit counts mostly by its ratio to another, as in Student's t."""
        return float(len(self.places) * np.log1p(misfit / EXACT_MISFIT) + 0.2 * misfit)


def _cost(errors: Floats) -> float:
    return float(OUTLIER**2 * np.log1p((errors / OUTLIER) ** 2).sum())
