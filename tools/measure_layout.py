"""Finds made-up home-made masks from filmed waving, and reports against each true mask.

usage: python -m tools.measure_layout [--masks N] [--first-seed N] [--kind KIND] [--motion FOLDER]

The solvers see only pictures. The technician taps the dark marks that the stills show, with an unsteady hand, reads a
ruler imperfectly, and then aims the crosshair as in tools.measure_calibration.
"""

import argparse
import math
import time
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from stage.calibration.solvers import result
from stage.calibration.solvers.camera_solution import CameraSolution
from stage.calibration.solvers.layout_anchors import farthest_pair, finished_mask, shown_anchors
from stage.calibration.solvers.layout_search import find_layout
from stage.calibration.solvers.layout_stills import WHITE, MaskStill, StillTaker
from stage.calibration.solvers.mask_views import FINE_TOLERANCE_MM, MaskView, guessed_lens, refit_poses, tracker_for
from stage.calibration.solvers.projector_fit import Mark, rms
from stage.calibration.wizard.calibration_stage import Instruction
from stage.calibration.wizard.practice_mask import DimFace, home_made_mask, same_leds
from stage.calibration.wizard.simulated_performer import HOME, WAVE_S, SimulatedPerformer, acting, as_pose, random_rig
from stage.calibration.wizard.steps.layout import REACHES_MM, SHOWN_MM
from stage.calibration.wizard.steps.marking_places import PLANS
from stage.errors import UserError
from stage.geometry import Floats, Image, Pose
from stage.production.calibration.mask import Mask
from stage.production.calibration.rig import Rig
from stage.production.settings.tracking import TrackingSettings
from stage.simulator.film import LedCamera, StrayLight, Surroundings
from stage.simulator.motion import Motion, lifelike, recorded
from stage.simulator.sensor import Sensor
from stage.tracking import SpotFinder

KINDS = ("usual", "five", "sixteen", "flat", "nearly-flat", "hollow", "wide-lens", "mirror")
FPS = 30
SENSOR = Sensor(halo=0.02, jpeg_quality=80, jitter_ms=1.0)
STRAYS = (StrayLight(92, 71, 2.2), StrayLight(430, 330, swing_px=(60, 30)))
MIRROR_MM = 480.0  # just beyond the waving
TAP_MM, RULER_MM, AIM_PX, SPOT_PX = 0.7, 1.0, 0.7, 0.04  # deviations along one axis
HELD_SHAKE = 0.1  # of the waving's, while the mask is held for a still
LONGEST_STILLS_S = 20.0
PLACES = 5
WIDEST_MARK_MM = 16.0
FAINTEST_MARK = 40  # grey levels of a still
GUESS_MM = 2.5  # a tap's deviation where glare hides the mark
WRONG_MM = 2.0


def dark_mark(picture: Image, reach_mm: float, near: Floats) -> Floats | None:
    """The middle of the dark mark that lies near this place on a still. None if there is none to see."""
    places = ((np.indices(picture.shape)[::-1].transpose(1, 2, 0) + 0.5) / len(picture) * 2 - 1) * reach_mm
    disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (round(WIDEST_MARK_MM * len(picture) / reach_mm / 2) | 1,) * 2)
    darkness = cv2.GaussianBlur(cv2.morphologyEx(picture, cv2.MORPH_BLACKHAT, disc).astype(np.float32), (0, 0), 2)
    darkness *= (np.linalg.norm(places - near, axis=-1) < WIDEST_MARK_MM / 2) & (picture < WHITE)
    if darkness.max() < FAINTEST_MARK:
        return None
    weights = (darkness - darkness.max() / 2).clip(0)
    return np.asarray(np.average(places.reshape(-1, 2), axis=0, weights=weights.ravel()))


def fitted(points: Floats, ours: Floats, theirs: Floats, scaled: bool = True) -> Floats:
    """`points`, moved as `ours` must be to lie on `theirs`."""
    arms, targets = (each - each.mean(0) for each in (ours, theirs))
    turn = Rotation.align_vectors(targets, arms)[0]
    scale = (turn.apply(arms) * targets).sum() / (arms**2).sum() if scaled else 1
    return np.asarray(scale * turn.apply(points - ours.mean(0)) + theirs.mean(0))


