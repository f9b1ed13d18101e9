"""Corrects a photo's exposure and colour cast, without giving it a hue that it did not have.

A colour's `ratios` are the logarithms of green over red and of blue over green. A lamp adds the same to those of every
pixel, and the exposure does not change them.
"""

import numpy as np

from stage.face.paint.grid import PaintGrid, Plane, smoothstep
from stage.face.space import MOUTH_Y
from stage.geometry import Image
from stage.likeness import planes
from stage.likeness.planes import LUMA
from stage.likeness.points import outline
from stage.likeness.proportions import Proportions

# Ratios in white light, from the portraits that were tried.
USUAL_SKIN = np.array([-0.70, -0.44])
USUAL_WHITE = np.array([-0.19, -0.12])
WHITE_SHARE = 0.65  # of the estimate: the whites of people's eyes differ less than their skins do
SKIN_ALONE = 0.35  # how far skin is trusted where the eyes show no white
SEEN_WHITE = (0.15, 0.3)  # how much paler in colour than the skin; any less, and it is a lid or varnish
NOTICED_CAST = (0.15, 0.4)  # a smaller one may be the person's own colour
# Green over red, and blue over green as a share of that, between which all human skin lies.
SKIN_GREEN = (-1.05, -0.48)
SKIN_BLUE = (0.5, 1.1)
PINKEST_SHADE = 0.85  # of the skin's own share: below it, brown looks red and then purple beside the skin
YELLOWEST_SHADE = 1.5  # as a share of green over red
REDDEST_IRIS = 1.1  # likewise
MONOCHROME = 0.014  # of the mean level: the colour that is left over when a pixel's lightness has explained what it can
BLACK = 1e-4

SKIN_LEVELS = (0.06, 0.7)  # of linear red: a projector needs some light to show, and highlights need room
WHITE_OF_EYE = 0.28  # the least in a well exposed photo
SHADED_WHITE = (0.14, 0.07)  # below this the face is in shadow, however bright the rest of the photo is
HIGHLIGHT = 0.8
BRIGHTEST_LIFT = 0.5


def _ratios(colour: Plane) -> Plane:
    return np.diff(np.log(np.maximum(colour, BLACK)), axis=-1)


def _from_ratios(green: Plane, blue: Plane, luma: Plane) -> Plane:
    colour = np.exp(np.stack([-green, np.zeros_like(green), blue], -1))
    return np.asarray(colour * (luma / (colour @ LUMA))[..., None], np.float32)


def is_monochrome(colour: Plane, proportions: Proportions) -> bool:
    """True for grey, sepia or any other toning: lips and cheeks then have one colour where they are equally light."""
    coarse = PaintGrid.of_face(84)
    inside = planes.depth_within(coarse, coarse.stencil([outline(proportions.places)]) > 0.5) > 4
    pixels = planes.encoded(planes.resized(colour, coarse))[inside].astype(float)
    if not len(pixels):
        return True
    lightness = np.vander(pixels @ LUMA / 255, 5)
    tints = np.diff(pixels)
    left_over = tints - lightness @ np.linalg.lstsq(lightness, tints)[0]
    return bool(left_over.std(0).max() <= MONOCHROME * pixels.mean())


def _white_is_seen(skin: Plane, white: Plane) -> float:
    return float(smoothstep(*SEEN_WHITE, (_ratios(white) - _ratios(skin)) @ (1, 0.5)))


def balance(skin: Plane, white: Plane) -> Plane:
    """A gain for each channel that takes the lamp's colour out, and leaves the skin as light as it was."""
    seen = _white_is_seen(skin, white)
    by_skin = _ratios(skin) - USUAL_SKIN
    by_both = WHITE_SHARE * (_ratios(white) - USUAL_WHITE) + (1 - WHITE_SHARE) * by_skin
    cast = seen * by_both + (1 - seen) * SKIN_ALONE * by_skin
    green, blue = _ratios(skin) - cast * smoothstep(*NOTICED_CAST, np.linalg.norm(cast))
    green = np.clip(green, *SKIN_GREEN)
    blue = np.clip(blue, SKIN_BLUE[1] * green, SKIN_BLUE[0] * green)
    return _from_ratios(green, blue, skin @ LUMA) / skin


def exposure(skin: Plane, white: Plane, photo: Image) -> float:
    """Dark skin is no dim photo: it is lifted only if the whites of the eyes and the photo's highlights are dim too."""
    white_level = float(white @ LUMA)
    highlight = float(np.percentile(planes.linear(photo[::4, ::4]).max(2), 99))
    by_white = max(WHITE_OF_EYE / white_level, 1)
    by_both = float(np.clip(HIGHLIGHT / max(highlight, BLACK), 1, by_white))
    shaded = _white_is_seen(skin, white) * float(smoothstep(*SHADED_WHITE, white_level))
    lift = by_both + shaded * (by_white - by_both)
    level = float(skin.max())
    return float(np.clip(min(level * lift, max(level, BRIGHTEST_LIFT)), *SKIN_LEVELS) / level)


def lips_zone(grid: PaintGrid, proportions: Proportions) -> Plane:
    return smoothstep(1.2, 0.9, np.hypot(grid.x / proportions.anatomy.mouth_corner, (grid.y - MOUTH_Y + 1) / 12))


def without_new_hues(corrected: Plane, original: Plane, skin: Plane, lips: Plane | float = 0.0) -> Plane:
    """No pixel ends up more purple or green than it was, unless skin, or on the `lips` red, is that colour.

    Shadows hold less of a cast than lit skin does, through flare, varnish or a camera's tone curve. So the gain that
    is right for the skin takes them past grey, to the opposite colour.
    """
    green, blue = np.moveaxis(_ratios(corrected), -1, 0)
    was_green, was_blue = np.moveaxis(_ratios(original), -1, 0)
    skin_green, skin_blue = _ratios(skin)
    pinkest = PINKEST_SHADE * np.clip(skin_blue / min(skin_green, -BLACK), *SKIN_BLUE) * (1 - lips)
    green = np.minimum(green, np.maximum(was_green, 0))
    warmth = np.minimum(green, 0)
    blue = np.minimum(blue, np.maximum(was_blue, pinkest * warmth))
    blue = np.maximum(blue, np.minimum(was_blue, YELLOWEST_SHADE * warmth))
    return _from_ratios(green, blue, np.maximum(corrected @ LUMA, 0))


def human_iris(iris: Plane) -> Plane:
    """No eye is purple or red: what is redder than grey is brown."""
    green, blue = _ratios(iris)
    if green < 0:
        green = max(green, blue / REDDEST_IRIS) if blue < 0 else np.float32(0)
    return _from_ratios(np.asarray(green), np.asarray(blue), iris @ LUMA)
