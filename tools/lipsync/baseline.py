"""The HyperMask paper's lip sync: 20 LPC cepstra of 32 ms of sound, into 20 hidden units.

The paper trained it on one speaker's five vowels and ran it every 32 ms. To compare like with like, it is trained here
on the same speakers and 15 visemes as our network, and run every 10 ms.
"""

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, log_softmax, softmax

from stage.geometry import Floats
from stage.vocabulary import VISEMES
from stage.voice.spectrum import Singles
from tools.lipsync.corpus import HOP, Speech

ORDER, HIDDEN, WINDOW = 20, 20, 512
PRE_EMPHASIS = 0.97
CENTRE_FRAMES = 2  # the middle of the window, before its end
EVERY, ITERATIONS = 8, 400  # train on one frame in so many: neighbours are nearly the same


def cepstra(samples: Singles, every: int = 1) -> Floats:
    """Row k is of the window that ends k hops in."""
    tilted = np.concatenate([np.zeros(WINDOW + 1), samples[1:] - PRE_EMPHASIS * samples[:-1]])
    frames = np.lib.stride_tricks.sliding_window_view(tilted, WINDOW)[: len(samples) : HOP * every] * np.hamming(WINDOW)
    lags = np.stack([np.einsum("ij,ij->i", frames[:, n:], frames[:, : WINDOW - n]) for n in range(ORDER + 1)], axis=1)
    toeplitz = lags[:, np.abs(np.subtract.outer(range(ORDER), range(ORDER)))] + 1e-12 * np.eye(ORDER)
    predictor = np.linalg.solve(toeplitz, lags[:, 1:, None])[..., 0]
    result = predictor.copy()
    for n in range(1, ORDER):
        result[:, n] += (result[:, :n] * predictor[:, n - 1 :: -1]) @ np.arange(1, n + 1) / (n + 1)
    return result


class Baseline:
    def __init__(self, speech: Speech) -> None:
        inputs = cepstra(speech.samples, EVERY)
        truth = np.eye(len(VISEMES))[np.roll(speech.visemes, CENTRE_FRAMES)[::EVERY]]
        self._mean = inputs.mean(axis=0)
        self._spread = inputs.std(axis=0)
        inputs = self._scaled(inputs)

        def cost(flat: Floats) -> tuple[float, Floats]:
            first, second = _layers(flat)
            hidden = _with_bias(expit(inputs @ first))
            logs = log_softmax(hidden @ second, axis=1)
            error = (np.exp(logs) - truth) / len(truth)
            back = (error @ second.T * hidden * (1 - hidden))[:, :-1]
            return -np.sum(logs * truth) / len(truth), np.append(inputs.T @ back, hidden.T @ error)

        start = np.random.default_rng(0).normal(0, 0.2, (ORDER + 1) * HIDDEN + (HIDDEN + 1) * len(VISEMES))
        self._flat = minimize(cost, start, jac=True, method="L-BFGS-B", options={"maxiter": ITERATIONS}).x

    def probabilities(self, samples: Singles) -> Floats:
        first, second = _layers(self._flat)
        return np.asarray(softmax(_with_bias(expit(self._scaled(cepstra(samples)) @ first)) @ second, axis=1))

    def _scaled(self, inputs: Floats) -> Floats:
        return _with_bias((inputs - self._mean) / self._spread)


def _layers(flat: Floats) -> tuple[Floats, Floats]:
    first, second = np.split(flat, [(ORDER + 1) * HIDDEN])
    return first.reshape(ORDER + 1, HIDDEN), second.reshape(HIDDEN + 1, len(VISEMES))


def _with_bias(rows: Floats) -> Floats:
    return np.column_stack([rows, np.ones(len(rows))])
