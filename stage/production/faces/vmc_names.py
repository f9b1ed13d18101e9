"""What the names that a VMC program sends mean, in our shapes and emotions."""

from collections.abc import Mapping

from stage.production.faces.expressions import shapes_named
from stage.vocabulary import EMOTIONS, SHAPES

_VRM_SHAPES: dict[tuple[str, ...], Mapping[str, float]] = {  # the presets of VRM 0 and VRM 1
    ("a", "aa"): {"jawOpen": 0.7, "mouthLowerDown": 0.3},
    ("i", "ih"): {"jawOpen": 0.1, "mouthStretch": 0.4, "mouthLowerDown": 0.4, "mouthUpperUp": 0.3},
    ("u", "ou"): {"jawOpen": 0.1, "mouthPucker": 0.8, "mouthFunnel": 0.3},
    ("e", "ee"): {"jawOpen": 0.35, "mouthStretch": 0.35, "mouthLowerDown": 0.35},
    ("o", "oh"): {"jawOpen": 0.45, "mouthFunnel": 0.7, "mouthPucker": 0.3},
    ("blink",): {"eyeBlink": 1},
    ("blink_l", "blinkleft"): {"eyeBlinkLeft": 1},
    ("blink_r", "blinkright"): {"eyeBlinkRight": 1},
    ("lookup",): {"eyeLookUp": 1},
    ("lookdown",): {"eyeLookDown": 1},
    ("lookleft",): {"eyeLookOutLeft": 1, "eyeLookInRight": 1},
    ("lookright",): {"eyeLookInLeft": 1, "eyeLookOutRight": 1},
    ("fun", "relaxed"): {"mouthSmile": 0.7, "cheekSquint": 0.4},
    ("neutral",): {},
}
_VRM_EMOTIONS = {"joy": "happiness", "happy": "happiness", "sorrow": "sadness", "sad": "sadness", "angry": "anger"}
_VRM_EMOTIONS |= {"surprised": "surprise"}


def vmc_meanings() -> dict[str, dict[str, float]]:
    """For each known name, in lower case, the weights of shapes and emotions."""
    meanings = {name.casefold(): {name: 1.0} for name in (*SHAPES, *EMOTIONS)}
    for shape in SHAPES:
        meanings[shape.casefold().replace("left", "_l").replace("right", "_r")] = {shape: 1.0}  # eyeBlink_L
    for pair in {shape.removesuffix("Left") for shape in SHAPES if shape.endswith("Left")} - {"jaw", "mouth"}:
        meanings[pair.casefold()] = dict.fromkeys(shapes_named(pair), 1.0)
    for names, weights in _VRM_SHAPES.items():
        shapes = {shape: weight for name, weight in weights.items() for shape in shapes_named(name)}
        meanings |= dict.fromkeys(names, shapes)
    return meanings | {name: {emotion: 1.0} for name, emotion in _VRM_EMOTIONS.items()}
