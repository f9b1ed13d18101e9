"""The editors' jobs: expressions and mouth shapes, read from the production and saved into it."""

from pathlib import Path
from typing import Any

from stage.console.workshop.requests import SaveExpression, SaveMouth
from stage.errors import NameTakenError, UserError, suggest
from stage.face import Repertoire
from stage.formats.document import parse_yaml
from stage.formats.files import write_atomically
from stage.formats.schema import plain_key
from stage.formats.yaml_editing import text_to_edit, with_entry
from stage.production.faces.expressions import NAME, NAME_CURE, check_expressions, unit_named
from stage.production.faces.folder import EXPRESSIONS_FILE, MOUTH_SHAPES_FILE, load_expressions
from stage.production.faces.mouth_shapes import read_mouth_shapes, viseme_named
from stage.vocabulary import VISEMES

Saved = tuple[str, dict[str, bytes]]  # the proper name, and the file that was written


def catalogue(folder: Path, repertoire: Repertoire) -> dict[str, Any]:
    expressions = {
        name: each.model_dump() | {"units": {unit_named(unit): level for unit, level in each.units.items()}}
        for name, each in load_expressions(folder, repertoire.units)[0].items()
    }
    mouths = {viseme: repertoire.speech.mouths[viseme].model_dump() for viseme in VISEMES}
    return {"expressions": expressions, "units": repertoire.action_units, "mouths": mouths}


def save_expression(folder: Path, request: SaveExpression, repertoire: Repertoire) -> Saved:
    if not NAME.fullmatch(request.name):
        raise UserError(f"{request.name!r} cannot be a name; {NAME_CURE}")
    taken = next((name for name in repertoire.expressions if plain_key(name) == plain_key(request.name)), None)
    if taken and not request.replace:
        raise NameTakenError(f"there is already an expression called {taken}")
    path = folder / EXPRESSIONS_FILE
    name = taken or request.name.casefold()
    fields = {key: value for key, value in request.expression.model_dump(exclude_defaults=True).items() if value != {}}
    text = with_entry(text_to_edit(path), path, "expressions", name, fields)
    check_expressions(parse_yaml(text, path).without_format(), repertoire.units)
    write_atomically(path, text)
    return name, {EXPRESSIONS_FILE: text.encode()}


def save_mouth(folder: Path, request: SaveMouth) -> Saved:
    if (viseme := viseme_named(request.name)) is None:
        raise UserError(f"there is no viseme {request.name}: {suggest(request.name, VISEMES)}")
    path = folder / MOUTH_SHAPES_FILE
    if path.exists():
        read_mouth_shapes(path)  # a file with a mistake in it is not touched
    text = with_entry(text_to_edit(path), path, "visemes", viseme, request.mouth.model_dump(exclude_defaults=True))
    write_atomically(path, text)
    return viseme, {MOUTH_SHAPES_FILE: text.encode()}
