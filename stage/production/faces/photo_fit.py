"""`faces/NAME/fit.yaml`: the photos that a character was made from, and the points on them. A show does not read it."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, field_validator

from stage.formats.attachment import Attached
from stage.formats.document import read_yaml
from stage.formats.schema import AnyCase, Fraction, Number, Schema, Signed

FIT_FILE = "fit.yaml"
MOST_VIEWS = 5
FEATURES = {  # how many points each has. Left is the face's own left, which is the picture's right
    "left_eye": 8,  # from the tear duct, over the top and back underneath
    "right_eye": 8,
    "left_iris": 2,  # its centre, and any point on its rim
    "right_iris": 2,
    "left_brow": 3,  # from the nose outwards
    "right_brow": 3,
    "nose": 3,  # the bridge, the tip, and where it meets the lip
    "left_wing": 2,  # the side of the nose, and the outer edge of the nostril's wing
    "right_wing": 2,
    "left_cheek": 2,
    "right_cheek": 2,
    "lips": 10,  # from the right corner, over the top and back underneath
    "upper_gap": 3,  # the lips' inner edges, from right to left
    "lower_gap": 3,
    "outline": 14,  # from the middle of the forehead, down the left side and up the right
}
Pixel = Annotated[Number, Field(ge=-20_000, le=20_000)]
Side = Literal["front", "left", "right"]  # which of the face's cheeks is turned to the camera


class PhotoPoints(Schema):
    side: Annotated[Side, AnyCase] = "front"
    points: dict[str, tuple[tuple[Pixel, Pixel], ...]]

    @field_validator("points")
    @classmethod
    def _has_every_point(cls, points: dict[str, tuple[object, ...]]) -> dict[str, tuple[object, ...]]:
        for name in {**FEATURES, **points}:
            if len(points.get(name, ())) != FEATURES.get(name):
                raise ValueError(
                    f"{name} needs {FEATURES[name]} points" if name in FEATURES else f"no {name[:40]} here"
                )
        return points


class PhotoView(PhotoPoints):
    photo: Attached


class Finish(Schema):
    """What is done to the picture besides warping it."""

    natural: bool = True  # a photo of a person: its exposure and colour cast are corrected
    own_eyes: bool = False  # the picture's irises, in place of painted ones of their colour
    paint: bool = False  # brows, lips and a complexion, for a statue or a head with no texture
    even_light: Fraction = 1
    brightness: Signed = 0
    warmth: Signed = 0


class PhotoFit(Schema):
    views: Annotated[tuple[PhotoView, ...], Field(min_length=1, max_length=MOST_VIEWS)]
    finish: Finish = Finish()

    @field_validator("views")
    @classmethod
    def _starts_from_the_front(cls, views: tuple[PhotoView, ...]) -> tuple[PhotoView, ...]:
        if [view.side == "front" for view in views] != [True] + [False] * (len(views) - 1):
            raise ValueError("the first must be the front, and each of the others left or right")
        return views


def read_fit(path: Path) -> PhotoFit:
    return read_yaml(path).check(PhotoFit)
