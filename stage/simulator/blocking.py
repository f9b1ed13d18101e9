"""Where several simulated performers stand, and when they cross: made up, or read from a file."""

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from stage.formats.document import read_yaml
from stage.formats.schema import Number, Schema
from stage.geometry import Floats, Pose, rotation_matrix
from stage.simulator.motion import BOB_MM, DISTANCE_MM, NECK_TO_MASK_MM, ROUTINE_S, STRIDE_MM, Motion, ease

APART_MM = 650.0  # so that two heads never meet, however they sway
SWAY_ROOM_MM = 330.0  # beyond the outermost place
HEIGHTS_MM = (0.0, 35.0, -30.0, 15.0)
UPSTAGE_MM, DOWNSTAGE_MM = 480.0, -180.0  # how two who change places pass each other
CROSSING_S, STANDING_S = (2.2, 3.2), (3.0, 7.0)


class Move(Schema):
    """What it leaves out stays as it was. Sides are the audience's, from the middle of the stage."""

    at: Number = 0
    seconds: Number = 0.6
    right_mm: Number | None = None
    up_mm: Number | None = None
    upstage_mm: Number | None = None
    turn_degrees: Number | None = None  # the head, to the audience's right
    nod_degrees: Number | None = None  # the head, down
    detour_mm: Number = 0  # upstage, in the middle of the move


Blocking = Sequence[Sequence[Move]]  # for each mask, moves that do not overlap. The first is where it starts


class _BlockingFile(Schema):
    masks: dict[str, list[Move]]


def read_blocking(path: Path) -> Blocking:
    return list(read_yaml(path).check(_BlockingFile).masks.values())


def row_width_mm(masks: int, travel_mm: float) -> float:
    """Between the outermost places."""
    return max((masks - 1) * APART_MM, travel_mm)


def made_up_blocking(masks: int, travel_mm: float, seed: int) -> Blocking:
    """They start in a row, in order from the left. Every few seconds, two neighbours change places."""
    random = np.random.default_rng([seed, 2])
    width = row_width_mm(masks, travel_mm)
    places = np.linspace(-width / 2, width / 2, masks).tolist()
    order = list(range(masks))
    blocking = [[Move(right_mm=place, up_mm=height)] for place, height in zip(places, HEIGHTS_MM, strict=False)]
    t = 0.0
    while (t := t + random.uniform(*STANDING_S)) < ROUTINE_S:
        left = int(random.integers(masks - 1))
        seconds = random.uniform(*CROSSING_S) * math.sqrt((places[1] - places[0]) / APART_MM)
        order[left : left + 2] = order[left + 1], order[left]
        for place, detour in zip((left, left + 1), random.permutation([UPSTAGE_MM, DOWNSTAGE_MM]), strict=True):
            blocking[order[place]].append(Move(at=t, seconds=seconds, right_mm=places[place], detour_mm=float(detour)))
        t += seconds
    return blocking


@dataclass(frozen=True, eq=False)
class _Leg:
    move: Move
    start: Floats  # right, up, upstage, turn and nod
    end: Floats
    steps: int


class BlockedMotion:
    """Acting round DISTANCE_MM, carried through the moves. After ROUTINE_S they are played backwards, and so on."""

    def __init__(self, acting: Motion, moves: Sequence[Move], distance_mm: float) -> None:
        self.start_s = 0.0  # of the moves
        self._acting = acting
        self._distance_mm = distance_mm
        self._starts = [move.at for move in moves]
        self._legs: list[_Leg] = []
        before = np.zeros(5)
        for move in moves:
            asked = move.right_mm, move.up_mm, move.upstage_mm, move.turn_degrees, move.nod_degrees
            after = np.array([old if new is None else new for old, new in zip(before, asked, strict=True)])
            before = before if self._legs else after
            length = math.hypot(*(after - before)[:3], 2 * move.detour_mm)
            self._legs.append(_Leg(move, before, after, round(length / STRIDE_MM)))
            before = after

    def __call__(self, t: float) -> Pose:
        along = ROUTINE_S - abs(max(t - self.start_s, 0) % (2 * ROUTINE_S) - ROUTINE_S)
        leg = self._legs[max(bisect.bisect(self._starts, along) - 1, 0)]
        share = min(max((along - leg.move.at) / leg.move.seconds, 0), 1)
        progress = ease(share)
        right, up, upstage, turn, nod = (leg.start + progress * (leg.end - leg.start)).tolist()
        up -= BOB_MM * math.sin(math.pi * leg.steps * progress) ** 2
        upstage += leg.move.detour_mm * math.sin(math.pi * share) ** 2
        pose = self._acting(t)
        if turn or nod:
            head = rotation_matrix((0, math.radians(turn), 0)) @ rotation_matrix((math.radians(nod), 0, 0))
            pose = pose @ Pose(head, head @ NECK_TO_MASK_MM - NECK_TO_MASK_MM)
        return Pose(pose.rotation, pose.position + np.array([right, -up, upstage + self._distance_mm - DISTANCE_MM]))
