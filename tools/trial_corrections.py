"""Two corrections to the predictor that the product does not use, for `tools.compare_predictors` to judge.

Both work in the camera's frame. In the head's own, the noise in depth spreads into every input when the head turns.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from stage.geometry import Floats

FPS, SETTLED_FRAMES = 60, 20
STARTING_FRAMES = 6  # until a new predictor knows the acceleration
RINGING = -5 + 8j, -12 + 20j, -22 + 40j, -35 + 70j  # 1 / s: poles of filters that sum up the last 200 ms
MM_PER_UNIT = np.array([50, 50, 50, 1, 1, 0.3])
SECONDS_BY_INPUT = np.array([0.01, 0.06, 0.06, 0.03, 0.04, 0.05, 0.06, 0.045, 0.06, 0.08, 0.1])  # even out their sizes
MIRRORED = np.array([1, -1, -1, -1, 1, 1])  # the signs of turn and travel, with left and right swapped
MEMORY_S, CAUTION_S, SOLVE_EVERY = 10.0, 2.0, 6
HIDDEN, GATES = 48, 32
STEPS, BATCH, LEARNING_RATE, WEIGHT_DECAY = 3000, 384, 0.004, 0.3
OUTLIER = 12  # a squared miss of so many times the run's usual one begins to count for less


class Run(NamedTuple):
    """Arrays have a row for each frame. Places are millimetres across the view."""

    horizon_s: float
    states: Floats  # (3, 6): the velocity, its expected change by the next frame, and its surprise in this one
    arms: Floats  # (3,) from the pivot to the face
    places: Floats  # (2,) of the face, as tracked
    forecasts: Floats  # (2,) of the face, by the filters alone
    correction: Floats  # (2,) the product's own
    misses: Floats  # (anchors, 2) from the filters' forecast to the truth


class Examples(NamedTuple):
    """By frame and direction, so that one network learns from both x and y."""

    inputs: Floats  # change sign with the motion
    context: Floats  # does not
    scale: Floats  # of recent motion, in millimetres: the unit of the inputs and the target
    target: Floats


def history(run: Run) -> Floats:
    """(frames, inputs, 6)"""
    states = run.states.copy()
    states[:STARTING_FRAMES] = 0
    ringing = np.stack([lfilter([1], [1, -np.exp(pole / FPS)], states[:, 2], axis=0) for pole in RINGING], 1)
    return np.asarray(np.concatenate([states, ringing.real, ringing.imag], 1) * SECONDS_BY_INPUT[:, None])


def seen_misses(run: Run) -> tuple[Floats, int]:
    """Each forecast's miss as the tracker itself finds it, and the number of frames that it must wait for that."""
    wait = math.ceil(run.horizon_s * FPS)
    back = wait - run.horizon_s * FPS
    parabola = [(back - 1) * (back - 2) / 2, back * (2 - back), back * (back - 1) / 2]
    misses = np.zeros_like(run.places)
    misses[:-wait] = lfilter(parabola, [1], run.places, axis=0)[wait:] - run.forecasts[:-wait]
    misses[:STARTING_FRAMES] = 0
    return misses, wait


def wider_regression(run: Run, memory_s: float = MEMORY_S, caution_s: float = CAUTION_S) -> Floats:
    """Learns as it goes, as the product's does, but from a longer past and from the motion's mirror image too."""
    inputs = (history(run) * MM_PER_UNIT).reshape(len(run.places), -1)
    count = inputs.shape[1]
    misses, wait = seen_misses(run)
    weighted = inputs / np.sqrt((inputs**2).mean(1, keepdims=True) + 0.003) / FPS
    signs = np.append(np.resize(MIRRORED, count), MIRRORED[3:5])
    with_mirror = (3 + np.outer(signs[:count], signs)) / 4  # the mirror image has a quarter of the weight
    kept = math.exp(-SOLVE_EVERY / FPS / memory_s)
    products = np.zeros((count, count + 2))
    seconds = 0.0
    corrections = np.zeros_like(misses)
    for frame in range(wait + SOLVE_EVERY, len(inputs), SOLVE_EVERY):
        known = slice(frame - wait - SOLVE_EVERY + 1, frame - wait + 1)
        products = kept * products + weighted[known].T @ np.hstack([inputs[known], misses[known]]) * with_mirror
        seconds = kept * seconds + SOLVE_EVERY / FPS
        ridge = caution_s * (products.diagonal().mean() / seconds + 1e-4)
        gains = np.linalg.solve(products[:, :count] + ridge * np.eye(count), products[:, count:])
        corrections[frame : frame + SOLVE_EVERY] = inputs[frame : frame + SOLVE_EVERY] @ gains
    return corrections


def recent(values: Floats, seconds: float) -> Floats:
    kept = math.exp(-1 / FPS / seconds)
    return np.asarray(lfilter([1 - kept], [1, -kept], values, axis=0))


