"""The points that are placed on a face, as one array, and the curves through them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stage.face.anatomy import Anatomy, curve
from stage.face.paint.grid import bell
from stage.face.space import EYE_X, EYE_Y, NOSE_Y
from stage.geometry import Floats
from stage.production.faces.character import Character
from stage.production.faces.photo_fit import FEATURES, Side

_ENDS = np.cumsum(list(FEATURES.values())).tolist()
AT = {name: np.arange(end - count, end) for (name, count), end in zip(FEATURES.items(), _ENDS, strict=True)}
COUNT = _ENDS[-1]
SIDES = (("left", 1), ("right", -1))
MOUTH_CORNERS = AT["lips"][[0, 6]]
UPPER_LIP = AT["lips"][1:6]
LOWER_LIP = AT["lips"][:6:-1]
CHIN = AT["outline"][7]
FOREHEAD = AT["outline"][0]
IRIS_RIMS = np.array([AT["left_iris"][1], AT["right_iris"][1]])
_REFLECTED = {
    "nose": [0, 1, 2],
    "lips": [6, 5, 4, 3, 2, 1, 0, 9, 8, 7],
    "upper_gap": [2, 1, 0],
    "lower_gap": [2, 1, 0],
    "outline": [-n for n in range(FEATURES["outline"])],
}
_OTHER_SIDE = {"left": "right", "right": "left"}
TWINS = np.concatenate(  # each point's mirror image; a point on the middle line is its own
    [
        AT[name][_REFLECTED[name]] if name in _REFLECTED else AT[name.replace(side, _OTHER_SIDE[side])]
        for name in FEATURES
        for side in name.split("_")[:1]
    ]
)
EYE_STOPS = np.array([-0.5, 0.05, 0.6])
PROFILE_RADIANS = 1.45


def as_array(points: Mapping[str, Sequence[Sequence[float]]]) -> Floats:
    return np.array([point for name in FEATURES for point in points[name]], np.float64)


def as_features(points: NDArray[Any]) -> dict[str, list[Any]]:
    return {name: (points[at] * 1).round(1).tolist() for name, at in AT.items()}


def template() -> Floats:
    """The points of our own default face, in face space."""
    anatomy = Anatomy(Character())
    points = np.zeros((COUNT, 2))
    x, upper, lower = anatomy.lids(np.r_[-1, EYE_STOPS, 1])
    left: dict[str, ArrayLike] = {
        "eye": np.column_stack([np.r_[x, x[3:0:-1]], np.r_[upper, lower[3:0:-1]]]),
        "iris": [(EYE_X, EYE_Y), (EYE_X + 6.2, EYE_Y)],
        "brow": anatomy.brow()[[1, 13, 22]],
        "wing": [(12, 2), (18, NOSE_Y - 3)],
        "cheek": [(45, -7), (43, -48)],
    }
    for name, places in left.items():
        points[AT[f"left_{name}"]] = places
        points[AT[f"right_{name}"]] = np.multiply(places, (-1, 1))
    x = anatomy.mouth_corner * np.array([-1, -0.65, -0.24, 0, 0.24, 0.65, 1, 0.6, 0, -0.6])
    top, _, bottom = anatomy.lips(x)
    points[AT["lips"]] = np.column_stack([x, np.r_[top[:7], bottom[7:]]])
    points[AT["upper_gap"]] = points[AT["lower_gap"]] = np.column_stack([x[:6:-1], anatomy.lips(x[:6:-1])[1]])
    points[AT["nose"]] = [(0, 30), (0, NOSE_Y), (0, NOSE_Y - 12)]
    half = np.array([(0, 84), (50, 73), (68, 40), (72, 3), (64, -45), (50, -70), (25, -91), (0, -97)])
    points[AT["outline"]] = np.vstack([half, half[-2:0:-1] * (-1, 1)])
    return points


def first_guess(size: tuple[int, int], side: Side) -> Floats:
    """The template in the middle of a picture of this width and height, for the user to drag into place."""
    x, y = template().T
    if side != "front":
        nose = 28 * bell(x, 12) * bell(y - NOSE_Y, 16)
        depth = 75 * np.sqrt(np.maximum(1 - (x / 72) ** 2, 0)) + nose - 0.002 * np.maximum(y, 0) ** 2
        x = x * np.cos(PROFILE_RADIANS) - dict(SIDES)[side] * (depth - 30) * np.sin(PROFILE_RADIANS)
    return np.asarray(np.divide(size, 2) + np.column_stack([x, -y]) * min(size[0] / 220, size[1] / 280))


def seen_from(side: Side) -> NDArray[np.bool_]:
    """Which points a view has: from one side, the far half is hidden."""
    return np.asarray(template()[:, 0] * dict(SIDES).get(side, 0) >= 0)


def lids(points: Floats, side: str, count: int = 25) -> tuple[Floats, Floats]:
    """One eye's upper and lower lids, each from the tear duct to the outer corner."""
    eye = points[AT[f"{side}_eye"]]
    return curve(eye[:5], count), curve(eye[[0, 7, 6, 5, 4]], count)


def lip_lines(points: Floats, count: int = 25) -> tuple[Floats, Floats, Floats, Floats]:
    """From top to bottom: the upper lip's border and inner edge, and the lower lip's inner edge and border."""
    right, left = MOUTH_CORNERS
    top, over, under, bottom = (
        curve(points[np.r_[right, row, left]], count)
        for row in (UPPER_LIP, AT["upper_gap"], AT["lower_gap"], LOWER_LIP)
    )
    return top, over, under, bottom


def outline(points: Floats, count: int = 57) -> Floats:
    return curve(points[AT["outline"]], count, closed=True)


def heights(line: Floats, x: Floats) -> Floats:
    """A line's y at each x, whichever way it runs."""
    order = np.argsort(line[:, 0])
    return np.asarray(np.interp(x, line[order, 0], line[order, 1]))
