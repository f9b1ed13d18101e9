"""The cheeks and temples, which a front view shows only at a glancing angle."""

from collections.abc import Sequence

import numpy as np

from stage.face.paint.grid import PaintGrid, Plane, smoothstep
from stage.face.space import EYE_X, EYE_Y
from stage.geometry import Floats
from stage.likeness import planes
from stage.likeness.detect import MarkedPhoto
from stage.likeness.points import AT, IRIS_RIMS, SIDES, outline, seen_from
from stage.likeness.proportions import Proportions
from stage.likeness.warp import pixels_a_mm, read_photo

SIDE_FROM_MM, SIDE_FULL_MM = 20.0, 9.0  # within the outline
TURNED = (0.14, 0.3)  # from here the far cheek is partly hidden, and from here it is all borrowed from the near one
TURNED_AWAY, MIDDLE_MM = (0.36, 0.42), 3.0  # from here the nose hides so much that the whole half is borrowed
MATCH_MM = 9.0
DISAGREEMENT = (0.25, 0.12)  # a side view that differs broadly from the front is showing the wall or an ear


def with_sides(
    colour: Plane, shown: Plane, sheet: PaintGrid, proportions: Proportions, shots: Sequence[MarkedPhoto]
) -> tuple[Plane, Plane]:
    inside = planes.depth_within(sheet, sheet.stencil([outline(proportions.places)]) > 0.5)
    clear_of_eyes = smoothstep(1, 1.3, np.hypot((np.abs(sheet.x) - EYE_X) / 22, (sheet.y - EYE_Y - 6) / 20))
    flank = smoothstep(SIDE_FROM_MM, SIDE_FULL_MM, inside) * smoothstep(25, 45, np.abs(sheet.x)) * clear_of_eyes
    far = flank * (sheet.x * proportions.turn < 0) * smoothstep(*TURNED, abs(proportions.turn))
    half = smoothstep(-MIDDLE_MM, MIDDLE_MM, -np.sign(proportions.turn) * sheet.x)
    far = np.maximum(far, half * smoothstep(*TURNED_AWAY, abs(proportions.turn)))
    borrowed = np.maximum(far, 1 - shown) * shown[:, ::-1]  # also where the photo's edge cut the face off
    colour, shown = planes.mixed(colour, colour[:, ::-1], borrowed), np.maximum(shown, borrowed)
    for side, sign in SIDES:
        for count, shot in enumerate((shot for shot in shots if shot.side == side), 1):
            view, has = _read(shot, proportions.places, sheet)
            both = has * shown * smoothstep(3, 8, inside) * (sign * sheet.x > 20) * clear_of_eyes
            share = flank * has * (sign * sheet.x > 0) * smoothstep(75, 55, sheet.y) / count
            view = _matched(view, colour, both, sheet)
            apart = np.ptp(np.sqrt(np.abs([sheet.blur(view, 4), sheet.blur(colour, 4)])), axis=0).max(2)
            colour = planes.mixed(colour, view, share * smoothstep(*DISAGREEMENT, apart))
    return colour, shown


def _read(shot: MarkedPhoto, places: Floats, sheet: PaintGrid) -> tuple[Plane, Plane]:
    seen = seen_from(shot.side)
    seen[[*IRIS_RIMS, *AT["lower_gap"]]] = False  # they have no place of their own in a face at rest
    pixels = planes.over_sheet(planes.spline(places[seen], shot.points[seen]), sheet)
    return read_photo(shot.photo, pixels, pixels_a_mm(shot.points, places) * sheet.pixel_mm)


def _matched(view: Plane, front: Plane, both: Plane, sheet: PaintGrid) -> Plane:
    """The side view's detail in the front view's light."""
    wanted, had = (sheet.blur(each * both[..., None], MATCH_MM) + 1e-5 for each in (front, view))
    return np.asarray(view * planes.filled(wanted / had, np.minimum(4 * sheet.blur(both, MATCH_MM), 1) + 1e-6))
