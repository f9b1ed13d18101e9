"""Prints the figures of "The limits of prediction" in docs/tracking.md. It works on poses, and films nothing.

usage: python -m tools.compare_predictors FOLDER_OF_MOTION_CSV
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.signal import butter, sosfiltfilt

from stage.bench.trial import domed_mask, plain_rig, rms
from stage.geometry import Floats, Pose
from stage.simulator.motion import COLUMNS, Motion, recorded
from stage.tracking.correction import LearnedCorrection
from stage.tracking.fit import moved
from stage.tracking.layout import Layout
from stage.tracking.predictor import Predictor
from tools.measure_tracking import KINDS, heading, row
from tools.trial_corrections import FPS, SETTLED_FRAMES, Examples, GatedNetwork, Run, examples, wider_regression

TIMES = 1 + np.arange(18 * FPS) / FPS  # in its first second, a looped clip is blended with its end
HORIZONS_S = 0.04, 0.1
SPOT_NOISE_PX, NO_NOISE_PX = 0.029, 0.001
VARIANTS = (0.8, 0.05), (1.25, 0.02), (-1.0, 0.04)  # the speed and spot noise of further runs to train on
CAPTURE_NOISE_HZ = 15, 25  # a head hardly moves in this band, so what the capture holds there is taken for its noise
FOLDS = 3
LAYOUT = Layout(domed_mask(8, 1), plain_rig().camera)


def follow(motion: Motion, random: np.random.Generator, speed: float = 1, noise_px: float = SPOT_NOISE_PX) -> list[Run]:
    """The product's predictor, given poses as noisy as such spots make them. There is a run for each horizon."""
    predictor = None
    corrections = [LearnedCorrection(horizon_s) for horizon_s in HORIZONS_S]
    frames: list[list[tuple[Floats, ...]]] = [[] for _ in HORIZONS_S]
    for t in TIMES:
        truth = motion(speed * t) @ Pose(position=LAYOUT.pivot)
        slopes = LAYOUT.project(truth)[1].reshape(-1, 6)
        covariance = np.linalg.inv(slopes.T @ slopes) * noise_px**2
        measured = moved(truth, np.linalg.cholesky(covariance) @ random.normal(size=6))
        predictor = predictor or Predictor(measured, covariance, LAYOUT.radius_mm)
        predictor.advance(1 / FPS)
        expected = predictor.velocity.copy()
        predictor.correct(measured, covariance)
        forecast = predictor.forecast()
        velocity = predictor.velocity.copy()
        state = np.array([velocity, forecast.velocity_ahead(1 / FPS) - velocity, velocity - expected])
        face = predictor.pose.apply(LAYOUT.face)
        for horizon_s, learned, rows in zip(HORIZONS_S, corrections, frames, strict=True):
            later = forecast.pose_ahead(horizon_s)
            aimed = later.apply(LAYOUT.face)
            correction = learned.correction(t, face, velocity, aimed)
            misses = motion(speed * (t + horizon_s)).apply(LAYOUT.anchors + LAYOUT.pivot) - later.apply(LAYOUT.anchors)
            rows.append((state, face - predictor.pose.position, face[:2], aimed[:2], correction[:2], misses[:, :2]))
    return [Run(h, *map(np.array, zip(*rows, strict=True))) for h, rows in zip(HORIZONS_S, frames, strict=True)]


def error_mm(run: Run, correction: Floats) -> float:
    return rms(np.linalg.norm(run.misses - correction[:, None], axis=-1)[SETTLED_FRAMES:])


