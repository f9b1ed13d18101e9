"""Fits the predictor's motion models, and prints them for stage/tracking/dynamics.py. It needs PyTorch.

The predictor's filter is repeated here in a form that can be differentiated. Only the clips in FITTED_CLIPS are used,
so that the others can measure the result.

usage: python -m tools.fit_motion_models FOLDER_OF_MOTION_CSV
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
import torch
from scipy.interpolate import CubicSpline
from scipy.signal import butter, sosfiltfilt
from scipy.spatial.transform import Rotation

from stage.bench.trial import domed_mask, plain_rig
from stage.geometry import Floats, Pose
from stage.tracking.layout import Layout
from stage.tracking.predictor import FIRST_DEVIATIONS
from tools.measure_tracking import FITTED_CLIPS

RATE_HZ, SLOW_TURN_HZ, SMOOTHING_HZ = 480, 0.4, (9, 15)
DISTANCE_MM = 1200, 2500
FPS, FRAMES, SETTLING = 60, 110, 20
HORIZONS = (2, 3, 4)  # in frames
BATCH, STEPS, LEARNING_RATE = 30, 130, 0.08
NOISE_PX = 0.015, 0.05
DEPTH_SHOWS = 0.15
ANISOTROPY_COST = 0.003
AT_REST = (0.02, 60, 300), (3, 60, 300)  # jerk, damping and stiffness, of turn and of travel; this one is not fitted
FIRST_GUESS = [
    [(10 * jerk, damping, 3 * stiffness), (1500 * jerk, damping, stiffness)]
    for jerk, damping, stiffness in ((0.5, 5, 5), (2, 20, 100), (15, 80, 100), (10, 15, 100))
]
FACING_CAMERA = Rotation.from_rotvec([np.pi, 0, 0])
LAYOUT = Layout(domed_mask(8, 1), plain_rig().camera)
Tensor = Any


def sampled(path: Path) -> Floats:
    """The pivot's rotation vector, from facing the camera, and its position. All of the performer's travel is kept."""
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    table[1:, 4:] *= np.cumprod(np.sign((table[1:, 4:] * table[:-1, 4:]).sum(1)))[:, None]  # q and -q are one rotation
    even = CubicSpline(table[:, 0], table[:, 1:])(np.arange(table[0, 0], table[-1, 0], 1 / RATE_HZ))
    heads, slow = (Rotation.from_quat(each[:, [4, 5, 6, 3]]) for each in (even, below(SLOW_TURN_HZ, even)))
    rotations = FACING_CAMERA * slow.inv() * heads
    positions = FACING_CAMERA.apply(1000 * even[:, :3]) + rotations.apply(LAYOUT.pivot)
    return np.column_stack([(rotations * FACING_CAMERA.inv()).as_rotvec(), positions])


def below(hertz: float, values: Floats) -> Floats:
    return np.asarray(sosfiltfilt(butter(2, hertz, fs=RATE_HZ, output="sos"), values, axis=0))


def excerpt(clip: Floats, random: np.random.Generator) -> tuple[Floats, Floats, Floats, Floats]:
    """True states, measured ones, their covariance, and how a state's error shows at the anchors.

    The speed and the smoothing vary, so that nothing is learned of the capture's own noise.
    """
    smooth = below(random.uniform(*SMOOTHING_HZ), clip)
    steps = np.arange(FRAMES + max(HORIZONS)) * RATE_HZ / FPS * random.uniform(0.8, 1.2)
    steps += random.uniform(0, len(clip) - 1 - steps[-1])
    truth = np.column_stack([np.interp(steps, np.arange(len(clip)), column) for column in smooth.T])
    middle = truth.mean(0)
    pose = Pose(
        Rotation.from_rotvec(middle[:3]).as_matrix() * [1, -1, -1], np.array([0, 0, random.uniform(*DISTANCE_MM)])
    )
    slopes = LAYOUT.project(pose)[1].reshape(-1, 6)
    covariance = np.linalg.inv(slopes.T @ slopes) * np.exp(random.uniform(*np.log(NOISE_PX))) ** 2
    measured = truth + random.normal(size=truth.shape) @ np.linalg.cholesky(covariance).T
    arms = LAYOUT.anchors @ pose.rotation.T
    shows = np.vstack([np.hstack([np.cross(np.eye(3), arm).T, np.eye(3)]) * [[1], [1], [DEPTH_SHOWS]] for arm in arms])
    return truth - middle, measured - middle, covariance, shows


def stepped(drives: Tensor, seconds: float) -> tuple[Tensor, Tensor]:
    """Each model's transition and noise (18, 18), by Van Loan's matrix exponential."""
    jerk, damping, stiffness = drives.double().unbind(-1)
    block = torch.zeros(*jerk.shape, 6, 6, dtype=torch.double)
    block[..., 0, 1] = block[..., 1, 2] = -1
    block[..., 4, 3] = block[..., 5, 4] = block[..., 2, 5] = 1
    block[..., 2, 1], block[..., 2, 2] = stiffness, damping
    block[..., 4, 5], block[..., 5, 5] = -stiffness, -damping
    whole = torch.matrix_exp(seconds * block)
    transition = whole[..., 3:, 3:].mT
    noise = jerk[..., None, None] ** 2 * transition @ whole[..., :3, 3:]
    eye = torch.eye(6, dtype=torch.double)
    first, second = (torch.einsum("maij,ab->miajb", each, eye).reshape(-1, 18, 18) for each in (transition, noise))
    return first, second


def forecasts(drives: Tensor, lasts_s: Tensor, measured: Tensor, noise: Tensor) -> Tensor:
    """By excerpt, frame, horizon and coordinate."""
    count = len(drives)
    transition, jerks = stepped(drives, 1 / FPS)
    ahead = torch.stack([torch.linalg.matrix_power(transition, frames)[:, :6] for frames in HORIZONS])
    leaves = -torch.expm1(-1 / FPS / lasts_s)
    switches = leaves / (count - 1) + (1 - leaves - leaves / (count - 1)) * torch.eye(count)
    weights = torch.full((len(measured), count), 1 / count, dtype=torch.double)
    states = torch.nn.functional.pad(measured[:, None, 0], (0, 12)).expand(-1, count, -1)
    spreads = torch.diag(torch.tensor(FIRST_DEVIATIONS**2)).expand(len(measured), count, -1, -1)
    found = []
    for frame in range(FRAMES):
        flows = weights[..., None] * switches
        weights = flows.sum(1)
        shares = (flows / weights[:, None]).mT
        mixed = shares @ states
        gaps = states[:, None] - mixed[:, :, None]
        spreads = (shares @ spreads.flatten(2)).unflatten(2, (18, 18)) + gaps.mT * shares[:, :, None] @ gaps
        states = (transition @ mixed[..., None])[..., 0]
        spreads = transition @ spreads @ transition.mT + jerks
        surprise = (measured[:, None, frame] - states[..., :6])[..., None]
        factor = torch.linalg.cholesky(spreads[..., :6, :6] + noise[:, None])
        white = torch.linalg.solve_triangular(factor, torch.cat([spreads[..., :6, :], surprise], -1), upper=False)
        states = states + (white[..., :18].mT @ white[..., 18:])[..., 0]
        spreads = spreads - white[..., :18].mT @ white[..., :18]
        fits = -(white[..., 18] ** 2).sum(-1) / 2 - factor.diagonal(0, -2, -1).log().sum(-1)
        weights = weights * (fits - fits.max(1, keepdim=True).values).exp().clamp(min=1e-9)
        weights = weights / weights.sum(1, keepdim=True)
        found.append(torch.einsum("em,hmij,emj->ehi", weights, ahead, states))
    return torch.stack(found, 1)


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    torch.set_num_threads(1)
    random = np.random.default_rng(1)
    clips = [sampled(Path(sys.argv[1]) / f"{name}.csv") for name in FITTED_CLIPS]
    common = torch.tensor(FIRST_GUESS).log().requires_grad_()
    by_axis = torch.zeros(6, 3, requires_grad=True)  # the same for every model
    lasts = torch.zeros((), requires_grad=True)
    optimiser = torch.optim.Adam([common, by_axis, lasts], LEARNING_RATE)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, STEPS)
    for step in range(STEPS):
        parts = zip(*(excerpt(clips[n % len(clips)], random) for n in range(BATCH)), strict=True)
        truth, measured, noise, shows = (torch.tensor(np.array(part)) for part in parts)
        drives = (torch.cat([torch.tensor([AT_REST]).log(), common]).repeat_interleave(3, 1) + by_axis).exp()
        later = torch.stack([truth[:, frames : frames + FRAMES] for frames in HORIZONS], 2)
        misses = (forecasts(drives, lasts.exp(), measured, noise) - later)[:, SETTLING:]
        squares = (misses @ shows.mT[:, None]).square().mean((1, 3))
        loss = squares.reshape(-1, len(clips), len(HORIZONS)).mean(0).log().mean() / 2  # each clip counts the same
        optimiser.zero_grad()
        (loss + ANISOTROPY_COST * by_axis.square().sum()).backward()
        torch.nn.utils.clip_grad_norm_([common, by_axis, lasts], 0.3)
        optimiser.step()
        schedule.step()
        print(f"step {step}: {loss.exp().item():.3f} mm", file=sys.stderr)
    with np.printoptions(precision=2, suppress=True):
        for name, values in (("models", common), ("by axis", by_axis), ("a model lasts, in seconds", lasts)):
            print(name, values.detach().exp().numpy(), sep="\n")


if __name__ == "__main__":
    main()
