"""A character's pictures, painted and lit once so that drawing a frame is little more than looking them up."""

from dataclasses import dataclass

from stage.face.anatomy import Anatomy
from stage.face.paint import parts
from stage.face.paint.creases import paint_creases
from stage.face.paint.hair import paint_hair
from stage.face.paint.light import light, paint_balls
from stage.face.paint.relief import sculpt
from stage.face.paint.sheet import Plane, Sheet, mirrored, to_picture
from stage.face.paint.skin import paint_skin
from stage.geometry import Image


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
    sheet = Sheet.of_face(width)
    relief = mirrored(sculpt(anatomy, sheet.left_half()))
    colour = light(anatomy, sheet, relief, paint_skin(anatomy, sheet))
    bare = (1 - paint_hair(anatomy, sheet, colour)) * (1 - paint_balls(anatomy, sheet, colour))
    return Paint(
        relief=relief,
        skin=to_picture(colour),
        creases=paint_creases(anatomy, sheet, bare),
        eyeball=parts.eyeball(anatomy, sheet.pixel_mm),
        liner=parts.liner(anatomy, sheet.pixel_mm),
        lashes=parts.lashes(anatomy, sheet.pixel_mm),
        upper_teeth=parts.teeth(anatomy, sheet.pixel_mm, upper=True),
        lower_teeth=parts.teeth(anatomy, sheet.pixel_mm, upper=False),
        tongue=parts.tongue(sheet.pixel_mm),
    )
