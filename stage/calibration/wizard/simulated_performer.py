"""The practice stage's ground truth: a rig that the wizard is not told, and a performer who does as asked."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline

from stage.calibration.solvers.mask_views import guessed_lens
from stage.calibration.solvers.projector_fit import in_beam
from stage.calibration.wizard.calibration_stage import Instruction
from stage.geometry import Floats, Lens, Pose, rotation_matrix
from stage.production.calibration.rig import Rig
from stage.simulator.motion import DISTANCE_MM
from stage.simulator.simulated_stage import looking_at

Movement = Callable[[float], Floats]  # turn, tilt and roll in degrees, then x, y and z, at a time
REACTION_S, WALK_S, WAVE_S = 0.15, 1.0, 15.0
CARRY_MM_PER_S = 260.0
HANDS = 6.0  # times as unsteady as a head
READOUTS_MS = (10, 16)  # a webcam at 60 fps
SHOWN_DEGREES, SHOWN_AT_MM = {"show_left": 29, "show_right": -29}, 650  # for the stills of a home-made mask
BESIDE_MM = 400  # with a projector farther from the camera, the performer faces between the two
HOME = np.array([0, 0, 0, 0, 0, DISTANCE_MM])
_TOUR = np.array([(-1, -1), (0, -1), (1, -1), (1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (0, 0), (-1, -1)])
_TOUR_DEPTHS = np.array([1.0, 0.8, 0.62, 0.7, 0.95, 0.8, 0.62, 0.7, 0.9, 1.0]) * DISTANCE_MM


def random_rig(seed: int) -> Rig:
    random = np.random.default_rng([seed, 1])
    matrix = guessed_lens((640, 480), random.uniform(46, 64)).matrix
    matrix[:2, 2] += random.uniform(-8, 8, 2)
    camera = Lens((640, 480), matrix, np.array([random.uniform(-0.2, -0.05), 0.03, 0, 0, 0]))
    focal = random.uniform(1700, 2000)
    shift = random.uniform(150, 330)
    x, y, z = random.uniform([-200, 120, -60], [200, 240, 60])
    matrix = np.array([[focal, 0, 639.5], [0, focal, 359.5 + shift], [0, 0, 1]])
    placed = looking_at((x, y, z), (0, shift / focal * DISTANCE_MM, DISTANCE_MM))
    latency_ms = round(random.uniform(48, 70))
    camera = replace(camera, scan_ms=random.uniform(*READOUTS_MS))
    return Rig(camera, Lens((1280, 720), matrix, camera_to_lens=placed), latency_ms)


def as_pose(stance: Floats) -> Pose:
    turn, tilt, roll = np.radians(stance[:3])
    head = rotation_matrix((0, turn, 0)) @ rotation_matrix((-tilt, 0, 0)) @ rotation_matrix((0, 0, roll))
    return Pose(head * [[1], [-1], [-1]], stance[3:])


def acting(t: float) -> Floats:
    return np.asarray(HOME + np.sin(t * np.array([0.9, 0.67, 0.4, 0.53, 0.71, 0.31])) * [28, 14, 8, 230, 70, 250])


class SimulatedPerformer:
    def __init__(self, middle: Floats) -> None:
        """`middle` is that of the face, in the mask's frame."""
        self.instruction = Instruction()
        self._from_middle = Pose(position=-middle)
        self._before: Movement = _standing(HOME)
        self._movement = self._before
        self._start = -WALK_S

    def arrived(self, t: float) -> bool:
        return t > self._start + WALK_S + 0.4

    def obey(self, t: float, instruction: Instruction, rig: Rig) -> None:
        if (instruction.action, instruction.place) != (self.instruction.action, self.instruction.place):
            before = self._before
            movement = self._movement
            start = self._start
            self._before = movement if self.arrived(t) else lambda later: _blend(before, movement, start, later)
            self._movement = _movement(instruction, rig, t)
            if instruction.action == "carry":
                self._movement = _carrying(self._before(t), self._movement(t), t)
            self._start = t + REACTION_S
        self.instruction = instruction

    def __call__(self, t: float) -> Pose:
        return as_pose(_blend(self._before, self._movement, self._start, t)) @ self._from_middle


