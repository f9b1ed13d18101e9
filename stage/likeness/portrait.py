"""From photos with their points to a character."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from stage.face.anatomy import Anatomy
from stage.face.paint.sheet import Plane, Sheet, rgb, smoothstep
from stage.face.paint.skin import paint_skin
from stage.face.space import EYE_X, EYE_Y
from stage.geometry import Floats, Image
from stage.likeness import eyes, lighting, planes
from stage.likeness.backdrop import without_backdrop
from stage.likeness.detect import Shot
from stage.likeness.lips import lip_colour, sealed
from stage.likeness.planes import LUMA, hexadecimal
from stage.likeness.points import AT, SIDES
from stage.likeness.proportions import Proportions, measure
from stage.likeness.sides import with_sides
from stage.likeness.warp import Warp
from stage.production.attachment import Attachment
from stage.production.character import Character
from stage.production.fit import Finish
from stage.production.pictures import encode_picture

PICTURE_PIXELS = 672  # four to the millimetre
GRAINY_GAIN = 2.5
CUT_OUT_SHARE = 0.02  # of a picture's pixels are clear
IRIS_LIFT = 1.7  # the painted iris is darker than its colour, at the rim and under the lid
PAINTED_LIPS = "dc9088"  # paler than a painted face's, since the picture has its own shade
TEETH = np.array([0.9, 0.8, 0.69], np.float32)


def portray(shots: Sequence[Shot], finish: Finish, width: int = PICTURE_PIXELS) -> Character:
    """The first shot is the front."""
    front, sheet = shots[0], Sheet.of_face(width)
    proportions = measure(front.points, finish.natural)
    warp = Warp(front.points, proportions)
    colour, shown = warp.read(front.photo, sheet)
    colour = lighting.evened(planes.filled(colour, shown + 1e-6), sheet, proportions, finish.even_light)
    irises = iris_places(warp, front.points)
    skin = planes.typical(colour, lighting.bare_skin(colour, sheet, proportions), 60)
    gain = lighting.exposure(skin, eyes.colours(colour, sheet, proportions.anatomy, irises)[1], finish)
    colour = lighting.unsmiled(lighting.rolled_off(colour * gain), sheet, proportions)
    if finish.natural and gain.mean() > GRAINY_GAIN:
        colour = _denoised(colour, warp.pixels_a_mm * sheet.pixel_mm)
    colour, shown = with_sides(colour, shown, sheet, proportions, shots[1:])
    colour = without_backdrop(
        colour, shown, sheet, proportions.places, bool(np.mean(front.photo[..., 3] < 128) > CUT_OUT_SHARE)
    )
    if finish.paint:
        colour = _painted(colour, sheet, proportions.anatomy)
    gap = np.linalg.norm(front.points[AT["upper_gap"][1]] - front.points[AT["lower_gap"][1]]) / warp.pixels_a_mm
    colour = sealed(colour, sheet, proportions.anatomy, float(smoothstep(0.5, 2.5, gap)))
    return character_of(colour, sheet, proportions, irises, finish)


def iris_places(warp: Warp, points: Floats) -> Floats:
    """Where the irises are in face space: the sitter may not have looked at the camera."""
    offsets = np.mgrid[-10:10.1:0.25, -5:5.1:0.25].reshape(2, -1).T
    nearby = [(offsets + np.array([sign * EYE_X, EYE_Y]), points[AT[f"{side}_iris"][0]]) for side, sign in SIDES]
    return np.array([places[np.linalg.norm(warp(places) - iris, axis=1).argmin()] for places, iris in nearby])


def character_of(colour: Plane, sheet: Sheet, proportions: Proportions, irises: Floats, finish: Finish) -> Character:
    """`colour` is the finished face in face space, with its eyes still open."""
    anatomy = proportions.anatomy
    skin = planes.typical(colour, lighting.bare_skin(colour, sheet, proportions), 55)
    iris, white = eyes.colours(colour, sheet, anatomy, irises)
    # Whites and teeth must stand out from the skin, without glaring from a dark face.
    level = float(np.clip(1.15 * white @ LUMA, *np.minimum((0.3, 0.42) + 0.85 * (skin @ LUMA), 0.85)))
    if finish.paint and not finish.own_eyes:
        iris, white = rgb(anatomy.character.eyes.colour).ravel() / IRIS_LIFT, np.ones(3, np.float32)
    if finish.natural:
        iris = 0.75 * np.maximum(iris, (0, min(iris[0], iris[2]), 0)) + 0.25 * (iris @ LUMA)  # no eye is purple
    if finish.natural or finish.paint:
        white = level * (0.3 * white / (white @ LUMA) + 0.7 * np.array([1.04, 0.99, 0.94], np.float32))
    shut, liner = eyes.shut(colour, sheet, anatomy)
    pictures = {"skin": planes.encoded(shut), "liner": liner}
    if finish.own_eyes:
        pictures["eyeball"] = eyes.own_eyeball(colour, sheet, anatomy, irises[int(proportions.turn < 0)], white)
    fields: dict[str, Any] = anatomy.character.model_dump(exclude_unset=True)
    fields["skin"] = {"colour": hexadecimal(skin)}
    fields["eyes"] |= {
        "colour": hexadecimal(IRIS_LIFT * iris),
        "white": hexadecimal(white),
        "lashes": 0.6 if finish.paint else 0.35,
    }
    teeth = TEETH * min(level + 0.32, 1)
    fields["lips"] |= {"colour": hexadecimal(lip_colour(colour, sheet, anatomy)), "teeth": hexadecimal(teeth)}
    fields["pictures"] = {name: attached(f"{name}.png", picture) for name, picture in pictures.items()}
    return Character.model_validate(fields)


def attached(name: str, picture: Image) -> Attachment:
    return Attachment(Path(name), encode_picture(picture, Path(name).suffix))


def _painted(colour: Plane, sheet: Sheet, anatomy: Anatomy) -> Plane:
    """Our own paint as a glaze, over a surface that has only light and shade."""
    lips = anatomy.character.lips.model_copy(update={"colour": PAINTED_LIPS})
    surface = paint_skin(Anatomy(anatomy.character.model_copy(update={"lips": lips})), sheet)
    glaze = np.moveaxis(surface.colour * np.sqrt(surface.hollow) / rgb(anatomy.character.skin.colour), 0, 2)
    return planes.mixed(colour * glaze, colour, smoothstep(-0.3, 0.3, eyes.opening(anatomy, sheet)))


def _denoised(colour: Plane, photo_pixels_a_pixel: float) -> Plane:
    """Brightening a dim photo brings up its grain, and most of all in colour."""
    luma, *chroma = cv2.split(cv2.cvtColor(planes.encoded(colour), cv2.COLOR_RGB2YCrCb))
    luma = cv2.bilateralFilter(luma, 0, 9, 1.5 / min(photo_pixels_a_pixel, 1))
    chroma = [cv2.GaussianBlur(each, (0, 0), 1.8 / min(photo_pixels_a_pixel, 1)) for each in chroma]
    return planes.linear(np.asarray(cv2.cvtColor(cv2.merge([luma, *chroma]), cv2.COLOR_YCrCb2RGB), np.uint8))
