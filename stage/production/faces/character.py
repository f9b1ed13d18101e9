"""`faces/NAME/face.yaml`: a character's proportions and colours. Lengths are millimetres in face space."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from stage.errors import FileError, Problem
from stage.formats.attachment import Attached
from stage.formats.document import Document, KeyPath, read_yaml
from stage.formats.schema import AnyCase, Fraction, Number, Schema, Signed
from stage.production.faces.gains import Gains

CHARACTER_FILE = "face.yaml"
LID_STATIONS = 9
_HEX = re.compile(r"#?([0-9a-f]{6})", re.I)


def _hex(value: Any) -> str:
    match = _HEX.fullmatch(str(value).strip())
    if not match:
        raise ValueError(f"{str(value)[:40]!r} is not a colour; write six hexadecimal digits, such as e0a888")
    return match[1].lower()


Colour = Annotated[str, BeforeValidator(_hex)]  # sRGB
Coordinate = Annotated[Number, Field(ge=-150, le=150)]
Lid = Annotated[
    tuple[Annotated[Number, Field(ge=-15, le=15)], ...], Field(min_length=LID_STATIONS, max_length=LID_STATIONS)
]


class Skin(Schema):
    colour: Colour = "eab99c"
    blush: Fraction = 0.5
    sheen: Fraction = 0.4
    age: Fraction = 0.1
    freckles: Fraction = 0
    stubble: Fraction = 0
    powder: Fraction = 0
    jaw: Signed = 0


class Eyes(Schema):
    colour: Colour = "5b7f78"
    width: Annotated[Number, Field(ge=22, le=40)] = 32
    height: Annotated[Number, Field(ge=7, le=17)] = 12
    tilt: Annotated[Number, Field(ge=-3, le=4)] = 1.5
    iris: Annotated[Number, Field(ge=6, le=30)] = 13.6
    crease: Fraction = 0.7
    lashes: Fraction = 0.6
    liner: Fraction = 0.3
    white: Colour | None = None
    inset: Annotated[Number, Field(ge=-2, le=3)] = 0.6  # the tear duct lengthens the opening towards the nose
    upper: Lid | None = None  # heights above the pupil from duct to corner, in place of `height` and `tilt`
    lower: Lid | None = None

    @model_validator(mode="after")
    def _lids_enclose_an_eye(self) -> Self:
        if self.upper or self.lower:
            gaps = [over - under for over, under in zip(self.upper or (), self.lower or (), strict=False)]
            if not gaps or gaps[0] or gaps[-1] or min(gaps[1:-1]) <= 0:
                raise ValueError("give both upper and lower, equal at their ends and with upper above lower between")
        return self


class Brows(Schema):
    colour: Colour = "4a3022"
    height: Annotated[Number, Field(ge=10, le=48)] = 18
    thickness: Annotated[Number, Field(ge=1, le=14)] = 6
    arch: Annotated[Number, Field(ge=0, le=14)] = 4
    slant: Annotated[Number, Field(ge=-10, le=10)] = 0
    style: Annotated[Literal["hair", "bushy", "painted", "smudged"], AnyCase] = "hair"


class Nose(Schema):
    width: Annotated[Number, Field(ge=26, le=52)] = 33
    bridge: Fraction = 0.6


class LipStyle(Schema):
    colour: Colour = "c4696a"
    width: Annotated[Number, Field(ge=36, le=66)] = 53
    upper: Annotated[Number, Field(ge=3, le=15)] = 8
    lower: Annotated[Number, Field(ge=4, le=17)] = 11
    gloss: Fraction = 0.5
    lipstick: Fraction = 0
    teeth: Colour = "f4eee0"


class Hair(Schema):
    colour: Colour = "40281a"
    style: Annotated[Literal["parted", "swept", "cropped", "curly", "painted", "none"], AnyCase] = "parted"
    line: Annotated[Number, Field(ge=70, le=115)] = 88
    parting: Annotated[Number, Field(ge=-40, le=40)] = 0


class MakeUp(Schema):
    """Make-up. One point is a disc; more are a smooth line, or a patch when filled."""

    colour: Colour
    points: Annotated[tuple[tuple[Coordinate, Coordinate], ...], Field(min_length=1, max_length=64)]
    width: Annotated[Number, Field(ge=0, le=200)] = 2
    filled: bool = False
    smooth: bool = True
    blur: Annotated[Number, Field(ge=0, le=20)] = 0
    opacity: Fraction = 1
    gloss: Fraction = 0
    ball: bool = False  # a disc that stands out and hides what is under it
    mirror: bool = True


class Pictures(Schema):
    """Each picture that is given replaces the one that would be painted."""

    skin: Attached | None = None
    liner: Attached | None = None
    eyeball: Attached | None = None


class Character(Schema):
    description: str = ""
    skin: Skin = Skin()
    eyes: Eyes = Eyes()
    brows: Brows = Brows()
    nose: Nose = Nose()
    lips: LipStyle = LipStyle()
    hair: Hair = Hair()
    makeup: Annotated[tuple[MakeUp, ...], Field(max_length=64)] = ()
    pictures: Pictures = Pictures()
    charts: Attached | None = None
    gains: Gains = ()


def read_character(path: Path) -> Character:
    if link := next(filter(Path.is_symlink, path.parent.rglob("*")), None):
        raise FileError(
            Problem(link, None, "is a link, and a face's folder must hold all that it needs; copy the file")
        )
    document = read_yaml(path)
    _refuse_lost_colours(document, document.data, ())
    return document.check(Character)


def _refuse_lost_colours(document: Document, data: Any, place: KeyPath) -> None:
    """YAML takes `colour: #e0a888` for an empty value and a comment, which would silently mean the default."""
    if isinstance(data, dict):
        for key, value in data.items():
            if value is None and key.casefold() in ("colour", "teeth"):
                document.complain((*place, key), f"{key} is empty, because # starts a comment; leave the # out")
            _refuse_lost_colours(document, value, (*place, key))
