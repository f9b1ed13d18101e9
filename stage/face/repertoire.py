"""A production's characters, expressions, gestures and mouth shapes, as vectors of shapes."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from stage.errors import UserError, suggest
from stage.face.mood import MoodModel
from stage.face.shapes import BROWS, MOUTH, Shapes, vector
from stage.face.speech import Speech
from stage.production.faces.capture import Capture
from stage.production.faces.character import Character
from stage.production.faces.expressions import (
    Beat,
    Expression,
    ShapeMix,
    unit_named,
)
from stage.production.faces.folder import FaceEdits, FaceFiles
from stage.production.settings.face import FaceSettings

Gesture = tuple[tuple[Beat, Shapes], ...]


@dataclass(frozen=True, eq=False)
class Onset:
    """An expression's shapes, and the timing of the fade into it."""

    shapes: Shapes
    seconds: float
    lags: Shapes  # seconds, for each shape


@dataclass(frozen=True, eq=False)
class Repertoire:
    characters: Mapping[str, Character]
    default: str
    onsets: Mapping[str, Onset]
    beats: Mapping[str, Gesture]
    units: Mapping[str, Shapes]
    speech: Speech
    mood: MoodModel
    captures: Mapping[str, Capture] = field(default_factory=dict)  # gestures too, which the engine plays

    @property
    def faces(self) -> tuple[str, ...]:
        return tuple(self.characters)

    @property
    def expressions(self) -> tuple[str, ...]:
        return tuple(self.onsets)

    @property
    def gestures(self) -> tuple[str, ...]:
        return tuple({**self.beats, **self.captures})

    @property
    def action_units(self) -> tuple[str, ...]:
        return tuple(self.units)


def build_repertoire(files: FaceFiles, settings: FaceSettings) -> Repertoire:
    if settings.default not in files.characters:
        cure = suggest(settings.default, files.characters)
        raise UserError(f"face.default: there is no face {settings.default}; {cure}")
    units = {name: vector(weights) for name, weights in files.action_units.items()}
    return Repertoire(
        characters=files.characters,
        default=settings.default,
        onsets=_onsets(files.expressions, units),
        beats=_gestures(files.gestures, units),
        units=units,
        speech=Speech(files.mouths),
        mood=MoodModel(files.mood),
        captures=files.captures,
    )


def amended(repertoire: Repertoire, edits: FaceEdits) -> Repertoire:
    """The repertoire with edits made during a show. No name is lost, since a cue may be waiting to use it."""
    onsets = _onsets(edits.expressions, repertoire.units)
    return replace(
        repertoire,
        characters={**repertoire.characters, **edits.characters},
        onsets={**repertoire.onsets, **onsets} if onsets else repertoire.onsets,
        beats={**repertoire.beats, **_gestures(edits.gestures, repertoire.units)},
        speech=Speech(edits.mouths) if edits.mouths else repertoire.speech,
    )


def _onsets(expressions: Mapping[str, Expression], units: Mapping[str, Shapes]) -> dict[str, Onset]:
    onsets = {}
    for name, expression in expressions.items():
        lags = (expression.brows_lag_ms * BROWS + expression.mouth_lag_ms * MOUTH) / 1000
        onsets[name] = Onset(shapes_of(expression, units), expression.onset, lags.astype(np.float32))
    return onsets


def _gestures(gestures: Mapping[str, tuple[Beat, ...]], units: Mapping[str, Shapes]) -> dict[str, Gesture]:
    return {name: tuple((beat, shapes_of(beat, units)) for beat in beats) for name, beats in gestures.items()}


def shapes_of(mix: ShapeMix, units: Mapping[str, Shapes]) -> Shapes:
    shapes = vector(mix.shapes) + sum(weight * units[unit_named(unit)] for unit, weight in mix.units.items())
    return np.asarray(np.minimum(shapes, 1), np.float32)
