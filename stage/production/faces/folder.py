"""All of a production's files that concern the face, read over the built-in ones."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

from stage.errors import FileError, Problem
from stage.production.faces.capture import Capture, load_captures
from stage.production.faces.character import CHARACTER_FILE, Character, read_character
from stage.production.faces.expressions import NAME, NAME_CURE, Beat, Expression, read_action_units, read_expressions
from stage.production.faces.gains import check_gains
from stage.production.faces.mood import MoodFile, read_mood
from stage.production.faces.mouth_shapes import MouthShape, read_mouth_shapes
from stage.vocabulary import DEFAULT_FACE, TARGETS_FACE

BUILT_IN = Path(__file__).parent / "data"
BUILT_IN_FACES = ("young", "old", "dark", "noh", "clown")
MOOD_EXAMPLES = BUILT_IN / "mood_examples.yaml"

FACES_FOLDER = "faces"
EXPRESSIONS_FILE = "expressions.yaml"
MOUTH_SHAPES_FILE = "mouth_shapes.yaml"
MOOD_FILE = Path("calibration/mood.yaml")


@dataclass(frozen=True, eq=False)
class FaceEdits:
    """What the workshop can change during a show. A mapping is empty if its file was not read."""

    characters: Mapping[str, Character]
    expressions: Mapping[str, Expression]
    gestures: Mapping[str, tuple[Beat, ...]]
    mouths: Mapping[str, MouthShape]


@dataclass(frozen=True, eq=False)
class FaceFiles(FaceEdits):
    action_units: Mapping[str, Mapping[str, float]]  # the weight of each shape in each unit
    mood: MoodFile
    captures: Mapping[str, Capture]


def read_face_files(folder: Path) -> FaceFiles:
    """`folder` is the production's. It may be empty."""
    homes = character_folders(folder / FACES_FOLDER)
    units = read_action_units(BUILT_IN / "action_units.yaml")
    characters = {name: _character(home, units) for name, home in homes.items()}
    mood = read_mood(folder / MOOD_FILE if (folder / MOOD_FILE).exists() else BUILT_IN / MOOD_FILE.name)
    expressions, gestures = load_expressions(folder, units)
    return FaceFiles(
        characters=characters,
        expressions=expressions,
        gestures=gestures,
        captures=load_captures(folder),
        mouths=_mouths(folder),
        action_units=units,
        mood=mood,
    )


def read_face_edits(folder: Path, files: Collection[str], units: Collection[str]) -> FaceEdits:
    """Reads only `files`, which are paths within `folder`. `units` are the names of the action units."""
    homes = {(folder / file).parent for file in files if Path(file).match(f"{FACES_FOLDER}/*/{CHARACTER_FILE}")}
    characters = {home.name.casefold(): _character(home, units) for home in sorted(homes)}
    expressions, gestures = load_expressions(folder, units) if EXPRESSIONS_FILE in files else ({}, {})
    return FaceEdits(characters, expressions, gestures, _mouths(folder) if MOUTH_SHAPES_FILE in files else {})


def load_expressions(folder: Path, units: Collection[str]) -> tuple[dict[str, Expression], dict[str, tuple[Beat, ...]]]:
    """The expressions and the gestures, by their names in lower case."""
    files = [read_expressions(path, units) for path in _built_in_then_own(folder, EXPRESSIONS_FILE)]
    expressions = {name.casefold(): each for file in files for name, each in file.expressions.items()}
    gestures = {name.casefold(): beats for file in files for name, beats in file.gestures.items()}
    return expressions, gestures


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


def _character(home: Path, units: Collection[str]) -> Character:
    character = read_character(home / CHARACTER_FILE)
    check_gains(home / CHARACTER_FILE, character.gains, units)
    return character


def _mouths(folder: Path) -> dict[str, MouthShape]:
    paths = _built_in_then_own(folder, MOUTH_SHAPES_FILE)
    return {name: mouth for path in paths for name, mouth in read_mouth_shapes(path).items()}


def _built_in_then_own(folder: Path, name: str) -> list[Path]:
    return [path for path in (BUILT_IN / name, folder / name) if path.exists()]
