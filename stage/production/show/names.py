"""The names that a cue may use, however it spells them."""

from collections.abc import Iterable, Mapping, Sequence

from stage.errors import UserError, suggest
from stage.formats.schema import plain_key
from stage.vocabulary import DEFAULT_FACE, GAZES, MOODS, TARGETS_FACE

COMMON_WORDS = {
    "neutral": ("none", "rest", "blank"),
    "happiness": ("happy", "joy", "joyful", "smile", "glad"),
    "sadness": ("sad", "sorrow", "unhappy"),
    "anger": ("angry", "mad", "rage"),
    "surprise": ("surprised", "shock", "shocked"),
    "fear": ("afraid", "scared", "fearful", "frightened"),
    "disgust": ("disgusted",),
}


class UnknownNameError(UserError):
    pass


class Choice:
    """A set of names. Called with any spelling or synonym of one, it returns that name."""

    def __init__(self, kind: str, names: Iterable[str], other_words: Mapping[str, Iterable[str]] | None = None) -> None:
        self.kind = kind
        self.names = tuple(names)
        others = {plain_key(word): name for name in self.names for word in (other_words or {}).get(name, ())}
        self._proper = others | {plain_key(name): name for name in self.names}

    def __call__(self, word: str) -> str:
        if (name := self._proper.get(plain_key(word))) is None:
            raise UnknownNameError(f"unknown {self.kind} {word[:60]}: {suggest(word, self.names)}")
        return name


class Names:
    def __init__(
        self,
        characters: Sequence[str],
        starting_character: str,
        expressions: Sequence[str],
        gestures: Sequence[str],
        action_units: Sequence[str],
        masks: Mapping[str, str] | None = None,
    ) -> None:
        """`masks` gives the starting character of each mask by name. Without it there is one mask, with no name."""
        self.masks = dict(masks or {"": starting_character})
        self._mask = Choice("mask", masks or ())
        self._gaze = Choice("gaze", (*GAZES, *(masks or ())))
        self.characters = tuple(characters)
        self.starting_character = starting_character
        self.face = Choice("face", (DEFAULT_FACE, *characters, TARGETS_FACE))
        self.expression = Choice("expression", expressions, COMMON_WORDS)
        self.gesture = Choice("gesture", gestures)
        self.mood = Choice("mood", MOODS)
        self.action_unit = Choice("action unit", action_units, {unit: [f"AU{unit}"] for unit in action_units})

    @property
    def has_named_masks(self) -> bool:
        return bool(self._mask.names)

    def mask(self, word: str) -> str:
        if not self.has_named_masks:
            raise UnknownNameError(f"unknown mask {word[:60]}: config.yaml has no `masks` to name any")
        return self._mask(word)

    def gaze(self, word: str) -> str:
        try:
            return self._gaze(word)
        except UnknownNameError:
            words = ", ".join(self._gaze.names)
            raise UnknownNameError(
                f"gaze: should be {words}, or x and y from -1 to 1, such as [0.5, 0]; not {word[:60]}"
            ) from None

    def learn(self, characters: Sequence[str], expressions: Sequence[str], gestures: Sequence[str]) -> None:
        """Replaces the names after a face or an expression is saved.

        It works in place, because the console, the cues and the show's reader all hold this one object.
        """
        self.gesture = Choice("gesture", gestures)
        self.expression = Choice("expression", expressions, COMMON_WORDS)
        self.characters = tuple(characters)
        self.face = Choice("face", (DEFAULT_FACE, *characters, TARGETS_FACE))
