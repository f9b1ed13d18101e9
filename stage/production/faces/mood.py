"""Examples that pair a mood with a face, and `calibration/mood.yaml`, the mapping fitted to them."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

from stage.formats.document import read_yaml, write_yaml
from stage.formats.schema import Number, Schema, Signed
from stage.vocabulary import MOODS

FEWEST_EXAMPLES, MOST_EXAMPLES = 8, 2000
Weights = Annotated[tuple[tuple[Annotated[Number, Field(ge=-1e6, le=1e6)], ...], ...], Field(min_length=1)]


class Mood(Schema):
    confidence: Signed = 0
    strength: Signed = 0
    activation: Signed = 0
    dominance: Signed = 0
    nervousness: Signed = 0
    pleasure: Signed = 0
    attention: Signed = 0


class Patterns(Schema):
    """The nine motion patterns of Jia and others, "Modeling the Correlation between Modality Semantics and Facial
    Expressions", table 3."""

    raise_brows: Signed = 0
    squeeze_brows: Signed = 0
    open_eyes: Signed = 0
    look_left: Signed = 0
    look_up: Signed = 0
    upper_lip: Signed = 0
    lower_lip: Signed = 0
    bend_mouth: Signed = 0
    stretch_mouth: Signed = 0


PATTERNS = tuple(Patterns.model_fields)


class Example(Schema):
    mood: Mood
    face: Patterns


class _ExamplesFile(Schema):
    examples: Annotated[dict[str, Example], Field(min_length=FEWEST_EXAMPLES, max_length=MOST_EXAMPLES)]


class MoodFile(Schema):
    """Each direction is a list of layers, and each layer a row for each input and then a row of biases."""

    to_face: Annotated[tuple[Weights, ...], Field(min_length=1, max_length=2)]
    to_mood: Annotated[tuple[Weights, ...], Field(min_length=1, max_length=2)]
    words: Annotated[dict[str, Mood], Field(min_length=1)]


def read_examples(path: Path) -> dict[str, Example]:
    return read_yaml(path).check(_ExamplesFile).examples


def read_mood(path: Path) -> MoodFile:
    document = read_yaml(path)
    file = document.check(MoodFile)
    for key, width, last in (("to_face", len(MOODS), len(PATTERNS)), ("to_mood", len(PATTERNS), len(MOODS))):
        fits = True
        for layer in getattr(file, key):
            fits &= len(layer) == width + 1 and len({len(row) for row in layer}) == 1
            width = len(layer[0])
        if not fits or width != last:
            raise document.error(
                (key,), f"the layers of {key} do not fit together; run `hypermask face fit-mood` again"
            )
    return file


def write_mood(path: Path, file: MoodFile) -> None:
    write_yaml(path, file.model_dump(mode="json"), "Fitted to examples by `hypermask face fit-mood`.")
