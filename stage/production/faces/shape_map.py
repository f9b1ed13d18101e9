"""A mapping file: which of a head's morph targets make each shape, viseme or emotion."""

from collections.abc import Collection
from pathlib import Path
from typing import Annotated

from pydantic import BeforeValidator, Field

from stage.errors import FileError, suggest
from stage.formats.document import read_yaml
from stage.formats.schema import Number, Schema
from stage.production.faces.expressions import shapes_named
from stage.production.faces.mouth_shapes import viseme_named
from stage.vocabulary import EMOTIONS, SHAPES, VISEMES

Recipe = dict[str, float]  # morph targets, with their weights
_Recipe = Annotated[
    dict[str, Annotated[Number, Field(ge=-5, le=5)]],
    BeforeValidator(lambda given: {given: 1} if isinstance(given, str) else given),
]


class _ShapeMapFile(Schema):
    shapes: dict[str, _Recipe]


def read_shape_map(path: Path, targets: Collection[str]) -> dict[str, Recipe]:
    """A target may be named in any letter case, and without what comes before its last full stop."""
    document = read_yaml(path)
    known = {target.rpartition(".")[2].casefold(): target for target in targets}
    known |= {target.casefold(): target for target in targets}
    recipes = {}
    for name, recipe in document.check(_ShapeMapFile).shapes.items():
        if not (shapes_named(name) or viseme_named(name) or name.casefold() in EMOTIONS):
            document.complain(
                ("shapes", name), f"unknown shape {name}: {suggest(name, (*SHAPES, *VISEMES, *EMOTIONS))}"
            )
        for target in recipe:
            if target.casefold() not in known:
                document.complain(("shapes", name), f"the head has no target {target}: {suggest(target, targets)}")
        recipes[name] = {known.get(target.casefold(), ""): weight for target, weight in recipe.items()}
    if document.problems:
        raise FileError(*document.problems)
    return recipes
