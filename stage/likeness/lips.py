"""Finishes lips that have been shut, so that no tooth is printed on them."""

import numpy as np

from stage.face.anatomy import Anatomy
from stage.face.paint.grid import PaintGrid, Plane, smoothstep
from stage.likeness import planes
from stage.likeness.planes import LUMA

WET_MM = 2.2  # from the seam


def lip_colour(colour: Plane, grid: PaintGrid, anatomy: Anatomy) -> Plane:
    top, seam, bottom = anatomy.lips(grid.x)
    middle = np.abs(grid.x) < 0.7 * anatomy.mouth_corner
    return planes.typical(colour, middle * (grid.y < top - 0.5) * (grid.y > bottom + 0.5) * (np.abs(grid.y - seam) > 1))


def sealed(colour: Plane, grid: PaintGrid, anatomy: Anatomy, parted: float) -> Plane:
    """`parted` is 0 for lips that were shut in the picture, and 1 for lips that showed teeth."""
    window = grid.window(-42, -60, 42, -36)
    lip = lip_colour(colour, grid, anatomy)
    seen = colour[window.at[1:]]
    result = colour.copy()
    out = np.abs(window.x) / anatomy.mouth_corner
    height = (window.y - anatomy.lips(window.x)[1]).astype(np.float32)
    wet = smoothstep(WET_MM, WET_MM / 2, np.abs(height)) * smoothstep(1.08, 0.98, out)
    greener = (seen[..., 1] + 0.002) / lip[1]
    tooth = wet * smoothstep(1.25, 1.7, np.maximum(greener, (seen @ LUMA) / (lip @ LUMA)))
    tooth = np.minimum(2 * window.blur(tooth, 0.3), 1) * max(parted, 0.5)
    mended = planes.mixed(seen, np.minimum(planes.filled(seen, 1 - np.minimum(3 * tooth, 1)), lip), tooth)
    # The seam has the shadow of lips that touch, unless the picture's is as dark already.
    within = smoothstep(1.06, 0.95, out)
    seam = within * (0.72 * window.line(height, 0.55) + 0.22 * parted * window.line(height, 1.8))
    result[window.at[1:]] = planes.mixed(mended, np.minimum(mended, lip * (0.14, 0.09, 0.09)), np.minimum(seam, 1))
    return result