def apart_mm(first: Floats, second: Floats) -> float:
    return rms(np.linalg.norm(first - second, axis=-1))


def mask_of(kind: str, seed: int) -> Mask:
    mask = home_made_mask(seed, {"five": 5, "sixteen": 16}.get(kind))
    relief = {"flat": 0.0, "nearly-flat": 0.1, "hollow": -1.0}.get(kind, 1.0)
    return replace(mask, leds=(mask.leds - mask.leds.mean(0)) * [1, 1, relief] + mask.leds.mean(0))


class Trial:
    def __init__(self, mask: Mask, kind: str, seed: int, shake: Motion) -> None:
        """`shake` is a head's motion, whose quick part is added to all that the performer is asked to do."""
        self.true = mask
        self.rig = random_rig(seed)
        if kind == "wide-lens":
            lens = replace(self.rig.camera, matrix=guessed_lens((640, 480), 85).matrix, scan_ms=30.0)
            self.rig = replace(self.rig, camera=lens)
        self._random = np.random.default_rng(seed)
        self._performer = SimulatedPerformer(mask.anchors.mean(0))
        self._shake = shake
        around = Surroundings(mirror_mm=MIRROR_MM if kind == "mirror" else None)
        lens = self.rig.camera
        self._camera = LedCamera(mask, lens, self._pose, seed, strays=STRAYS, sensor=SENSOR, surroundings=around)
        self._face = DimFace(mask, lens, seed)
        self._finder = SpotFinder(TrackingSettings())

    def figures(self) -> dict[str, float]:
        self._performer.obey(0, Instruction("wave"), self.rig)
        times = np.arange(0, WAVE_S, 1 / FPS).tolist()
        frames = [(self._camera.stamp(t), self._finder.find(self._camera.expose(t))) for t in times]
        began = time.process_time()
        found = find_layout(frames, self.rig.camera.size)
        solving_s = time.process_time() - began
        if len(found.mask.leds) != len(self.true.leds):
            raise UserError(f"WRONG: {len(found.mask.leds)} LEDs were found, of {len(self.true.leds)}")
        leds = same_leds(found.mask.leds, self.true.leds)
        shape_mm = apart_mm(fitted(found.mask.leds, found.mask.leds, leds), leds)
        if shape_mm > WRONG_MM:
            raise UserError(f"WRONG: the LEDs are {shape_mm:.1f} mm off")
        stills = self._stills(found)
        features = fitted(self.true.anchors, leds, found.mask.leds)
        anchors = shown_anchors(stills, np.array([self._taps(still, features) for still in stills]))
        pair = farthest_pair(found.mask.leds)
        distance_mm = round(math.dist(*leds[list(pair)]) + self._random.normal(0, RULER_MM))
        mask = finished_mask(found.mask.leds, anchors, pair, distance_mm)

        anchors = fitted(mask.anchors, mask.leds, leds)
        marked = result.full(self._marks(leds), replace(found, mask=mask, ruler_mm=SHOWN_MM), self.rig.projector.size)
        return {
            "LEDs": len(leds),
            "LEDs' error at the best size, mm": shape_mm,
            "LEDs' error at the ruler's size, mm": apart_mm(fitted(mask.leds, mask.leds, leds, scaled=False), leds),
            "anchors' error among the LEDs, mm": apart_mm(anchors, self.true.anchors),
            "of which across the face, mm": apart_mm(anchors[:, :2], self.true.anchors[:, :2]),
            "true error after ten marks, mm": self._light_error_mm(leds, marked.mask, marked.rig),
            "search's processor time, s": solving_s,
        }

    def _pose(self, t: float) -> Pose:
        share = 1.0 if t < WAVE_S else HELD_SHAKE
        shake = as_pose(HOME).inverse() @ self._shake(t)
        return self._performer(t) @ Pose.from_vectors(share * shake.rotation_vector, share * shake.position)

    def _stills(self, found: CameraSolution) -> list[MaskStill]:
        taker = StillTaker(found.mask, found.camera)
        tracker = tracker_for(found.mask, found.camera, FINE_TOLERANCE_MM)
        for t in (WAVE_S + np.arange(0, LONGEST_STILLS_S, 1 / FPS)).tolist():
            self._performer.obey(t, Instruction("show_right" if taker.stills else "show_left"), self.rig)
            if self._performer.arrived(t):
                picture = self._face.added_to(self._camera.expose(t), self._pose(t))
                taker.add(t, picture, MaskView.of(tracker.update(t, self._finder.find(picture)), len(found.mask.leds)))
                # This performer cannot follow the page's requests, and so presses "Take it as it is".
                taker.insisted = taker.request.startswith(("Turn", "Bring")) or taker.insisted
            if taker.done:
                return taker.stills
        raise UserError(f"no stills were taken: {taker.request}")

    def _taps(self, still: MaskStill, features: Floats) -> list[Floats]:
        """The truth only says which dark mark is which, as a person would see."""
        picture = still.brightened(REACHES_MM[0])[0]
        taps = []
        for near in still.places(features):
            mark = dark_mark(picture, REACHES_MM[0], near)
            taps.append(self._random.normal(near, GUESS_MM) if mark is None else self._random.normal(mark, TAP_MM))
        return taps

    def _marks(self, leds: Floats) -> list[Mark]:
        marks = []
        for place in PLANS["full"][:PLACES]:
            performer = SimulatedPerformer(self.true.anchors.mean(0))
            performer.obey(0, Instruction("stand", place), self.rig)
            pose = performer(5)
            for anchor in place.anchors:
                hit = self.rig.projector.pixels(pose.apply(self.true.anchors[anchor]))
                spots = self.rig.camera.pixels(pose.apply(leds)) + self._random.normal(0, SPOT_PX, (len(leds), 2))
                marks.append(Mark(anchor, hit + self._random.normal(0, AIM_PX, 2), MaskView(pose, spots)))
        return marks

    def _light_error_mm(self, leds: Floats, mask: Mask, rig: Rig) -> float:
        """At the true features, over a minute of acting, without the camera's noise or any delay."""
        truths = [as_pose(acting(t)) @ Pose(position=-self.true.anchors.mean(0)) for t in range(60)]
        seen = [MaskView(pose, self.rig.camera.pixels(pose.apply(leds))) for pose in truths]
        poses = refit_poses(seen, mask.leds, rig.camera)[0]
        lit = rig.projector.pixels(np.array([pose.apply(mask.anchors) for pose in poses]))
        anchors = np.array([pose.apply(self.true.anchors) for pose in truths])
        true = self.rig.projector
        return rms(np.linalg.norm(lit - true.pixels(anchors), axis=-1) * true.millimetres_per_pixel(anchors))


