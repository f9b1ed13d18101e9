"""The words that the voice, the face and the cues share."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

SHAPES = (  # ARKit's, in the order of Live Link Face. Left and right are the character's own.
    "eyeBlinkLeft", "eyeLookDownLeft", "eyeLookInLeft", "eyeLookOutLeft", "eyeLookUpLeft", "eyeSquintLeft",
    "eyeWideLeft", "eyeBlinkRight", "eyeLookDownRight", "eyeLookInRight", "eyeLookOutRight", "eyeLookUpRight",
    "eyeSquintRight", "eyeWideRight", "jawForward", "jawRight", "jawLeft", "jawOpen", "mouthClose", "mouthFunnel",
    "mouthPucker", "mouthRight", "mouthLeft", "mouthSmileLeft", "mouthSmileRight", "mouthFrownLeft",
    "mouthFrownRight", "mouthDimpleLeft", "mouthDimpleRight", "mouthStretchLeft", "mouthStretchRight",
    "mouthRollLower", "mouthRollUpper", "mouthShrugLower", "mouthShrugUpper", "mouthPressLeft", "mouthPressRight",
    "mouthLowerDownLeft", "mouthLowerDownRight", "mouthUpperUpLeft", "mouthUpperUpRight", "browDownLeft",
    "browDownRight", "browInnerUp", "browOuterUpLeft", "browOuterUpRight", "cheekPuff", "cheekSquintLeft",
    "cheekSquintRight", "noseSneerLeft", "noseSneerRight", "tongueOut",
)  # fmt: skip
VISEMES = ("sil", "PP", "FF", "TH", "DD", "kk", "CH", "SS", "nn", "RR", "aa", "E", "ih", "oh", "ou")
EMOTIONS = ("happiness", "sadness", "anger", "surprise", "fear", "disgust")
MOODS = ("confidence", "strength", "activation", "dominance", "nervousness", "pleasure", "attention")
REGIONS = ("brows", "eyes", "mouth")  # what a puppeteer can own
NEUTRAL = "neutral"
DEFAULT_FACE, TARGETS_FACE = "default", "targets"
GAZES = ("audience", "free")  # any other word is the name of the mask to look at
MOST_MASKS, MOST_CAMERAS, MOST_PROJECTORS = 4, 4, 3
USUAL_NAME = "front"  # of a camera or a projector that was given none


@dataclass(frozen=True, eq=False)
class Lips:
    """What the voice asks of the mouth at one moment."""

    visemes: NDArray[np.float32]  # weights that sum to 1, in the order of VISEMES
    opening: float  # 0 shut, 1 as wide as "aa"
    stress: float = 0.0  # 0 to 1: how far this moment stands out from the speech around it

    @staticmethod
    def at_rest() -> "Lips":
        return Lips(np.eye(1, len(VISEMES), dtype=np.float32)[0], 0.0)


@dataclass(frozen=True, eq=False)
class Layer:
    """Shape weights laid over others. For each shape, a `cover` of 1 replaces the weight below, and 0 keeps it."""

    shapes: NDArray[np.float32]  # already multiplied by the cover
    cover: NDArray[np.float32]

    def over(self, under: NDArray[np.float32]) -> NDArray[np.float32]:
        return under * (1 - self.cover) + self.shapes
