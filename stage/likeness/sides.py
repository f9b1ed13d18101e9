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
    colour: Plane, shown: Plane, grid: PaintGrid, proportions: Proportions, marked_photos: Sequence[MarkedPhoto]
) -> tuple[Plane, Plane]:
    inside = planes.depth_within(grid, grid.stencil([outline(proportions.places)]) > 0.5)
    clear_of_eyes = smoothstep(1, 1.3, np.hypot((np.abs(grid.x) - EYE_X) / 22, (grid.y - EYE_Y - 6) / 20))
    flank = smoothstep(SIDE_FROM_MM, SIDE_FULL_MM, inside) * smoothstep(25, 45, np.abs(grid.x)) * clear_of_eyes
    far = flank * (grid.x * proportions.turn < 0) * smoothstep(*TURNED, abs(proportions.turn))
    half = smoothstep(-MIDDLE_MM, MIDDLE_MM, -np.sign(proportions.turn) * grid.x)
    far = np.maximum(far, half * smoothstep(*TURNED_AWAY, abs(proportions.turn)))
    borrowed = np.maximum(far, 1 - shown) * shown[:, ::-1]  # also where the photo's edge cut the face off
    colour = planes.mixed(colour, colour[:, ::-1], borrowed)
    shown = np.maximum(shown, borrowed)
    for side, sign in SIDES:
        for count, marked in enumerate((marked for marked in marked_photos if marked.side == side), 1):
            view, has = _read(marked, proportions.places, grid)
            both = has * shown * smoothstep(3, 8, inside) * (sign * grid.x > 20) * clear_of_eyes
            share = flank * has * (sign * grid.x > 0) * smoothstep(75, 55, grid.y) / count
            view = _matched(view, colour, both, grid)
            apart = np.ptp(np.sqrt(np.abs([grid.blur(view, 4), grid.blur(colour, 4)])), axis=0).max(2)
            colour = planes.mixed(colour, view, share * smoothstep(*DISAGREEMENT, apart))
    return colour, shown


def _read(marked: MarkedPhoto, places: Floats, grid: PaintGrid) -> tuple[Plane, Plane]:
    seen = seen_from(marked.side)
    seen[[*IRIS_RIMS, *AT["lower_gap"]]] = False  # they have no place of their own in a face at rest
    pixels = planes.over_grid(planes.spline(places[seen], marked.points[seen]), grid)
    return read_photo(marked.photo, pixels, pixels_a_mm(marked.points, places) * grid.pixel_mm)


def _matched(view: Plane, front: Plane, both: Plane, grid: PaintGrid) -> Plane:
    """The side view's detail in the front view's light."""
    wanted, had = (grid.blur(each * both[..., None], MATCH_MM) + 1e-5 for each in (front, view))
    return np.asarray(view * planes.filled(wanted / had, np.minimum(4 * grid.blur(both, MATCH_MM), 1) + 1e-6))
