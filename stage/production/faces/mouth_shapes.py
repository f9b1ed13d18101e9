"""`mouth_shapes.yaml`: each viseme by the mouth parameters of the HyperMask paper (its figure 5)."""

from pathlib import Path

from stage.errors import FileError, suggest
from stage.formats.document import read_yaml
from stage.formats.schema import Fraction, Schema, Signed
from stage.vocabulary import VISEMES


class MouthShape(Schema):
    """Fractions of the mesh's range. y is up and z is out of the face; a corner's x is away from the middle."""

    upper_lip_y: Signed = 0
    upper_lip_z: Signed = 0
    lower_lip_y: Signed = 0
    lower_lip_z: Signed = 0
    corner_x: Signed = 0
    corner_y: Signed = 0
    jaw_open: Fraction = 0
    jaw_z: Fraction = 0
    tongue: Fraction = 0
    seal: Fraction = 0  # how firmly it overrules an expression that parts the lips


class _MouthShapesFile(Schema):
    visemes: dict[str, MouthShape]


def viseme_named(name: str) -> str | None:
    return next((viseme for viseme in VISEMES if viseme.casefold() == name.casefold()), None)


def read_mouth_shapes(path: Path) -> dict[str, MouthShape]:
    document = read_yaml(path)
    shapes = {}
    for name, shape in document.check(_MouthShapesFile).visemes.items():
        if viseme := viseme_named(name):
            shapes[viseme] = shape
        else:
            document.complain(("visemes", name), f"unknown viseme {name}: {suggest(name, VISEMES)}")
    if document.problems:
        raise FileError(*document.problems)
    return shapes