def _blend(before: Movement, after: Movement, start: float, t: float) -> Floats:
    if t >= start + WALK_S:
        return after(t)
    share = (1 - np.cos(np.pi * max(t - start, 0) / WALK_S)) / 2
    return np.asarray((1 - share) * before(t) + share * after(t))


def _standing(stance: Floats, unsteadiness: float = 1) -> Movement:
    sway = unsteadiness * np.array([0.3, 0.3, 0.2, 0.6, 0.3, 0.8])
    return lambda t: stance + np.sin(t * np.array([0.8, 1.1, 0.6, 0.9, 1.3, 0.7])) * sway


def _carrying(here: Floats, there: Floats, start: float) -> Movement:
    """Slowly, and turning the mask all the while."""
    seconds = WALK_S / 2 + float(np.linalg.norm((there - here)[3:])) / CARRY_MM_PER_S

    def stance(t: float) -> Floats:
        share = (1 - np.cos(np.pi * np.clip((t - start) / seconds, 0, 1))) / 2
        turning = np.sin(t * np.array([1.7, 1.1, 0.7, 1.3, 0.9, 0.8])) * [24, 14, 8, 12, 12, 15]
        return np.asarray(np.append(there[:3], (here + share * (there - here))[3:]) + turning)

    return stance


def _movement(instruction: Instruction, rig: Rig, start: float) -> Movement:
    if place := instruction.place:
        at = in_beam(rig.projector, np.array([place.x, place.y]) * rig.projector.size, place.depth * DISTANCE_MM)
        x, _, z = at - rig.projector.camera_to_lens.inverse().position
        facing = np.arctan2(x, z)
        if np.linalg.norm(rig.projector.camera_to_lens.position) > BESIDE_MM:
            facing = (facing + np.arctan2(at[0], at[2])) / 2
        stance = np.array([place.turn - np.degrees(facing), place.tilt, 0, *at])
        return _standing(stance, HANDS if instruction.action == "hold" else 1)
    if instruction.action == "put_down":
        return _standing(HOME + np.array([6, 4, 2, 40, 30, -60]), unsteadiness=0)
    if instruction.action == "share":
        x, _, z = HOME[3:] - rig.cameras[-1].lens.camera_to_lens.inverse().position
        between = HOME - np.eye(6)[0] * np.degrees(np.arctan2(x, z)) / 2
        return lambda t: between + np.sin(t * np.array([1.3, 0.9, 0.7, 1.5, 1.1, 0.8])) * [15, 12, 8, 260, 170, 260]
    if instruction.action in ("wave", "board"):
        rays = np.column_stack([_TOUR * 0.29 * rig.camera.size / rig.camera.matrix[0, 0], np.ones(len(_TOUR))])
        path = CubicSpline(np.linspace(0, WAVE_S, len(_TOUR)), rays * _TOUR_DEPTHS[:, None], bc_type="periodic")
        return lambda t: np.append(np.sin((t - start) * np.array([1.9, 1.3, 0.8])) * [38, 28, 20], path(t - start))
    if instruction.action in SHOWN_DEGREES:
        return _standing(np.array([SHOWN_DEGREES[instruction.action], 0, 0, 0, 0, SHOWN_AT_MM]))
    if instruction.action == "sweep":
        return lambda t: HOME + np.sin(np.pi * (t - start)) * np.array([25, 0, 0, 350, 0, 0])
    if instruction.action == "sway":
        return lambda t: HOME + np.sin(2.6 * (t - start)) * np.array([0, 0, 0, 150, 0, 0])
    return acting if instruction.action == "act" else _standing(HOME)
