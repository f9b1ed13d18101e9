"""A character's pictures, painted and lit once so that drawing a frame is little more than looking them up."""

from dataclasses import dataclass

import cv2
import numpy as np

from stage.face.anatomy import Anatomy
from stage.face.paint import parts
from stage.face.paint.creases import paint_creases
from stage.face.paint.grid import PaintGrid, Plane, mirrored, to_picture
from stage.face.paint.hair import paint_hair
from stage.face.paint.light import light, paint_balls
from stage.face.paint.relief import sculpt
from stage.face.paint.skin import paint_skin
from stage.formats.attachment import Attachment
from stage.formats.pictures import decode_picture
from stage.geometry import Image

PICTURED_CREASES = 0.8  # a photo has some of its own
PICTURED_RELIEF_PIXELS = 84  # with a picture for skin, the relief only places the teeth
FULL_COLOUR = 12  # the mean spread of a picture's channels, of 255, below which its teeth and tongue fade to grey


@dataclass(frozen=True, eq=False)
class Paint:
    """The pictures are sRGB with alpha, top row first. Each covers its own bounds in face space."""

    relief: Plane  # z in millimetres
    skin: Image  # with the eyes shut, so that a blink stretches nothing
    creases: Image  # four patterns of light and shade about mid-grey, for expressions to blend in
    eyeball: Image
    liner: Image
    lashes: Image
    upper_teeth: Image
    lower_teeth: Image
    tongue: Image


def paint(anatomy: Anatomy, width: int) -> Paint:
    """`width` is the skin's, in pixels."""
    grid = PaintGrid.of_face(width)
    given = anatomy.character.pictures
    pixel_mm = grid.pixel_mm
    colourful = 1.0
    if given.skin:
        relief = mirrored(sculpt(anatomy, PaintGrid.of_face(PICTURED_RELIEF_PIXELS).left_half()))
        skin = _fitted(given.skin, grid)
        bare = grid.blank(PICTURED_CREASES)
        skin[..., 3] = 255
        colourful = min(float(np.ptp(skin[::8, ::8, :3], axis=2).mean()) / FULL_COLOUR, 1)
    else:
        relief = mirrored(sculpt(anatomy, grid.left_half()))
        colour = light(anatomy, grid, relief, paint_skin(anatomy, grid))
        bare = (1 - paint_hair(anatomy, grid, colour)) * (1 - paint_balls(anatomy, grid, colour))
        skin = to_picture(colour)
    eye = PaintGrid.over(parts.EYEBALL_BOUNDS, pixel_mm)
    lid = PaintGrid.over(parts.LID_BOUNDS, pixel_mm)
    return Paint(
        relief=relief,
        skin=skin,
        creases=paint_creases(anatomy, grid, bare),
        eyeball=_fitted(given.eyeball, eye) if given.eyeball else _faded(parts.eyeball(anatomy, pixel_mm), colourful),
        liner=_fitted(given.liner, lid) if given.liner else parts.liner(anatomy, pixel_mm),
        lashes=parts.lashes(anatomy, pixel_mm),
        upper_teeth=_faded(parts.teeth(anatomy, pixel_mm, upper=True), colourful),
        lower_teeth=_faded(parts.teeth(anatomy, pixel_mm, upper=False), colourful),
        tongue=_faded(parts.tongue(pixel_mm), colourful),
    )


def _fitted(file: Attachment, grid: PaintGrid) -> Image:
    picture = decode_picture(file.content, file.path)
    method = cv2.INTER_AREA if picture.shape[1] > grid.shape[1] else cv2.INTER_CUBIC
    return np.asarray(cv2.resize(picture, grid.shape[::-1], interpolation=method), np.uint8)


def _faded(picture: Image, colourful: float) -> Image:
    if colourful < 1:
        grey = cv2.cvtColor(picture, cv2.COLOR_RGBA2GRAY)[..., None]
        picture[..., :3] = grey + colourful * (picture[..., :3].astype(np.float32) - grey)
    return picture
