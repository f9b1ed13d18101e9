"""How a simulated performer's head moves: invented acting, or a recording."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np
import scipy

from stage.errors import FileError, Problem
from stage.formats.schema import plain_number
from stage.formats.table import read_columns
from stage.geometry import Floats, Pose

Motion = Callable[[float], Pose]  # mask_to_camera at any time in seconds
Progress = TypeVar("Progress", float, Floats)

DISTANCE_MM = 1500.0
FACING_CAMERA = np.diag([1.0, -1.0, -1.0])  # half a turn about x
_HOME = Pose(FACING_CAMERA, np.array([0, 0, DISTANCE_MM]))
RATE_HZ = 120

ROUTINE_S = 180
NECK_TO_MASK_MM = np.array([0.0, 70.0, 100.0])
REACH_MM = np.array([220.0, 110.0, 300.0])
MOST_DEGREES = np.array([55.0, 35.0, 35.0])  # yaw, pitch, roll

# Gestures shake a real head. In motion capture of mime, the face moves by 2 to 6 mm (RMS) between 2 and 4 Hz, and by a
# sixth as much in the next octave. These quick moves are what a predictor misses.
SHAKE_HZ, SHAKE_SLOPE = 1.3, 2.7  # above this frequency, the amplitude falls by this power of it
SHAKE_MM, SHAKE_DEGREES = np.array([8.0, 6.5, 8.0]), np.array([2.8, 2.5, 1.5])

WALKING_MM_PER_S = 650  # the mean over a move from rest to rest; its peak is nearly twice this
SHORTEST_WALK_S = 1.2
STRIDE_MM, BOB_MM = 600, 14  # the head rises and falls once in each step

COLUMNS = ("t", "x", "y", "z", "qw", "qx", "qy", "qz")
SHORTEST_CLIP_S, LONGEST_CLIP_S = 1.0, 3600.0
FASTEST_M_PER_S = 20
CAPTURE_NOISE_S = 0.011  # a Gaussian of this width halves the power at 12 Hz, above which a head does not move
FOLLOW_S = 0.4  # travel and turning slower than this are followed, as by a projector on a trolley
SEAM_S = 1.0


@dataclass(frozen=True, eq=False)
class LoopedMotion:
    """A spline as plain numbers, so that it can be cached and then followed without importing scipy."""

    cubics: Floats  # (4, samples, 6): highest power first, for a rotation vector and a travel

    def __call__(self, t: float) -> Pose:
        index = math.floor(t * RATE_HZ)
        since = t - index / RATE_HZ
        sample = (since**3, since**2, since, 1) @ self.cubics[:, index % self.cubics.shape[1]]
        return _HOME @ Pose.from_vectors(sample[:3], sample[3:])


def lifelike(seed: int, liveliness: float = 1.0, gesturing: bool = False) -> LoopedMotion:
    """A performer who glances, nods, sways and pauses. At liveliness 0 the mask stands still.

    One who is not `gesturing` moves more smoothly than any person does.
    """
    random = np.random.default_rng(seed)
    times = np.arange(ROUTINE_S * RATE_HZ) / RATE_HZ
    glances = _moves(random, times, (26, 10, 8), glide_s=(0.45, 0.9), hold_s=(0.3, 1.8))
    steps = _moves(random, times, (150, 35, 160), glide_s=(1.1, 2.2), hold_s=(0.2, 2.0))
    talking = np.clip(0.5 + _wander(random, len(times), 0.8)[:, :1], 0, 1) ** 2
    nods = talking * _wander(random, len(times), 0.11) * (1.2, 3.0, 0.8)
    sway = _wander(random, len(times), 0.45) * (9, 3, 7)
    if gesturing:
        nods += _shake(random, len(times)) * SHAKE_DEGREES
        sway += _shake(random, len(times)) * SHAKE_MM

    degrees = MOST_DEGREES * np.tanh(liveliness * (glances + nods) / MOST_DEGREES)
    head = scipy.spatial.transform.Rotation.from_euler("YXZ", degrees, degrees=True)
    travel = liveliness * (steps + sway) + head.apply(NECK_TO_MASK_MM) - NECK_TO_MASK_MM
    return _looped(head.as_rotvec(), REACH_MM * np.tanh(travel / REACH_MM))


def recorded(path: Path) -> Motion:
    """Head poses from a CSV of `t,x,y,z,qw,qx,qy,qz` in seconds and metres, with +y up and +z out of the face."""
    table = _read_clip(path)
    times = np.arange(table[0, 0], table[-1, 0], 1 / RATE_HZ)
    columns = np.column_stack([table[:, 1:4] * 1000, _unflipped(table[:, 4:])])
    even = scipy.interpolate.CubicSpline(table[:, 0], columns)(times)
    quick = scipy.ndimage.gaussian_filter1d(even, CAPTURE_NOISE_S * RATE_HZ, axis=0, mode="nearest")
    slow = scipy.ndimage.gaussian_filter1d(even, FOLLOW_S * RATE_HZ, axis=0, mode="nearest")
    to_trolley = scipy.spatial.transform.Rotation.from_quat(slow[:, [4, 5, 6, 3]]).inv()
    head = to_trolley * scipy.spatial.transform.Rotation.from_quat(quick[:, [4, 5, 6, 3]])
    samples = np.column_stack([head.as_rotvec(), to_trolley.apply(quick[:, :3] - slow[:, :3])])

    seam = min(round(SEAM_S * RATE_HZ), len(samples) // 3)
    blend = ease(np.arange(seam) / seam)[:, None]
    samples[:seam] = blend * samples[:seam] + (1 - blend) * samples[-seam:]
    return _looped(samples[:-seam, :3], samples[:-seam, 3:])


def placed(acting: Motion, at_mm: tuple[float, float, float]) -> Motion:
    """The same acting round another place in the camera's frame. The performer still faces straight out."""
    shift = Pose(position=np.subtract(at_mm, (0, 0, DISTANCE_MM), dtype=float))
    return (lambda t: shift @ acting(t)) if shift.position.any() else acting


