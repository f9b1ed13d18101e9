"""Masks and motions for the tracking tests."""

import numpy as np
from scipy.spatial.transform import Rotation

from stage.bench.trial import ANCHORS_MM, Trial, domed_mask, plain_rig
from stage.geometry import Pose
from stage.production.calibration.mask import Mask
from stage.simulator.film import LedCamera

RIG = plain_rig()
MASK = domed_mask(8, 1)


def facing(yaw=0.0, pitch=0.0, roll=0.0, at=(0, 0, 1500)):
    head = Rotation.from_euler("yxz", [yaw, pitch, roll], degrees=True).as_matrix()
    return Pose(np.diag([1.0, -1, -1]) @ head, np.array(at, float))


def still(t):
    return facing(10, -5, 3, (30, -20, 1500))


def swaying(yaw=25, pitch=15, roll=15, distance=1500):
    def at(t):
        a, b, c, d = np.sin(np.array([3.3, 2.5, 1.3, 2.1]) * t)
        return facing(yaw * a, pitch * b, roll * c, distance * np.array([0.08 * d, 0.03 * a, 1 + 0.1 * c]))

    return at


def flat_mask(xy):
    return Mask(np.column_stack([xy, np.full(len(xy), -20.0)]), ANCHORS_MM)


def follow(motion, seconds=1.0, mask=MASK, rig=RIG, fps=60, times=None, told=None, **filming):
    camera = LedCamera(mask, rig.camera, motion, 1, **filming)
    times = np.arange(round(seconds * fps)) / fps if times is None else times
    return Trial(mask, rig, motion).run(camera, times, **(told or {}))


def wrong_identities(outcome, motion, mask=MASK, rig=RIG):
    wrong = 0
    for track in outcome.tracks:
        named = track.identities >= 0
        truth = rig.camera.pixels(motion(track.t).apply(mask.leds))[track.identities[named]]
        wrong += (np.linalg.norm(track.spots.xy[named] - truth, axis=1) > 4).sum()
    return wrong
