"""`hypermask face`: look at the characters, make new ones, and fit the mapping of moods."""

from collections.abc import Callable, Sequence
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stage.cli import likeness
from stage.cli.options import Changes, Config, open_production
from stage.errors import UserError, suggest

if TYPE_CHECKING:
    from stage.face import Repertoire
    from stage.face.still import Still
    from stage.geometry import Image
    from stage.production.settings.face import FaceSettings

app = typer.Typer()
commands = typer.Typer(help="Look at the characters and their expressions, and make new ones.", no_args_is_help=True)
commands.add_typer(likeness.commands)
app.add_typer(commands, name="face")

PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg")
JPEG_QUALITY = 86
Out = Annotated[Path, typer.Option(metavar="PNG", help="The picture to write: PNG or JPEG.")]
Blend = Annotated[
    list[str] | None, typer.Option("--expression", metavar="NAME[=0..1]", help="Repeat it to blend several.")
]
Units = Annotated[list[str] | None, typer.Option("--unit", metavar="NUMBER[=0..1]", help="An action unit: 4, 12L.")]
Moods = Annotated[list[str] | None, typer.Option("--mood", metavar="DIMENSION[=-1..1]", help="Such as pleasure=0.5.")]


class Method(StrEnum):
    linear = "linear"
    network = "network"


@commands.command("list")
def list_(config: Config = None, changes: Changes = None) -> None:
    """Every face, expression, gesture, mood, viseme and action unit of this production."""
    from stage.production.faces.folder import BUILT_IN
    from stage.vocabulary import DEFAULT_FACE, MOODS, TARGETS_FACE, VISEMES

    repertoire, _ = _open(config, changes)
    faces = {name: character.description for name, character in repertoire.characters.items()}
    faces[DEFAULT_FACE] = f"The starting face: {repertoire.default}"
    faces[TARGETS_FACE] = "A white disc on each anchor, for checking alignment"
    print("Faces:")
    for name, description in faces.items():
        print(f"  {name:<10} {description}".rstrip())
    print("Expressions:", *repertoire.expressions)
    print("Gestures:", *repertoire.gestures)
    print("Moods:", *MOODS)
    print("Visemes:", *VISEMES)
    print("Action units:", *repertoire.action_units)
    print(f"The built-in files, to copy from, are in {BUILT_IN}")


@commands.command()
def preview(
    name: Annotated[str, typer.Argument(help="A face from `face list`.")],
    out: Out,
    blend: Blend = None,
    viseme: Annotated[str, typer.Option(metavar="NAME", help="A mouth shape, such as aa.")] = "sil",
    units: Units = None,
    moods: Moods = None,
    width: Annotated[int, typer.Option(min=64, max=2048, help="In pixels.")] = 640,
    config: Config = None,
    changes: Changes = None,
) -> None:
    """Draw one face from the front."""
    still = _still(name, blend, units, moods, viseme)
    _draw(*_open(config, changes), [still], width, out, None)


@commands.command()
def sheet(
    out: Out,
    visemes: Annotated[str | None, typer.Option(metavar="FACE", help="Draw this face's mouth shapes instead.")] = None,
    width: Annotated[int, typer.Option(min=64, max=640, help="Of each face, in pixels.")] = 224,
    config: Config = None,
    changes: Changes = None,
) -> None:
    """Draw a contact sheet of every character in every emotion."""
    from stage.face.still import Still
    from stage.vocabulary import EMOTIONS, NEUTRAL, VISEMES

    repertoire, settings = _open(config, changes)
    emotions = (NEUTRAL, *EMOTIONS)
    if visemes:
        stills = {viseme: Still(visemes.casefold(), viseme=viseme) for viseme in VISEMES}
        columns = 5
    else:
        stills = {f"{face}, {name}": Still(face, {name: 1}) for face in repertoire.faces for name in emotions}
        columns = len(emotions)
    _draw(repertoire, settings, list(stills.values()), width, out, (list(stills), columns))


@commands.command()
def new(
    name: Annotated[str, typer.Argument(help="The new face's name.")],
    like: Annotated[str, typer.Option(metavar="FACE", help="The face to start from.")] = "young",
    config: Config = None,
    changes: Changes = None,
) -> None:
    """Copy a character into the production's faces/, to be changed there."""
    from stage.formats.attachment import MOST_ATTACHMENT_BYTES
    from stage.formats.files import read_bytes
    from stage.likeness.character_folder import folder_for, save_character
    from stage.production.faces.character import CHARACTER_FILE, read_character
    from stage.production.faces.folder import FACES_FOLDER, character_folders

    folder = open_production(config, changes)[1] / FACES_FOLDER
    known = character_folders(folder)
    if like.casefold() not in known:
        raise UserError(f"--like: there is no face {like}: {suggest(like, known)}")
    home = folder_for(folder, name, replace=True)
    if home.exists():
        raise UserError(f"{home} is already there; choose another name")
    original = known[like.casefold()]
    read_character(original / CHARACTER_FILE)  # a faulty character is refused, not copied
    files = {file.name: read_bytes(file, MOST_ATTACHMENT_BYTES) for file in original.iterdir() if file.is_file()}
    path = save_character(folder, name, files, replace=True) / CHARACTER_FILE
    print(f"Wrote {path}. Change it, and look with: hypermask face preview {name} --out {name}-preview.png")


