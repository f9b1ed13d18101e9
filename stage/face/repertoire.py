"""Everything that a production's face can be and do: what is built in, and the user's own files over it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from stage.errors import FileError, Problem, UserError, suggest
from stage.face.mood import MoodModel
from stage.face.shapes import BROWS, MOUTH, Shapes, region, vector
from stage.face.speech import Speech
from stage.production.faces.capture import Capture, load_captures
from stage.production.faces.character import CHARACTER_FILE, Character, read_character
from stage.production.faces.expressions import (
    NAME,
    NAME_CURE,
    Beat,
    ShapeMix,
    read_action_units,
    read_expressions,
    shapes_named,
    unit_named,
)
from stage.production.faces.gains import check_gains
from stage.production.faces.mood import read_mood
from stage.production.faces.mouth_shapes import read_mouth_shapes
from stage.production.settings.face import FaceSettings
from stage.vocabulary import DEFAULT_FACE, SHAPES, TARGETS_FACE

BUILT_IN = Path(__file__).parent / "data"
BUILT_IN_FACES = ("young", "old", "dark", "noh", "clown")
FACES_FOLDER, EXPRESSIONS_FILE, MOUTH_SHAPES_FILE = "faces", "expressions.yaml", "mouth_shapes.yaml"
MOOD_FILE, MOOD_EXAMPLES = Path("calibration/mood.yaml"), BUILT_IN / "mood_examples.yaml"
Gesture = tuple[tuple[Beat, Shapes], ...]


@dataclass(frozen=True, eq=False)
class Onset:
    """An expression, and how it arrives."""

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


def load_repertoire(folder: Path, settings: FaceSettings) -> Repertoire:
    """`folder` is the production's. It need hold nothing."""
    homes = character_folders(folder / FACES_FOLDER)
    units = _units()
    characters = {name: _character(home, units) for name, home in homes.items()}
    if settings.default not in characters:
        raise UserError(f"face.default: there is no face {settings.default}; {suggest(settings.default, characters)}")
    mood = read_mood(folder / MOOD_FILE if (folder / MOOD_FILE).exists() else BUILT_IN / MOOD_FILE.name)
    onsets, beats = _expressions(folder, units)
    captures = load_captures(folder)
    return Repertoire(characters, settings.default, onsets, beats, units, _speech(folder), MoodModel(mood), captures)


def amended(repertoire: Repertoire, folder: Path, files: Collection[str]) -> Repertoire:
    """With some files of `folder` read again. No name is lost, since a cue may be waiting to use it."""
    homes = {(folder / file).parent for file in files if Path(file).match(f"{FACES_FOLDER}/*/{CHARACTER_FILE}")}
    cast = {home.name.casefold(): _character(home, repertoire.units) for home in sorted(homes)}
    onsets, beats = _expressions(folder, repertoire.units) if EXPRESSIONS_FILE in files else ({}, {})
    return replace(
        repertoire,
        characters={**repertoire.characters, **cast},
        onsets={**repertoire.onsets, **onsets} if onsets else repertoire.onsets,
        beats={**repertoire.beats, **beats},
        speech=_speech(folder) if MOUTH_SHAPES_FILE in files else repertoire.speech,
    )


def _character(home: Path, units: Mapping[str, Shapes]) -> Character:
    character = read_character(home / CHARACTER_FILE)
    check_gains(home / CHARACTER_FILE, character.gains, units)
    return character


def _expressions(folder: Path, units: Mapping[str, Shapes]) -> tuple[dict[str, Onset], dict[str, Gesture]]:
    onsets, beats = {}, {}
    for path in layers(folder, EXPRESSIONS_FILE):
        file = read_expressions(path, units)
        for name, expression in file.expressions.items():
            lags = (expression.brows_lag_ms * BROWS + expression.mouth_lag_ms * MOUTH) / 1000
            onsets[name.casefold()] = Onset(shapes_of(expression, units), expression.onset, lags.astype(np.float32))
        for name, gesture in file.gestures.items():
            beats[name.casefold()] = tuple((beat, shapes_of(beat, units)) for beat in gesture)
    return onsets, beats


def _speech(folder: Path) -> Speech:
    files = layers(folder, MOUTH_SHAPES_FILE)
    return Speech({name: mouth for path in files for name, mouth in read_mouth_shapes(path).items()})


def layers(folder: Path, name: str) -> list[Path]:
    """The built-in file, and the production's over it."""
    return [path for path in (BUILT_IN / name, folder / name) if path.exists()]


def character_folders(folder: Path) -> dict[str, Path]:
    """The built-in characters and then those in `folder`, which replace any of the same name."""
    homes = {name: BUILT_IN / FACES_FOLDER / name for name in BUILT_IN_FACES}
    for home in sorted(folder.glob("[!.]*")):
        if home.is_dir():
            check_face_name(home.name, home)
            homes[home.name.casefold()] = home
        elif home.suffix == ".yaml":
            cure = f"move this to {folder / home.stem / CHARACTER_FILE}"
            raise FileError(Problem(home, None, f"a face is a folder; {cure}"))
    return homes


def check_face_name(name: str, source: Path | str) -> None:
    if not NAME.fullmatch(name):
        raise FileError(Problem(source, None, f"cannot be a face's name; {NAME_CURE}"))
    if name.casefold() in (DEFAULT_FACE, TARGETS_FACE, "next", "previous"):
        raise FileError(Problem(source, None, "that name has a meaning of its own; choose another"))


def _units() -> dict[str, Shapes]:
    left = region(*(shape for shape in SHAPES if shape.endswith("Left")))
    right = region(*(shape for shape in SHAPES if shape.endswith("Right")))
    units = {}
    for name, weights in read_action_units(BUILT_IN / "action_units.yaml").items():
        units[name] = vector(weights)
        if name.isdecimal() and all(len(shapes_named(shape)) == 2 for shape in weights):
            units[f"{name}L"], units[f"{name}R"] = units[name] * left, units[name] * right
    return units


def shapes_of(look: ShapeMix, units: Mapping[str, Shapes]) -> Shapes:
    shapes = vector(look.shapes) + sum(weight * units[unit_named(unit)] for unit, weight in look.units.items())
    return np.asarray(np.minimum(shapes, 1), np.float32)
