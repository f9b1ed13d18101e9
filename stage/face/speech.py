"""Visemes as shapes, and how speech shares the mouth with an expression."""

from collections.abc import Mapping

import numpy as np

from stage.face.fade import ease
from stage.face.shapes import INDEX, Shapes, region, vector
from stage.production.faces.mouth_shapes import MouthShape
from stage.vocabulary import VISEMES, Lips

_PARAMETERS: dict[str, tuple[dict[str, float], dict[str, float]]] = {  # the shapes at -1 and at 1
    "upper_lip_y": ({"mouthPress": 1}, {"mouthUpperUp": 1}),
    "upper_lip_z": ({"mouthRollUpper": 1}, {"mouthFunnel": 0.5, "mouthShrugUpper": 0.3}),
    "lower_lip_y": ({"mouthLowerDown": 1}, {"mouthShrugLower": 1}),
    "lower_lip_z": ({"mouthRollLower": 1}, {"mouthFunnel": 0.5}),
    "corner_x": ({"mouthPucker": 1}, {"mouthStretch": 0.3, "mouthDimple": 0.9}),
    "corner_y": ({"mouthFrown": 1}, {"mouthSmile": 1}),
    "jaw_open": ({}, {"jawOpen": 1}),
    "jaw_z": ({}, {"jawForward": 1}),
    "tongue": ({}, {"tongueOut": 1}),
}
_PARTING = region("jawOpen", "mouthLowerDown", "mouthUpperUp", "mouthFunnel", "tongueOut")
_DROPPING = region("jawOpen", "mouthLowerDown")
_SPREADING = region("mouthSmile", "mouthStretch", "mouthDimple")
_CLAMPING = region("mouthPress", "mouthRoll", "mouthShrugLower", "mouthClose", "cheekPuff")
_OPENING = vector({"jawOpen": 1, "mouthLowerDown": 0.15, "mouthUpperUp": 0.15, "mouthFunnel": 0.2})
SEAL_FROM, SEAL_FULL = 0.2, 0.6  # a brief p seldom gets all the weight, and must close the lips all the same
YIELD_PARTING, YIELD_SPREADING = 0.65, 0.55  # how much of an expression gives way to speech, and to a rounded vowel
OPENING_FLOOR, OPENING_GAINS = 0.25, (0.4, 1.4)


class Speech:
    def __init__(self, mouths: Mapping[str, MouthShape]) -> None:
        self.mouths = mouths
        self._shapes = np.array([_shapes_of(mouths[viseme]) for viseme in VISEMES])
        self._seals = np.array([mouths[viseme].seal for viseme in VISEMES])
        openings = self._shapes @ _OPENING
        self._openings = np.minimum(openings / max(openings[VISEMES.index("aa")], 1e-3), 1)

    def shapes_of(self, viseme: str) -> Shapes:
        return np.array(self._shapes[VISEMES.index(viseme)], np.float32)

    def holding(self, viseme: str) -> Lips:
        """The lips that give one viseme exactly as its file describes it."""
        number = VISEMES.index(viseme)
        return Lips(np.eye(len(VISEMES), dtype=np.float32)[number], float(self._openings[number]))

    def over(self, expression: Shapes, lips: Lips, exaggeration: float) -> Shapes:
        """The expression's shapes, with speech blended over them."""
        weights = lips.visemes * np.float32(min(exaggeration * 4, 1))  # with no exaggeration, no speech at all
        sealing = weights * self._seals
        total = float(sealing.sum())
        if total > SEAL_FROM:
            pure = sealing / total
            weights = weights + ease((total - SEAL_FROM) / (SEAL_FULL - SEAL_FROM)) * (pure - weights)
        # The voice's own measure of the opening tells a murmured vowel from a shouted one.
        heard = (lips.opening + OPENING_FLOOR) / (float(lips.visemes @ self._openings) + OPENING_FLOOR)
        gain = min(max(heard, OPENING_GAINS[0]), OPENING_GAINS[1])
        spoken = exaggeration * (weights @ self._shapes) * (1 + (gain - 1) * _DROPPING)
        spoken *= 1 - min(float(expression @ _SPREADING) / 2, 1) * _SPREADING  # a smile has spread the lips already
        speaking = float(weights[1:].sum())
        kept = (1 - speaking * (YIELD_PARTING * _PARTING + _CLAMPING)) * (1 - float(weights @ self._seals) * _PARTING)
        kept *= 1 - YIELD_SPREADING * min(spoken[INDEX["mouthPucker"]], 1) * _SPREADING
        return np.asarray(expression * kept + spoken, np.float32)


def _shapes_of(mouth: MouthShape) -> Shapes:
    values = mouth.model_dump()
    parts = [abs(values[name]) * vector(ends[values[name] > 0]) for name, ends in _PARAMETERS.items()]
    return np.asarray(np.sum(parts, axis=0), np.float32)
