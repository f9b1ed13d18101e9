"""Rigs with several cameras and projectors."""

import math
from dataclasses import replace

import numpy as np

from stage.geometry import Lens, Pose
from stage.production.calibration.rig import Rig, RigCamera, RigProjector
from stage.simulator.kits import find_kit, looking_at

DISTANCE_MM = 3000


def rig_round(cameras, projectors, kit="cheapest", raised_mm=0):
    """Each, by name, stands that many degrees round the middle of the stage, to the first camera's right."""
    gear = find_kit(kit)

    def placed(degrees, height_mm):
        turn = math.radians(degrees)
        eye = DISTANCE_MM * math.sin(turn), -height_mm, DISTANCE_MM * (1 - math.cos(turn))
        return looking_at(eye, (0, 0, DISTANCE_MM))

    def lens(usual, degrees, height_mm):
        matrix = usual.matrix.copy()
        matrix[1, 2] = (usual.size[1] - 1) / 2
        return replace(usual, matrix=matrix, camera_to_lens=placed(degrees, height_mm) @ placed(0, raised_mm).inverse())

    camera, *other_cameras = (RigCamera(n, lens(gear.camera.lens(), at, raised_mm)) for n, at in cameras.items())
    beam = gear.projector.lens(DISTANCE_MM)
    projector, *others = (RigProjector(n, lens(beam, at, 300), gear.latency_ms) for n, at in projectors.items())
    first = replace(camera.lens, camera_to_lens=Pose())
    return Rig(first, projector.lens, gear.latency_ms, camera.name, projector.name, tuple(other_cameras), tuple(others))


def projector_round(target, degrees, size, distance_mm=1500, focal_px=900, aside_mm=0):
    """It stands that many degrees round `target`, to the first camera's right, and looks at it or beside it."""
    turn = math.radians(degrees)
    eye = np.add(target, distance_mm * np.array([math.sin(turn), 0, -math.cos(turn)]))
    matrix = np.array([[focal_px, 0, (size[0] - 1) / 2], [0, focal_px, (size[1] - 1) / 2], [0, 0, 1]])
    return Lens(size, matrix, camera_to_lens=looking_at(eye, np.add(target, (aside_mm, 0, 0))))