def travelling(acting: Motion, width_mm: float, depth_mm: float, seed: int) -> Motion:
    """The performer also walks from place to place, over an area of this size round where the acting is."""
    random = np.random.default_rng([seed, 1])
    times = np.arange(ROUTINE_S * RATE_HZ + 1) / RATE_HZ
    path = np.zeros((len(times), 3))
    place = np.zeros(3)
    start = 0.5
    longest_s = SHORTEST_WALK_S + math.hypot(width_mm, depth_mm) / WALKING_MM_PER_S
    homing = False
    while not homing:
        homing = start > ROUTINE_S - 2 * longest_s - 3  # it ends where it began, so that it loops
        target = np.zeros(3) if homing else random.uniform(-0.5, 0.5, 3) * (width_mm, 0, depth_mm)
        length = float(np.linalg.norm(target - place))
        walk_s = max(length / WALKING_MM_PER_S, SHORTEST_WALK_S)
        progress = ease(np.clip((times - start) / walk_s, 0, 1))
        path += np.outer(progress, target - place)
        path[:, 1] += BOB_MM * (1 - np.cos(2 * np.pi * round(length / STRIDE_MM) * progress)) / 2
        place = target
        start += walk_s + random.uniform(0.5, 2.5)
    path[-1] = path[0]
    spline = scipy.interpolate.CubicSpline(times, path, bc_type="periodic")
    return lambda t: Pose(position=spline(t)) @ acting(t)


def _looped(turns: Floats, travel_mm: Floats) -> LoopedMotion:
    """Samples at RATE_HZ, in the frame of a performer who faces the camera, as an endless smooth motion."""
    samples = np.column_stack([turns, travel_mm])
    times = np.arange(len(samples) + 1) / RATE_HZ
    return LoopedMotion(scipy.interpolate.CubicSpline(times, np.vstack([samples, samples[:1]]), bc_type="periodic").c)


