"""From photos with their points to a character."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from stage.face.anatomy import Anatomy
from stage.face.paint.grid import PaintGrid, Plane, rgb, smoothstep
from stage.face.paint.skin import paint_skin
from stage.face.space import EYE_X, EYE_Y
from stage.formats.attachment import Attachment
from stage.formats.pictures import encode_picture
from stage.geometry import Floats, Image
from stage.likeness import colour_cast, eyes, lighting, planes
from stage.likeness.backdrop import head_depth, without_backdrop
from stage.likeness.detect import MarkedPhoto
from stage.likeness.lips import lip_colour, sealed
from stage.likeness.planes import LUMA, hexadecimal
from stage.likeness.points import AT, SIDES
from stage.likeness.proportions import Proportions, measure
from stage.likeness.sides import with_sides
from stage.likeness.warp import Warp
from stage.production.faces.character import Character
from stage.production.faces.photo_fit import Finish

PICTURE_PIXELS = 672  # four to the millimetre
GRAINY_GAIN = 2.5
UNSEEN_IRIS = "54402e"
SCLERA = np.array([1.04, 0.99, 0.94], np.float32)
WHITE_LEVELS = (0.3, 0.42)
LASHES = {False: 0.35, True: 0.6}  # without and with paint: a picture has lashes of its own
# The amber ring that is painted on an iris would turn a light brown one red, so its gain is taken out beforehand.
COLLARETTE_GAIN = np.array([1.7, 1.35, 1.45])
LIGHT_IRIS = (0.03, 0.07)  # linear levels: in a darker iris the ring hardly shows
IRIS_LIFT = 1.7  # the painted iris is darker than its colour, at the rim and under the lid
PAINTED_LIPS = "dc9088"  # paler than a painted face's, since the picture has its own shade
TEETH = np.array([0.9, 0.8, 0.69], np.float32)


def fit_character(marked_photos: Sequence[MarkedPhoto], finish: Finish, width: int = PICTURE_PIXELS) -> Character:
    """The first photo is the front view."""
    front = marked_photos[0]
    grid = PaintGrid.of_face(width)
    proportions = measure(front.points, finish.natural)
    anatomy = proportions.anatomy
    warp = Warp(front.points, proportions)
    colour, shown = warp.read(front.photo, grid)
    original = planes.filled(colour, shown + 1e-6)
    colour = lighting.evened(original, grid, proportions, finish.even_light)
    irises = _iris_places(warp, front.points)
    gain = np.ones(3, np.float32)
    seen_skin = lighting.complexion(colour, proportions)
    if finish.natural:
        white = eyes.colours(colour, grid, anatomy, irises)[1]
        gain *= colour_cast.exposure(seen_skin, white, front.photo)
        if not colour_cast.is_monochrome(original, proportions):
            gain *= colour_cast.balance(seen_skin, white)

    def corrected(picture: Plane, before: Plane, lips: Plane | float = 0.0) -> Plane:
        if finish.natural:
            picture = colour_cast.without_new_hues(picture * gain, before, seen_skin * gain, lips)
        return picture * lighting.by_hand(finish)

    colour = corrected(colour, original, colour_cast.lips_zone(grid, proportions))
    iris, white = eyes.colours(colour, grid, anatomy, irises)
    colour = lighting.unsmiled(lighting.rolled_off(colour), grid, proportions)
    if finish.natural and (gain * lighting.by_hand(finish)).mean() > GRAINY_GAIN:
        colour = _denoised(colour, warp.pixels_a_mm * grid.pixel_mm)
    colour, shown = with_sides(colour, shown, grid, proportions, marked_photos[1:])
    colour = without_backdrop(
        colour, shown, grid, head_depth(front.photo, warp, proportions.places, grid, finish.natural)
    )
    if finish.paint:
        colour = _painted(colour, grid, anatomy)
    gap = np.linalg.norm(front.points[AT["upper_gap"][1]] - front.points[AT["lower_gap"][1]]) / warp.pixels_a_mm
    colour = sealed(colour, grid, anatomy, float(smoothstep(0.5, 2.5, gap)))

    skin = lighting.complexion(colour, proportions)
    iris, white = _eye_colours(iris, np.minimum(white, 1), skin, proportions, finish)
    shut, liner = eyes.shut(colour, grid, anatomy, white)
    pictures = {"skin": planes.encoded(shut), "liner": liner}
    if finish.own_eyes:
        nearer = SIDES[proportions.turn < 0][0]
        pictures["eyeball"] = eyes.own_eyeball(
            front, nearer, anatomy.character.eyes.iris, lambda seen: corrected(seen, seen), white
        )
    fields: dict[str, Any] = anatomy.character.model_dump(exclude_unset=True)
    fields["skin"] = {"colour": hexadecimal(skin)}
    fields["eyes"] |= {"colour": hexadecimal(iris), "white": hexadecimal(white), "lashes": LASHES[finish.paint]}
    teeth = TEETH * min(float(skin @ LUMA) + 0.66, 1)
    fields["lips"] |= {"colour": hexadecimal(lip_colour(colour, grid, anatomy)), "teeth": hexadecimal(teeth)}
    fields["pictures"] = {name: _attached(f"{name}.png", picture) for name, picture in pictures.items()}
    return Character.model_validate(fields)


def _iris_places(warp: Warp, points: Floats) -> Floats:
    """Where the irises are in face space: the sitter may not have looked at the camera."""
    offsets = np.mgrid[-10:10.1:0.5, -5:5.1:0.5].reshape(2, -1).T
    nearby = [(offsets + np.array([sign * EYE_X, EYE_Y]), points[AT[f"{side}_iris"][0]]) for side, sign in SIDES]
    return np.array([places[np.linalg.norm(warp(places) - iris, axis=1).argmin()] for places, iris in nearby])


def _eye_colours(
    iris: Plane, white: Plane, skin: Plane, proportions: Proportions, finish: Finish
) -> tuple[Plane, Plane]:
    """The colours to paint the iris and the white in, given those in the picture."""
    if proportions.eyes_shut or (finish.paint and not finish.own_eyes):
        iris = rgb(UNSEEN_IRIS).ravel()
        white = SCLERA
    elif finish.natural:
        iris = 0.75 * colour_cast.human_iris(iris) + 0.25 * (iris @ LUMA)
        brown = np.clip(2 * (1 - iris[2] / max(iris[0], 1e-4)), 0, 1)
        light = np.interp(iris @ LUMA, LIGHT_IRIS, (0, 1))
        iris = (iris / COLLARETTE_GAIN ** (brown * light)).astype(np.float32)
    if finish.natural or finish.paint or proportions.eyes_shut:
        # The white must stand out from the skin, without glaring from a dark face.
        level = np.clip(1.15 * white @ LUMA, *np.minimum(np.add(WHITE_LEVELS, 0.85 * (skin @ LUMA)), 0.85))
        white = level * (0.3 * white / (white @ LUMA) + 0.7 * SCLERA)
    return IRIS_LIFT * iris, white


def _attached(name: str, picture: Image) -> Attachment:
    return Attachment(Path(name), encode_picture(picture, Path(name).suffix))


def _painted(colour: Plane, grid: PaintGrid, anatomy: Anatomy) -> Plane:
    """Our own paint as a glaze, over a surface that has only light and shade."""
    lips = anatomy.character.lips.model_copy(update={"colour": PAINTED_LIPS})
    surface = paint_skin(Anatomy(anatomy.character.model_copy(update={"lips": lips})), grid)
    glaze = np.moveaxis(surface.colour * np.sqrt(surface.hollow) / rgb(anatomy.character.skin.colour), 0, 2)
    return planes.mixed(colour * glaze, colour, smoothstep(-0.3, 0.3, eyes.opening(anatomy, grid)))


def _denoised(colour: Plane, photo_pixels_a_pixel: float) -> Plane:
    """Brightening a dim photo brings up its grain, and most of all in colour."""
    luma, *chroma = cv2.split(cv2.cvtColor(planes.encoded(colour), cv2.COLOR_RGB2YCrCb))
    luma = cv2.bilateralFilter(luma, 0, 9, 1.5 / min(photo_pixels_a_pixel, 1))
    chroma = [cv2.GaussianBlur(each, (0, 0), 1.8 / min(photo_pixels_a_pixel, 1)) for each in chroma]
    return planes.linear(np.asarray(cv2.cvtColor(cv2.merge([luma, *chroma]), cv2.COLOR_YCrCb2RGB), np.uint8))
