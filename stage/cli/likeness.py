"""`hypermask face fit`, `import` and `edit`: other people's faces."""

import sys
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stage.cli.options import Changes, Config, open_production
from stage.errors import UserError

if TYPE_CHECKING:
    from stage.likeness.heads.importing import Imported

commands = typer.Typer()

Name = Annotated[str, typer.Option("--name", metavar="NAME", help="What cues will call the face.")]
Replace = Annotated[bool, typer.Option("--replace", help="Replace a face of that name; it is kept in faces/.replaced.")]
Model = Annotated[Path | None, typer.Option(metavar="FILE", help="MediaPipe's face_landmarker.task.")]


@commands.command()
def fit(
    photos: Annotated[list[Path], typer.Argument(metavar="PHOTO...", help="The front, and then any side views.")],
    name: Name,
    landmarker: Model = None,
    download: Annotated[bool, typer.Option("--download", help="Fetch the landmark model if it is missing.")] = False,
    person: Annotated[int | None, typer.Option(min=1, metavar="N", help="Which face, from the left.")] = None,
    replace: Replace = False,
    config: Config = None,
    changes: Changes = None,
) -> None:
    """Make a character from a portrait."""
    from stage.face.landmarks import Landmarker
    from stage.formats.files import read_bytes
    from stage.formats.pictures import MOST_PICTURE_BYTES, decode_picture
    from stage.likeness import character_folder
    from stage.likeness.detect import BY_HAND, detect, looks_human
    from stage.likeness.portrait import fit_character
    from stage.likeness.proportions import measure
    from stage.production.faces.folder import FACES_FOLDER
    from stage.production.faces.landmark_model import read_landmark_model
    from stage.production.faces.photo_fit import MOST_VIEWS, Finish

    folder = open_production(config, changes)[1]
    character_folder.folder_for(folder / FACES_FOLDER, name, replace)
    if len(photos) > MOST_VIEWS:
        raise UserError(f"give at most {MOST_VIEWS} photos")
    pictures = [decode_picture(read_bytes(path, MOST_PICTURE_BYTES), path) for path in photos]
    finder = Landmarker(read_landmark_model(landmarker or _model(folder, download)))
    marked_photos = [detect(finder, pictures[0], str(photos[0]), person)]
    marked_photos += [detect(finder, pictures[n], str(photos[n]), aside=True) for n in range(1, len(photos))]
    character = fit_character(marked_photos, Finish()).model_copy(update={"description": f"Fitted to {photos[0].name}"})
    if not looks_human(finder, marked_photos[0].photo, marked_photos[0].points):
        print(f"This may not be a human face, so its points and colours may be wrong. {BY_HAND}.")
    if measure(marked_photos[0].points, natural=True).eyes_shut:
        print("The eyes are shut or lowered, so their colour is a guess; a photo with them open will look better.")
    files = character_folder.files_of(character, marked_photos, Finish())
    _announce(character_folder.save_character(folder / FACES_FOLDER, name, files, replace))


@commands.command("import")
def import_(
    file: Annotated[Path, typer.Argument(help="A head or a whole figure: glTF, GLB or VRM.")],
    name: Name,
    mapping: Annotated[
        Path | None, typer.Option("--map", metavar="YAML", help="Which targets make each shape.")
    ] = None,
    landmarker: Model = None,
    replace: Replace = False,
    config: Config = None,
    changes: Changes = None,
) -> None:
    """Make a character from an artist's head, with its textures and morph targets."""
    from stage.face.landmarks import Landmarker
    from stage.face.repertoire import build_repertoire
    from stage.formats.gltf import read_scene
    from stage.likeness import character_folder
    from stage.likeness.heads.importing import import_head
    from stage.likeness.model import find_model
    from stage.production.faces.folder import FACES_FOLDER, read_face_files
    from stage.production.faces.landmark_model import read_landmark_model
    from stage.production.faces.shape_map import read_shape_map

    settings, folder = open_production(config, changes)
    character_folder.folder_for(folder / FACES_FOLDER, name, replace)
    scene = read_scene(file)
    model = landmarker or find_model(folder)
    recipes = read_shape_map(mapping, scene.morphs) if mapping else {}
    repertoire = build_repertoire(read_face_files(folder), settings.face)
    finder = Landmarker(read_landmark_model(model)) if model else None
    head = import_head(scene, recipes, repertoire, finder)
    character = head.character.model_copy(update={"description": f"Imported from {file.name}"})
    files = character_folder.files_of(character, [head.marked], head.finish)
    home = character_folder.save_character(folder / FACES_FOLDER, name, files, replace)
    _report(head)
    _announce(home)


@commands.command()
def edit(config: Config = None, changes: Changes = None) -> None:
    """Open the fitting tool and the editors of expressions and mouth shapes, without a show."""
    import contextlib
    import signal

    from aiohttp import web

    from stage.console.server import Console, page
    from stage.console.workshop.routes import Workshop

    settings, folder = open_production(config, changes)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with (
        contextlib.suppress(KeyboardInterrupt),
        contextlib.closing(Workshop(folder, settings.face)) as workshop,
        Console(settings.console, [web.get("/", page("workshop.html")), *workshop.routes]) as console,
    ):
        console.tried.wait()
        if console.url is None:
            raise UserError("if a show is running, the same tools are behind Faces in its console")
        print(f"ready: console {console.url} (Ctrl-C ends it)", flush=True)
        while not console.stopping.wait(1):  # on Windows, Ctrl-C cannot break into an endless wait
            pass


def _model(folder: Path, download: bool) -> Path:
    from stage.face.landmarks import check_opencv
    from stage.likeness import model

    check_opencv()  # before a download is offered
    if found := model.find_model(folder):
        return found
    if download or (sys.stdin.isatty() and typer.confirm(f"{model.OFFER}\nDownload it once?")):
        return model.download_model()
    cures = "Add --download to fetch it once, give a copy with --landmarker, or fit by hand in `hypermask face edit`."
    raise UserError(f"{model.OFFER}\n{cures}")


def _report(head: "Imported") -> None:
    from stage.vocabulary import SHAPES

    print(f"The head has {len(SHAPES) - len(head.missing)} of the {len(SHAPES)} ARKit shapes.")
    for heading, names in (
        ("Missing, and cloned from the built-in face", head.missing),
        (
            "Visemes and emotions that the cloned shapes were fitted to",
            list(head.targets.mixes) if head.missing else [],
        ),
        ("Targets not used (name them in a --map file)", head.targets.unused),
    ):
        if names:
            print(textwrap.fill(f"{heading}: {', '.join(names)}", 110, subsequent_indent="  "))
    if head.finish.paint:
        print("It has no texture, so brows, lips and a complexion were painted on.")
    if head.guessed_eyes:
        print("It has no separate eyes, so their outlines are a guess: check them in `hypermask face edit`.")


def _announce(home: Path) -> None:
    print(f"Wrote {home}. Look with: hypermask face preview {home.name} --out {home.name}-preview.png")
