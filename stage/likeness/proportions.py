"""From points on a picture to a face at rest in face space: upright, facing front, mouth shut, and on the anchors."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from stage.errors import UserError
from stage.face.anatomy import LID_STOPS, Anatomy
from stage.face.mesh.skin import areas
from stage.face.space import EYE_X, EYE_Y, MOUTH_Y, NOSE_Y
from stage.geometry import Floats, unit
from stage.likeness.points import AT, CHIN, FOREHEAD, LOWER_LIP, MOUTH_CORNERS, TWINS, UPPER_LIP, heights, lids
from stage.production.faces.character import Character

MOST_WIDENING = 1.07  # a face that is stretched to reach the mouth's anchor is also widened, to keep its shape
NOSE_SLACK_MM = 2.0
CHIN_YS = (-106, -88)
HALF_WIDTHS_MM = (69, 79)
LEAST_EYE_MM, NARROWEST_NATURAL_EYE_MM = 3.0, 8.6
SMILE_SPREAD, RESTING_CORNERS_MM = 1.1, 2.0  # a mouth widens this much for each millimetre that its corners rise
BROAD_SMILE_MM = 6.0
LIPS_ALONE_MM = 5.0  # lips part this far with the jaw still shut
SHUT_EYE_MM = 3.5
BROW_ASYMMETRY = 0.5
FOREHEAD_KEPT = 0.8  # a mask's brow is lower than a head's, and a face without its hairline looks bald


@dataclass(frozen=True, eq=False)
class Proportions:
    anatomy: Anatomy  # its colours are still the defaults
    places: Floats  # where each point belongs in face space
    eyes_shut: bool
    smile: float  # 0 to 1
    turn: float  # about -1 to 1; positive when the picture shows more of the face's left


def measure(points: Floats, natural: bool) -> Proportions:
    level = _upright(points)
    places = (level + level[TWINS] * (-1, 1)) / 2
    eye = places[AT["left_eye"]]
    iris = places[AT["left_iris"][0]]
    over, under = places[AT["upper_gap"][1], 1], places[AT["lower_gap"][1], 1]
    gap = max(over - under, 0)
    opening = eye[2, 1] - eye[6, 1]
    pupil_y = np.clip(iris[1], eye[6, 1] + 0.45 * opening, eye[6, 1] + 0.7 * opening)
    mouth_y = over - 0.3 * gap
    _check(places, pupil_y, mouth_y)

    middle = eye[[0, 4], 0].mean()
    width = eye[4, 0] - eye[0, 0]
    pupil_x = middle + np.clip(iris[0] - middle, -0.03 * width, 0.06 * width)
    across = EYE_X / pupil_x
    up = (EYE_Y - MOUTH_Y) / (pupil_y - mouth_y)
    turn = _turn(level)
    widening = float(np.clip(np.sqrt(up / across), 1, MOST_WIDENING))
    scale = across * widening
    rise = across * (places[MOUTH_CORNERS[1], 1] - mouth_y) - RESTING_CORNERS_MM
    smile = float(np.clip(natural * (max(rise, 0) + min(across * gap / 2, max(rise + 3, 0))) / BROAD_SMILE_MM, 0, 1))
    iris_mm = np.mean([np.linalg.norm(np.subtract(*level[AT[f"{side}_iris"]])) for side in ("left", "right")])
    feature_up = min(up, 1.04 * scale)  # eyes and lips keep their own shape, however the face between is stretched
    fields: dict[str, Any] = {
        "eyes": _eyes((places - (pupil_x, pupil_y)) * (scale, feature_up), 2 * iris_mm * scale, natural)
    }
    fields["lips"] = {
        "width": np.clip(2 * scale * places[MOUTH_CORNERS[1], 0] - SMILE_SPREAD * max(rise, 0), 36, 66),
        "upper": np.clip(feature_up * (places[UPPER_LIP[1], 1] - over), 3, 15),
        "lower": np.clip(feature_up * (under - places[LOWER_LIP[1], 1]), 4, 17),
    }

    brows = np.r_[AT["left_brow"], AT["right_brow"]]
    places[brows, 1] += BROW_ASYMMETRY * (1 - min(3 * abs(turn), 1)) * (level - places)[brows, 1]
    x, y = places[:, 0] * scale, places[:, 1] - pupil_y
    y = EYE_Y + y * np.where(y > 0, min(np.sqrt(up * scale), 1.1 * scale), up)
    chin = y[CHIN] + max(0.5 * gap * up, gap * up - LIPS_ALONE_MM)
    y = np.where(y < MOUTH_Y, MOUTH_Y + (y - MOUTH_Y) * (np.clip(chin, *CHIN_YS) - MOUTH_Y) / (y[CHIN] - MOUTH_Y), y)
    y[brows] = np.clip(y[brows], EYE_Y + max(fields["eyes"]["upper"]) + 3, 75)
    x[brows] -= np.sign(x[brows]) * EYE_X * (widening - 1) * np.minimum(np.abs(x[brows]) / EYE_X, 1)
    widest = x[AT["outline"]].max()
    x[AT["outline"]] *= np.clip(widest, *HALF_WIDTHS_MM) / widest
    y -= (1 - FOREHEAD_KEPT) * np.maximum(y - y[brows].max(), 0)
    y[FOREHEAD] = min(y[FOREHEAD], 108)
    _seat_nose(y, MOUTH_Y + fields["lips"]["upper"])
    fields["nose"] = {"width": np.clip(2 * x[AT["left_wing"][1]] - 2, 26, 52)}
    fields["brows"] = {"height": np.clip(y[brows].mean() - EYE_Y, 10, 48)}
    rounded = {name: {key: np.round(value, 2).tolist() for key, value in part.items()} for name, part in fields.items()}
    return Proportions(
        Anatomy(Character.model_validate(rounded)),
        np.column_stack([x, y]),
        bool(scale * opening < SHUT_EYE_MM),
        smile,
        turn,
    )


def _upright(points: Floats) -> Floats:
    """With y up, and turned until the eyes are level."""
    left, right = (points[AT[f"{side}_eye"][[0, 4]]].mean(0) for side in ("left", "right"))
    if np.linalg.norm(left - right) < 4:
        raise UserError("the two eyes are in one place; drag each onto its own")
    cosine, sine = unit(left - right)
    return np.asarray((points - (left + right) / 2) @ np.array([[cosine, sine], [sine, -cosine]]))


def _check(places: Floats, pupil_y: float, mouth_y: float) -> None:
    eye = places[AT["left_eye"]]
    span = places[AT["left_eye"], 0].mean()
    for holds, cure in (
        (pupil_y - mouth_y > 0.3 * span, "the mouth must be below the eyes; or the two eyes have changed places"),
        (0 < eye[0, 0] < eye[4, 0] - 0.1 * span, "each eye's tear duct must be its end nearer the nose"),
        (places[MOUTH_CORNERS[1], 0] > 0.03 * span, "the corners of the mouth have changed places"),
        (places[CHIN, 1] < places[LOWER_LIP[1], 1] and places[CHIN, 1] < mouth_y, "the chin must be below the lips"),
        (places[AT["outline"], 0].max() > span, "the outline must go round the eyes"),
        (areas(places, AT["outline"][[0, 7, 3]]) > 0, "the outline is inside out"),
    ):
        if not holds:
            raise UserError(f"these points do not make a face: {cure}")


def _turn(level: Floats) -> float:
    nose = level[AT["nose"][[0, 2]], 0].mean()
    (left, right) = level[AT["outline"][[3, 11]], 0]
    return float(np.clip((left + right - 2 * nose) / max(left - right, 1e-6), -1, 1))


def _eyes(about_pupil: Floats, iris_mm: float, natural: bool) -> dict[str, Any]:
    over, under = lids(about_pupil, "left")
    middle = (over[-1, 0] + over[0, 0]) / 2
    half = (over[-1, 0] - over[0, 0]) / 2
    upper, lower = (heights(lid, middle + half * LID_STOPS) for lid in (over, under))
    shrink = min(20 / half, 15 / max(np.abs([upper, lower]).max(), 1e-6), 1)
    upper, lower = shrink * upper, shrink * lower
    lower[[0, -1]] = upper[[0, -1]] = np.clip(upper[[0, -1]], -7, 6)
    # Eyes that a smile has narrowed would never look awake, and shut ones could not blink.
    almond = np.sqrt(1 - np.minimum(LID_STOPS**2, 1)) ** 1.5
    almond[[0, -1]] = 0
    lower = np.minimum(lower, upper - LEAST_EYE_MM * almond)
    wanting = max(natural * NARROWEST_NATURAL_EYE_MM - (upper - lower).max(), 0) * almond
    return {
        "width": np.clip(2 * half * shrink, 22, 40),
        "inset": np.clip(-middle * shrink, -2, 3),
        "iris": np.clip(iris_mm * shrink, *((11.5, 14.5) if natural else (6, 30))),
        "upper": np.clip(upper + 0.5 * wanting, -13, 15),
        "lower": np.clip(lower - 0.5 * wanting, -15, 13),
    }


def _seat_nose(y: Floats, lip_y: float) -> None:
    """The tip goes near its anchor, so that it lands on the mask's own nose."""
    bridge, tip, base = AT["nose"]
    wings = np.r_[AT["left_wing"], AT["right_wing"]]
    shift = np.clip(y[tip], NOSE_Y - NOSE_SLACK_MM, NOSE_Y + NOSE_SLACK_MM) - y[tip]
    y[[tip, base, *wings]] += shift * np.array([1, 0.8, 0.6, 0.9, 0.6, 0.9])
    y[base] = np.clip(y[base], lip_y + 5, y[tip] - 2)
    y[wings[1::2]] = np.maximum(y[wings[1::2]], y[base] + 1)
    y[bridge] = max(y[bridge], y[tip] + 12)