def with_capture_noise_doubled(path: Path, random: np.random.Generator) -> Motion:
    """The noise is taken to be as dense at every lower frequency as it is in CAPTURE_NOISE_HZ."""
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    table[1:, 4:] *= np.cumprod(np.sign((table[1:, 4:] * table[:-1, 4:]).sum(1)))[:, None]  # q and -q are one rotation
    rate_hz = 1 / np.diff(table[:, 0]).mean()
    lowest_hz, highest_hz = CAPTURE_NOISE_HZ
    # Without the slow motion, whose ends would leak into every frequency.
    quick = sosfiltfilt(butter(4, lowest_hz / 2, "highpass", fs=rate_hz, output="sos"), table[:, 1:], axis=0)
    spectrum = np.fft.rfft(quick, axis=0)
    hertz = np.fft.rfftfreq(len(table), 1 / rate_hz)
    noise = random.choice(spectrum[(hertz > lowest_hz) & (hertz < highest_hz)], len(hertz))
    noise *= (np.exp(2j * np.pi * random.random(len(hertz))) * (hertz < highest_hz))[:, None]
    table[:, 1:] += np.fft.irfft(noise, len(table), axis=0)
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / path.name
        np.savetxt(copy, table, "%.7f", ",", header=",".join(COLUMNS), comments="")
        return recorded(copy)


def left_out(runs: dict[str, list[Run]], folds: dict[str, int], random: np.random.Generator) -> dict[str, float]:
    """The error in each clip's first run, with a network that was trained on the other folds."""
    prepared: dict[str, list[Examples]] = {clip: [examples(run) for run in each] for clip, each in runs.items()}
    errors = {}
    for fold in sorted(set(folds.values())):
        network = GatedNetwork([each for clip in runs if folds[clip] != fold for each in prepared[clip]], random)
        for clip in runs:
            if folds[clip] == fold:
                errors[clip] = error_mm(runs[clip][0], network.correction(prepared[clip][0]))
    return errors


def print_table(title: str, columns: dict[str, dict[str, float]]) -> None:
    """The last row is the mean, over the clips, of the ratio to the first column."""
    first = next(iter(columns.values()))
    heading(title, *columns)
    for clip in first:
        row(clip, *(errors[clip] for errors in columns.values()))
    row("Mean ratio", *(np.mean([errors[clip] / first[clip] for clip in first]) for errors in columns.values()))


def main() -> None:
    paths = {path.stem: path for folder in sys.argv[1:] for path in sorted(Path(folder).glob("*.csv"))}
    kinds = {clip: n for n, start in enumerate(KINDS.values()) for clip in paths if clip.startswith(start)}
    if len(kinds) < len(paths) or len(set(kinds.values())) < 2:
        sys.exit(f"{__doc__}\nEach name must start with one of {', '.join(KINDS.values())}; two of those are needed.")
    random = np.random.default_rng(1)
    motions = {clip: recorded(path) for clip, path in paths.items()}
    variants = (1, SPOT_NOISE_PX), *VARIANTS
    followed = {clip: [follow(motion, random, *each) for each in variants] for clip, motion in motions.items()}
    exact = {clip: follow(motion, random, 1, NO_NOISE_PX) for clip, motion in motions.items()}
    doubled = {clip: follow(with_capture_noise_doubled(paths[clip], random), random, 1, NO_NOISE_PX) for clip in paths}
    for index, horizon_s in enumerate(HORIZONS_S):
        runs = {clip: [variant[index] for variant in each] for clip, each in followed.items()}
        floor = {clip: error_mm(each[index], each[index].correction) for clip, each in exact.items()}
        noisier = {clip: error_mm(each[index], each[index].correction) for clip, each in doubled.items()}
        columns = {
            "hypermask": {clip: error_mm(each[0], each[0].correction) for clip, each in runs.items()},
            "Wider regression": {clip: error_mm(each[0], wider_regression(each[0])) for clip, each in runs.items()},
            "Network, clip left out": left_out(runs, {clip: n % FOLDS for n, clip in enumerate(paths)}, random),
            "Network, kind left out": left_out(runs, kinds, random),
            "Exact poses": floor,
            "Of that, the capture's noise": {c: max(noisier[c] ** 2 - floor[c] ** 2, 0) ** 0.5 for c in paths},
        }
        print_table(f"{1000 * horizon_s:.0f} ms ahead", columns)


if __name__ == "__main__":
    main()