@commands.command("fit-mood")
def fit_mood(
    examples: Annotated[Path | None, typer.Argument(help="Moods and their faces.", show_default="built in")] = None,
    method: Annotated[Method, typer.Option(help="The paper's estimator or its network.")] = Method.network,
    config: Config = None,
    changes: Changes = None,
) -> None:
    """Fit the mapping between moods and faces to examples, and save it in the production."""
    from stage.face import mood
    from stage.production.faces.folder import MOOD_EXAMPLES, MOOD_FILE
    from stage.production.faces.mood import read_examples, write_mood

    path = open_production(config, changes)[1] / MOOD_FILE
    pairs = read_examples(examples or MOOD_EXAMPLES)
    error, unmoved = mood.held_out_error(pairs, method.value)
    write_mood(path, mood.fit_mood(pairs, method.value))
    print(f"Wrote {path}, from {len(pairs)} examples.")
    print(f"RMS error on examples left out of the fit: {error:.2f}. A face that never moved would score {unmoved:.2f}.")
    if error >= unmoved:
        print("That is no better: add examples, or make those of similar moods agree.")


@commands.command("name-mood")
def name_mood(
    blend: Blend = None, units: Units = None, moods: Moods = None, config: Config = None, changes: Changes = None
) -> None:
    """Say what mood a face shows."""
    from stage.vocabulary import DEFAULT_FACE, MOODS

    repertoire, settings = _open(config, changes)
    mood = repertoire.mood.mood_of(_still(DEFAULT_FACE, blend, units, moods).visage(repertoire, settings).shapes)
    print(repertoire.mood.word_for(mood))
    for dimension, value in zip(MOODS, mood, strict=True):
        print(f"  {dimension:<12}{value:+.2f}")


def _open(config: Path | None, changes: list[str] | None) -> tuple["Repertoire", "FaceSettings"]:
    from stage.face.repertoire import build_repertoire
    from stage.production.faces.folder import read_face_files

    settings, folder = open_production(config, changes)
    return build_repertoire(read_face_files(folder), settings.face), settings.face


def _still(face: str, blend: Blend, units: Units, moods: Moods, viseme: str = "sil") -> "Still":
    from stage.face.still import Still
    from stage.production.faces.expressions import unit_named

    return Still(
        face.casefold(),
        _levels("--expression", blend, str.casefold, least=0),
        _levels("--unit", units, unit_named, least=0),
        _levels("--mood", moods, str.casefold, least=-1),
        viseme,
    )


def _levels(option: str, given: list[str] | None, spell: Callable[[str], str], least: float) -> dict[str, float]:
    levels = {}
    for text in given or ():
        name, equals, number = text.partition("=")
        try:
            level = float(number) if equals else 1.0
        except ValueError:
            level = float("nan")
        if not least <= level <= 1:
            raise UserError(f"{option} {text}: after the = write a number from {least} to 1")
        levels[spell(name.strip())] = level
    return levels


def _draw(
    repertoire: "Repertoire",
    settings: "FaceSettings",
    stills: Sequence["Still"],
    width: int,
    out: Path,
    layout: tuple[list[str], int] | None,
) -> None:
    """One portrait; or, given captions and a number of columns, a contact sheet."""
    from stage.production.faces.character import CHARACTER_FILE
    from stage.projection.context import open_offscreen
    from stage.projection.face_portraits import contact_sheet, portraits

    if out.suffix.lower() not in PICTURE_SUFFIXES:
        raise UserError(f"--out {out}: end the name with .png or .jpg")
    if out.exists() and out.with_name(CHARACTER_FILE).exists():
        raise UserError(f"--out {out}: would overwrite one of a face's own pictures; choose another name")
    visages = [still.visage(repertoire, settings) for still in stills]
    window = open_offscreen()
    try:
        pictures = portraits(repertoire, visages, width)
    finally:
        window.close()
    _write(out, contact_sheet(pictures, *layout) if layout else pictures[0])


def _write(path: Path, picture: "Image") -> None:
    import cv2

    from stage.formats.files import write_atomically

    options = [] if path.suffix.lower() == ".png" else [cv2.IMWRITE_JPEG_QUALITY, JPEG_QUALITY]
    write_atomically(path, cv2.imencode(path.suffix.lower(), picture[..., ::-1], options)[1].tobytes())
    print(f"Wrote {path}")