def examples(run: Run) -> Examples:
    """The inputs are three regressions' answers, the face's past, and the part of that which comes of turning."""
    past = history(run)
    turning = np.cross(past[..., :3], run.arms[:, None])[..., :2].mT
    face = past[..., 3:5].mT + turning
    growth = (run.horizon_s / 0.04) ** 1.8  # of the miss with the horizon
    answers = np.stack([run.correction, wider_regression(run), wider_regression(run, 2.5, 0.5)], -1) / growth
    answers[:STARTING_FRAMES] = 0
    power = (face[..., 1:7] ** 2).mean(-1, keepdims=True)
    lately = recent(power, 0.15)
    scale = np.sqrt(lately + 0.3 * lately[:, ::-1] + 1e-4)
    inputs = np.concatenate([answers, face, turning], -1) / scale

    misses, wait = seen_misses(run)
    scaled = misses[..., None] / growth / scale
    agreement = recent(inputs * scaled, 2) / np.sqrt((recent(inputs**2, 2) + 0.05) * (recent(scaled**2, 2) + 0.05))
    hindsight = np.concatenate([3 * agreement, np.log(recent(scaled**2, 0.5) + 0.01) / 2], -1)
    hindsight = np.concatenate([np.zeros_like(hindsight[:wait]), hindsight[:-wait]])
    liveliness = np.log(np.concatenate([scale**2, lately / scale**2, recent(power, 1.5) / scale**2], -1) + 1e-3) / 2
    direction = np.broadcast_to([[-0.5], [0.5]], scale.shape)
    context = np.concatenate([hindsight, liveliness, direction], -1)
    return Examples(inputs, context, growth * scale, run.misses.mean(1)[..., None] / growth / scale)


class GatedNetwork:
    """Linear predictors, each turned up or down by a small network. It is trained by AdamW when it is made."""

    def __init__(self, runs: list[Examples], random: np.random.Generator) -> None:
        def joined(arrays: list[Floats]) -> Floats:
            return np.concatenate([each[SETTLED_FRAMES:].reshape(-1, each.shape[-1]) for each in arrays])

        inputs, context, _, target = (joined(list(part)) for part in zip(*runs, strict=True))
        # Each run counts the same, however lively it is.
        weights = joined([r.scale**2 / ((r.scale * r.target)[SETTLED_FRAMES:] ** 2).mean() for r in runs])
        self._spread = inputs.std(0)
        self._middle = context.mean(0)
        count = inputs.shape[1]
        shapes = (count + context.shape[1] + 1, HIDDEN), (HIDDEN, GATES), (count, GATES), (GATES, 1), (count, 1)
        sizes = 0.7, 1, 1, 0.1, 0
        self._layers = [random.normal(0, size / s[0] ** 0.5, s) for s, size in zip(shapes, sizes, strict=True)]
        means = [np.zeros(shape) for shape in shapes]
        squares = [np.zeros(shape) for shape in shapes]
        signs = np.resize([1, -1], (BATCH, 1))
        for step in range(1, STEPS + 1):
            batch = random.integers(len(inputs), size=BATCH)
            slopes = self._slopes(signs * inputs[batch], context[batch], signs * target[batch], weights[batch])
            rate = LEARNING_RATE * min(step / 50, 1) * (1 - step / STEPS)
            for layer, slope, mean, square in zip(self._layers, slopes, means, squares, strict=True):
                mean += 0.1 * (slope - mean)
                square += 0.01 * (slope**2 - square)
                layer -= rate * (WEIGHT_DECAY * layer + mean / (np.sqrt(square / (1 - 0.99**step)) + 1e-6))

    def correction(self, run: Examples) -> Floats:
        odd = self._forward(run.inputs, run.context)[-1] - self._forward(-run.inputs, run.context)[-1]
        return np.asarray(odd / 2 * run.scale)[..., 0]

    def _forward(self, inputs: Floats, context: Floats) -> tuple[Floats, ...]:
        to_hidden, to_gates, to_linear, to_answer, direct = self._layers
        inputs = inputs / self._spread
        whole = np.concatenate([inputs, context - self._middle, np.ones_like(inputs[..., :1])], -1)
        hidden = np.maximum(whole @ to_hidden, 0)
        gates = np.tanh(hidden @ to_gates)
        linear = inputs @ to_linear
        return inputs, whole, hidden, gates, linear, (gates * linear) @ to_answer + inputs @ direct

    def _slopes(self, inputs: Floats, context: Floats, target: Floats, weights: Floats) -> list[Floats]:
        """Of the loss, by each layer."""
        inputs, whole, hidden, gates, linear, answer = self._forward(inputs, context)
        miss = answer - target
        by_answer = weights * miss / np.sqrt(1 + weights * miss**2 / OUTLIER)
        by_product = by_answer * self._layers[3].T
        by_gates = by_product * linear * (1 - gates**2)
        by_hidden = by_gates @ self._layers[1].T * (hidden > 0)
        return [
            whole.T @ by_hidden,
            hidden.T @ by_gates,
            inputs.T @ (by_product * gates),
            (gates * linear).T @ by_answer,
            inputs.T @ by_answer,
        ]