def report(trials: dict[str, Trial]) -> None:
    runs = []
    for name, trial in trials.items():
        try:
            runs.append(trial.figures())
            print(name, *(f"{figure:.2f}" for figure in runs[-1].values()), flush=True)
        except UserError as error:
            print(name, error, flush=True)
    print(f"{f'{len(runs)} of {len(trials)} masks':44}{'least':>8}{'median':>8}{'most':>8}")
    for name in runs[0] if runs else ():
        print(f"{name:44}" + "".join(f"{n:8.2f}" for n in np.percentile([run[name] for run in runs], [0, 50, 100])))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--masks", type=int, default=12)
    parser.add_argument("--first-seed", type=int, default=201)
    parser.add_argument("--kind", choices=(*KINDS, "hard"), default="usual", help="hard: each of the others in turn")
    parser.add_argument("--motion", type=Path, metavar="FOLDER", help="CSVs of head motion; without it, it is made up")
    given = parser.parse_args()
    clips = sorted(given.motion.glob("*.csv")) if given.motion else []
    if given.motion and not clips:
        parser.error(f"there is no CSV in {given.motion}")
    trials = {}
    for seed in range(given.first_seed, given.first_seed + given.masks):
        kind = KINDS[1 + seed % (len(KINDS) - 1)] if given.kind == "hard" else given.kind
        shake = recorded(clips[seed % len(clips)]) if clips else lifelike(seed, 0.3, gesturing=True)
        trials[f"{seed} {kind}:"] = Trial(mask_of(kind, seed), kind, seed, shake)
    report(trials)


if __name__ == "__main__":
    main()
