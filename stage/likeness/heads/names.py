"""Which of a head's morph targets mean what."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from stage.production.faces.expressions import shapes_named
from stage.production.faces.mouth_shapes import viseme_named
from stage.production.faces.shape_map import Recipe
from stage.vocabulary import EMOTIONS, SHAPES, VISEMES

_PAIRS = {shape.removesuffix("Left") for shape in SHAPES if shape.endswith("Left")} - {"jaw", "mouth"}
_SPLIT = ("browInnerUp", "cheekPuff")  # one shape to ARKit, and often two to an artist
_ENDINGS = {name.casefold(): name for name in (*SHAPES, *_PAIRS)}
_ENDINGS |= {f"{name.casefold()}{side}": name for name in _SPLIT for side in ("left", "right")}
_VOWELS = {"a": "aa", "i": "ih", "u": "ou", "e": "E", "o": "oh", "ee": "E"}
_WORDS = {viseme.casefold(): viseme for viseme in VISEMES[1:]} | _VOWELS | {emotion: emotion for emotion in EMOTIONS}
_WORDS |= {"happy": "happiness", "joy": "happiness", "angry": "anger", "sad": "sadness", "sorrow": "sadness"}
_WORDS |= {"surprised": "surprise", "blink": "eyeBlink", "blinkleft": "eyeBlinkLeft", "blinkright": "eyeBlinkRight"}
_WORDS |= {"lookup": "eyeLookUp", "lookdown": "eyeLookDown", "eyesclosed": "eyeBlink", "mouthopen": "jawOpen"}
_VISEME_PREFIX = re.compile(r"^(.*viseme|vrcv|fclmth|v(?=..?$))")
_SHORT_SIDE = re.compile(r"(?:(?<=[a-z])|[^A-Za-z])([LR])$|[^A-Za-z]([lr])$")


@dataclass(frozen=True)
class TargetNames:
    shapes: dict[str, Recipe]  # by ARKit name; one without its side moves both
    mixes: dict[str, Recipe]  # visemes and emotions
    unused: list[str]


def identify_targets(targets: Collection[str], mapping: Mapping[str, Recipe]) -> TargetNames:
    """Where two targets mean the same, the one with ARKit's name is used. The mapping overrides both."""
    recipes: dict[str, Recipe] = {}
    for target in sorted(targets, key=lambda target: _arkit(target) is None):
        name = _arkit(target) or _other(target)
        if name and (name not in recipes or _is_other_half(target, name, recipes)):
            recipes.setdefault(name, {})[target] = 1.0
    for word, recipe in mapping.items():
        shapes = shapes_named(word)
        for shape in shapes:
            recipes.pop(shape, None)
        recipes[_ENDINGS.get(word.casefold(), word) if shapes else viseme_named(word) or word.casefold()] = recipe
    used = {target for recipe in recipes.values() for target in recipe}
    return TargetNames(
        {name: recipe for name, recipe in recipes.items() if shapes_named(name)},
        {name: recipe for name, recipe in recipes.items() if not shapes_named(name)},
        [target for target in targets if target not in used],
    )


def _plain(target: str) -> str:
    """`blendShape1.Eye_Blink_L` is `blendshape1eyeblinkleft`."""
    spelled = _SHORT_SIDE.sub(lambda side: "left" if (side[1] or side[2]) in "Ll" else "right", target)
    return re.sub("[^a-z0-9]", "", spelled.casefold())


def _arkit(target: str) -> str | None:
    plain = _plain(target)
    return _ENDINGS.get(max((ending for ending in _ENDINGS if plain.endswith(ending)), key=len, default=""))


def _other(target: str) -> str | None:
    words = (_plain(target), _plain(target.rpartition(".")[2]))
    return next(filter(None, (_WORDS.get(word) or _WORDS.get(_VISEME_PREFIX.sub("", word)) for word in words)), None)


def _is_other_half(target: str, name: str, recipes: Mapping[str, Recipe]) -> bool:
    return name in _SPLIT and all(_plain(each).endswith(("left", "right")) for each in (target, *recipes[name]))
