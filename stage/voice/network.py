"""The trained network, one frame at a time: a dense layer, two LSTM layers, and viseme probabilities."""

from collections.abc import Mapping
from functools import cache
from importlib.resources import files

import numpy as np

from stage.vocabulary import VISEMES
from stage.voice.spectrum import Singles

LAYERS = 2
# The network says what was spoken this many frames ago. The later it may answer, the surer it is.
DELAYS = (1, 2, 3, 8)

Weights = Mapping[str, Singles]


@cache
def shipped_weights() -> Weights:
    """As `tools/lipsync/train.py` wrote them. Read-only, since every network shares them."""
    with files("stage.voice").joinpath("weights.npz").open("rb") as file, np.load(file) as stored:
        weights = {name: stored[name].astype(np.float32) for name in stored.files}
    for array in weights.values():
        array.flags.writeable = False
    return weights


class Network:
    """Holds only the LSTM's state, so that a copy is a few kilobytes. It is plain numpy, so users need no PyTorch."""

    def __init__(self) -> None:
        width = len(shipped_weights()["lstm0_bias"]) // 4
        self._hidden = np.zeros((LAYERS, width), np.float32)
        self._cells = np.zeros((LAYERS, width), np.float32)

    def step(self, features: Singles) -> Singles:
        """(len(DELAYS), len(VISEMES)) probabilities."""
        weights = shipped_weights()
        signal = np.maximum(weights["input"] @ features + weights["input_bias"], 0)
        for layer in range(LAYERS):
            joined = np.concatenate([signal, self._hidden[layer]])
            gates = (weights[f"lstm{layer}"] @ joined + weights[f"lstm{layer}_bias"]).reshape(4, -1)
            input_gate, forget_gate, _, output_gate = 0.5 + 0.5 * np.tanh(0.5 * gates)  # a sigmoid, without overflow
            self._cells[layer] = forget_gate * self._cells[layer] + input_gate * np.tanh(gates[2])
            signal = self._hidden[layer] = output_gate * np.tanh(self._cells[layer])
        scores = (weights["output"] @ self._hidden.ravel() + weights["output_bias"]).reshape(len(DELAYS), len(VISEMES))
        odds = np.exp(scores - scores.max(axis=1, keepdims=True))
        return np.asarray(odds / odds.sum(axis=1, keepdims=True), np.float32)
