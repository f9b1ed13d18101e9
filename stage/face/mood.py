"""Seven dimensions of mood to nine motion patterns and back, after Jia and others."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np

from stage.face.shapes import Shapes, vector
from stage.geometry import Floats
from stage.production.faces.mood import PATTERNS, Example, Mood, MoodFile, Patterns

Method = Literal["linear", "network"]
HIDDEN_UNITS = 15  # the paper's best for naming a mood
RIDGE, WEIGHT_DECAY = 0.15, 0.04  # a few dozen examples would be overfitted without them
MOST_STEPS = 400
PATTERN_RIDGE = 0.3
_ENDS: dict[str, tuple[dict[str, float], dict[str, float]]] = {  # the shapes at -1 and at 1
    "raise_brows": ({"browDown": 0.8}, {"browInnerUp": 0.7, "browOuterUp": 0.9}),
    "squeeze_brows": ({"browOuterUp": 0.3}, {"browDown": 0.5, "browInnerUp": 0.6}),
    "open_eyes": ({"eyeBlink": 0.45, "eyeSquint": 0.4}, {"eyeWide": 1}),
    "look_left": ({"eyeLookInLeft": 1, "eyeLookOutRight": 1}, {"eyeLookOutLeft": 1, "eyeLookInRight": 1}),
    "look_up": ({"eyeLookDown": 1}, {"eyeLookUp": 1}),
    "upper_lip": ({"mouthRollUpper": 0.6}, {"mouthUpperUp": 0.8, "noseSneer": 0.4}),
    "lower_lip": ({"mouthShrugLower": 0.8, "mouthPress": 0.5}, {"jawOpen": 0.6, "mouthLowerDown": 0.4}),
    "bend_mouth": ({"mouthFrown": 1}, {"mouthSmile": 1, "cheekSquint": 0.6}),
    "stretch_mouth": ({"mouthPucker": 0.7}, {"mouthStretch": 0.9}),
}
_BASIS = np.array([vector(_ENDS[pattern][end]) for end in (0, 1) for pattern in PATTERNS], np.float64)


class MoodModel:
    def __init__(self, file: MoodFile) -> None:
        self._to_face = [np.array(layer) for layer in file.to_face]
        self._to_mood = [np.array(layer) for layer in file.to_mood]
        self._words = {word: _values(mood) for word, mood in file.words.items()}

    def patterns(self, mood: Floats) -> Floats:
        return _from_rest(self._to_face, mood)

    def shapes(self, mood: Floats) -> Shapes:
        patterns = self.patterns(mood)
        return np.asarray(np.maximum(np.concatenate([-patterns, patterns]), 0) @ _BASIS, np.float32)

    def mood_of(self, shapes: Shapes) -> Floats:
        from scipy.optimize import nnls  # slow to import, and a show does not need it

        # Patterns overlap in their shapes; a little ridge prefers the smallest ones that explain the face.
        system = np.vstack([_BASIS.T, PATTERN_RIDGE * np.eye(len(_BASIS))])
        negative, positive = nnls(system, np.r_[shapes, np.zeros(len(_BASIS))])[0].reshape(2, -1)
        return _from_rest(self._to_mood, np.clip(positive - negative, -1, 1))

    def word_for(self, mood: Floats) -> str:
        """The name of the nearest example."""
        return min(self._words, key=lambda word: float(np.linalg.norm(self._words[word] - mood)))


def fit_mood(examples: Mapping[str, Example], method: Method) -> MoodFile:
    moods, faces = _tables(list(examples.values()))
    fit = _linear if method == "linear" else _network
    return MoodFile(
        to_face=tuple(layer.round(5).tolist() for layer in fit(moods, faces)),
        to_mood=tuple(layer.round(5).tolist() for layer in fit(faces, moods)),
        words={word: example.mood for word, example in examples.items()},
    )


def held_out_error(examples: Mapping[str, Example], method: Method, folds: int = 5) -> tuple[float, float]:
    """The cross-validated RMS error of the patterns, and that of a face that never moves."""
    moods, faces = _tables(list(examples.values()))
    fit = _linear if method == "linear" else _network
    guesses = np.zeros_like(faces)
    for fold in range(folds):
        held = np.arange(len(moods)) % folds == fold
        guesses[held] = _from_rest(fit(moods[~held], faces[~held]), moods[held])
    return float(np.sqrt(np.mean((guesses - faces) ** 2))), float(np.sqrt(np.mean(faces**2)))


def _values(model: Mood | Patterns) -> Floats:
    return np.array(list(model.model_dump().values()))


def _tables(examples: Sequence[Example]) -> tuple[Floats, Floats]:
    return np.array([_values(each.mood) for each in examples]), np.array([_values(each.face) for each in examples])


def _run(layers: Sequence[Floats], values: Floats) -> Floats:
    for layer in layers[:-1]:
        values = np.tanh(values @ layer[:-1] + layer[-1])
    return np.asarray(values @ layers[-1][:-1] + layers[-1][-1])


def _from_rest(layers: Sequence[Floats], values: Floats) -> Floats:
    """With every fader at zero the face must be at rest, whatever the mean of the examples."""
    return np.asarray(np.clip(_run(layers, values) - _run(layers, np.zeros(values.shape[-1])), -1, 1))


def _linear(inputs: Floats, outputs: Floats) -> list[Floats]:
    """The paper's affine minimum mean square error estimator (its equations 9 and 10), about the face at rest."""
    weights = np.linalg.solve(inputs.T @ inputs + RIDGE * np.eye(inputs.shape[1]), inputs.T @ outputs)
    return [np.vstack([weights, np.zeros(outputs.shape[1])])]


def _network(inputs: Floats, outputs: Floats) -> list[Floats]:
    """The paper's network: one tanh layer and a linear one."""
    from scipy.optimize import minimize

    padded = np.column_stack([np.vstack([inputs, np.zeros(inputs.shape[1])]), np.ones(len(inputs) + 1)])
    split = padded.shape[1] * HIDDEN_UNITS

    def layers(flat: Floats) -> list[Floats]:
        return [flat[:split].reshape(-1, HIDDEN_UNITS), flat[split:].reshape(HIDDEN_UNITS + 1, -1)]

    def loss(flat: Floats) -> tuple[float, Floats]:
        first, second = layers(flat)
        hidden = np.tanh(padded @ first)  # its last row is the rest that `_from_rest` takes away
        moved = hidden[:-1] - hidden[-1]
        errors = moved @ second[:-1] - outputs
        back = np.vstack([errors, -errors.sum(0)]) @ second[:-1].T * (1 - hidden**2)
        slope = np.concatenate([(padded.T @ back).ravel(), (moved.T @ errors).ravel(), np.zeros(outputs.shape[1])])
        return float((errors**2).sum() + WEIGHT_DECAY * flat @ flat), 2 * (slope + WEIGHT_DECAY * flat)

    start = np.random.default_rng(0).normal(0, 0.3, split + (HIDDEN_UNITS + 1) * outputs.shape[1])
    return layers(minimize(loss, start, jac=True, method="L-BFGS-B", options={"maxiter": MOST_STEPS}).x)