def ease(progress: Progress) -> Progress:
    """The minimum-jerk curve, which is how people move from one rest to the next (Flash and Hogan, 1985)."""
    return progress**3 * (10 - 15 * progress + 6 * progress**2)


def _moves(
    random: np.random.Generator,
    times: Floats,
    reach: tuple[float, float, float],
    glide_s: tuple[float, float],
    hold_s: tuple[float, float],
) -> Floats:
    """Glides between random places within `reach`. It starts and ends at zero, so that it loops."""
    path = np.zeros((len(times), 3))
    place = np.zeros(3)
    start = random.uniform(*hold_s)
    last_start = times[-1] - 2 * glide_s[1] - hold_s[1]
    while True:
        glide = random.uniform(*glide_s)
        target = random.uniform(-1, 1, 3) * reach if start < last_start else np.zeros(3)
        first, last = np.searchsorted(times, [start, start + glide])
        path[first:last] = place + np.outer(ease((times[first:last] - start) / glide), target - place)
        path[last:] = place = target
        if start >= last_start:
            return path
        start += glide + random.uniform(*hold_s)


def _wander(random: np.random.Generator, count: int, smooth_s: float) -> Floats:
    """Three channels of smooth, looping noise with a deviation of 1."""
    noise: Floats = scipy.ndimage.gaussian_filter1d(
        random.normal(size=(count, 3)), smooth_s * RATE_HZ, axis=0, mode="wrap", truncate=6
    )
    return noise / float(noise.std())


def _shake(random: np.random.Generator, count: int) -> Floats:
    """Three channels of looping noise with the spectrum of a gesturing person's head, and a deviation of 1."""
    ratio = np.fft.rfftfreq(count, 1 / RATE_HZ) / SHAKE_HZ
    amplitude = ratio / np.sqrt(1 + ratio ** (2 * SHAKE_SLOPE + 2))
    noise = np.fft.irfft(np.fft.rfft(random.normal(size=(count, 3)), axis=0) * amplitude[:, None], count, axis=0)
    return np.asarray(noise / noise.std())


def _unflipped(quaternions: Floats) -> Floats:
    """q and -q are one rotation; choose the signs that can be interpolated."""
    flips = np.cumsum((quaternions[1:] * quaternions[:-1]).sum(1) < 0)
    return np.asarray(quaternions * np.append(1, 1 - 2 * (flips % 2))[:, None])


def _read_clip(path: Path) -> Floats:
    def refuse(line: int | None, message: str) -> FileError:
        return FileError(Problem(path, line, message))

    rows: list[list[float]] = []
    for line, cells in read_columns(path, COLUMNS):
        try:
            row = [plain_number(cell) for cell in cells]
        except ValueError:
            row = [math.nan]
        if not all(map(math.isfinite, row)):
            raise refuse(line, f"needs a number for each of {','.join(COLUMNS)}")
        if abs(math.hypot(*row[4:]) - 1) > 0.1:
            raise refuse(line, "qw,qx,qy,qz should be a quaternion of length 1")
        if rows and row[0] <= rows[-1][0]:
            raise refuse(line, "t should be later than on the line before")
        if rows and math.dist(row[1:4], rows[-1][1:4]) > FASTEST_M_PER_S * (row[0] - rows[-1][0]):
            raise refuse(line, f"the head moves faster than {FASTEST_M_PER_S} m/s; x, y and z should be in metres")
        rows.append(row)
    if not rows or not SHORTEST_CLIP_S <= rows[-1][0] - rows[0][0] <= LONGEST_CLIP_S:
        raise refuse(None, f"should last from {SHORTEST_CLIP_S:g} to {LONGEST_CLIP_S:g} s, with t in seconds")
    return np.array(rows)
