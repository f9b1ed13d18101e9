"""Rigs whose truth is known, seen through OpenCV's own projection. Spots are made directly, with no pictures."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from stage.calibration.solvers.camera_solution import CameraSolution
from stage.calibration.solvers.mask_views import MaskView, guessed_lens
from stage.calibration.solvers.projector_fit import Mark
from stage.calibration.wizard.calibration_stage import Instruction
from stage.calibration.wizard.simulated_performer import SimulatedPerformer, acting, as_pose, random_rig
from stage.calibration.wizard.steps.marking_places import PLANS
from stage.geometry import Lens, Pose
from stage.production.calibration.mask import Mask, read_mask
from stage.production.template import template_folder
from stage.tracking import Spots

MASK = read_mask(template_folder() / "calibration/mask.yaml")
SPOT_PX, AIM_PX = 0.04, 0.7


def pixels(lens: Lens, points):
    placed = lens.camera_to_lens
    flat = cv2.projectPoints(points, cv2.Rodrigues(placed.rotation)[0], placed.position, lens.matrix, lens.distortion)
    return flat[0].reshape(-1, 2)


@dataclass
class Scene:
    seed: int = 1
    mask: Mask = MASK
    view_degrees: float | None = None
    readout_ms: float = 0

    def __post_init__(self):
        self.rig, self.random = random_rig(self.seed), np.random.default_rng(self.seed)
        self.rig = replace(self.rig, camera=replace(self.rig.camera, scan_ms=self.readout_ms))
        if self.view_degrees:
            matrix = guessed_lens((640, 480), self.view_degrees).matrix
            self.rig = replace(self.rig, camera=replace(self.rig.camera, matrix=matrix))

    def ruler(self, mm=1.5):
        return replace(self.mask, leds=self.mask.leds + self.random.normal(0, mm, self.mask.leds.shape))

    def motion(self, instruction):
        performer = SimulatedPerformer(self.mask.anchors.mean(0))
        performer.obey(0, instruction, self.rig)
        return performer

    def spots(self, pose):
        found = pixels(self.rig.camera, pose.apply(self.mask.leds))
        return found + self.random.normal(0, SPOT_PX, found.shape)

    def filmed(self, motion, t):
        """Each LED at the time of the row that it falls on."""
        if not self.readout_ms:
            return self.spots(motion(t))
        early, late = (motion(t + gap).apply(self.mask.leds) for gap in (-0.01, 0.01))
        now = points = motion(t).apply(self.mask.leds)
        for _ in range(3):
            steps = self.readout_ms / 10 * (pixels(self.rig.camera, points)[:, 1:] - 239.5) / 480
            points = now + steps * (late - early) / 2 + steps**2 * (late + early - 2 * now) / 2
        return pixels(self.rig.camera, points) + self.random.normal(0, SPOT_PX, (len(now), 2))

    def frames(self, motion=None, lamps=(), seconds=16, fps=20):
        motion, lamps = motion or self.motion(Instruction("wave")), np.reshape(lamps, (-1, 2))
        times = np.arange(seconds * fps) / fps
        return [(t, Spots(self.random.permutation(np.vstack([self.filmed(motion, t), lamps])))) for t in times]

    def camera_solution(self, ruler_mm=1.5):
        """What waving would give: the true shape, turned, shifted and scaled as far as the ruler's errors take it."""
        true, measured = self.mask.leds, self.ruler(ruler_mm).leds
        u, sizes, v = np.linalg.svd((true - true.mean(0)).T @ (measured - measured.mean(0)))
        leds = (true - true.mean(0)) @ u @ v * sizes.sum() / ((true - true.mean(0)) ** 2).sum() + measured.mean(0)
        return CameraSolution(replace(self.mask, leds=leds), self.rig.camera, ruler_mm, readout_measured=True)

    def marks(self, places=PLANS["full"][:6], aim_px=AIM_PX):
        marks = []
        for place in places:
            pose = self.motion(Instruction("stand", place))(5)
            for anchor in place.anchors:
                hit = self.rig.projector.pixels(pose.apply(self.mask.anchors[anchor]))
                marks.append(Mark(anchor, hit + self.random.normal(0, aim_px, 2), MaskView(pose, self.spots(pose))))
        return marks

    def error_mm(self, mask, rig, stances=None):
        """RMS across the beam at the anchors, with poses from OpenCV's solver."""
        misses, true = [], self.rig.projector
        for stance in stances or map(acting, range(40)):
            pose = as_pose(stance) @ Pose(position=-self.mask.anchors.mean(0))
            seen, anchors = pixels(self.rig.camera, pose.apply(self.mask.leds)), pose.apply(self.mask.anchors)
            start = pose.rotation_vector, pose.position.copy()
            _, turn, place = cv2.solvePnP(mask.leds, seen, rig.camera.matrix, rig.camera.distortion, *start, True)
            lit = rig.projector.pixels(Pose.from_vectors(turn, place).apply(mask.anchors))
            misses += list(np.linalg.norm(lit - true.pixels(anchors), axis=1) * true.millimetres_per_pixel(anchors))
        return float(np.sqrt(np.mean(np.square(misses))))
