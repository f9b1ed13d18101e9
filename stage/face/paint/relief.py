"""The relief: the height of the face at rest, with its eyes shut, over the character's left half."""

import numpy as np

from stage.face.anatomy import CHIN_Y, CREASE_MM, Anatomy
from stage.face.paint.creases import carve_age
from stage.face.paint.grid import PaintGrid, Plane, bell, ramp, smoothstep
from stage.face.space import EYE_X, EYE_Y, MOUTH_Y, NOSE_Y


def sculpt(anatomy: Anatomy, grid: PaintGrid) -> Plane:
    relief = _skull(anatomy, grid)
    for feature, bounds in ((_eye, (0, -4, 72, 54)), (_nose, (0, -36, 46, 62)), (_mouth, (0, -86, 52, -16))):
        window = grid.window(*bounds)
        # The least step at a window's edge would catch the light as a line.
        _, bottom, right, top = bounds
        inside = smoothstep(right, right - 10, window.x) * smoothstep(
            0, 6, np.minimum(window.y - bottom, top - window.y)
        )
        relief[window.at] += feature(anatomy, window) * inside
    carve_age(anatomy, grid, relief)
    return relief


def outwardness(anatomy: Anatomy, grid: PaintGrid) -> Plane:
    """0 in the middle of the face and 1 on its outline."""
    x, y = anatomy.jawline().T
    angles, radii = np.arctan2(y, x)[x >= 0], np.hypot(x, y)[x >= 0]
    radii = radii * (1 + 0.09 * anatomy.character.skin.powder)  # a painted face runs on to the edge of the mask
    return np.asarray(np.hypot(grid.x, grid.y) / ramp(np.arctan2(grid.y, np.abs(grid.x)), angles, radii))


def _skull(anatomy: Anatomy, grid: PaintGrid) -> Plane:
    skin = anatomy.character.skin
    out = np.minimum(grid.blur(outwardness(anatomy, grid), 1.5), 1.2)
    relief = -0.0036 * grid.x**2 - 0.0005 * grid.y**2 - 11 * out**4 - 3 * out**10
    spot = grid.spot
    relief += (2.2 + 0.8 * skin.jaw) * _pair(grid, 28, 45, 24, 9)  # brow ridge
    relief += 2.0 * _pair(grid, 24, 70, 28, 20)  # forehead
    relief -= (6.4 + 2 * skin.age) * _pair(grid, 29, 26, 19, 12.5)  # socket
    relief -= 2.2 * _pair(grid, 15, 28, 7, 9)  # its hollow beside the nose
    relief -= 2.5 * spot(68, 46, 12, 17)  # temple
    relief += 3.6 * spot(52, 0, 19, 14, 0.3)  # cheekbone
    relief += (4.2 - 2 * skin.age) * _pair(grid, 36, -13, 20, 19)  # the apple of the cheek
    relief -= (1.8 + 2 * skin.age) * spot(53, -35, 15, 16, 0.6)  # the hollow under it
    relief += 6.0 * spot(0, MOUTH_Y + 2, 28, 21)  # the teeth under the lips
    relief += 6 * spot(0, CHIN_Y + 14, 21 + 4 * skin.jaw, 13)

    return np.asarray(relief)


def _pair(grid: PaintGrid, x: float, y: float, across: float, up: float) -> Plane:
    """A form wide enough to meet its mirror image, which it must do without a ridge."""
    return grid.spot(x, y, across, up) + grid.spot(-x, y, across, up)


def lid_lines(anatomy: Anatomy, grid: PaintGrid) -> tuple[Plane, Plane, Plane]:
    """The way from corner (-1) to corner (1), the height above the lid's crease, and the depth below the lower lid."""
    eyes = anatomy.character.eyes
    along = (grid.x - anatomy.eye_middle) / (eyes.width / 2)
    stops = np.linspace(-1, 1, 33)
    x, upper, _ = anatomy.lids(stops)
    crease = ramp(grid.x, x + 3.2 * stops, upper + (CREASE_MM - 0.5) * np.sqrt(1 - 0.8 * stops**2))
    return along, grid.y - crease, anatomy.lids(along)[2].astype(np.float32) - grid.y


def _eye(anatomy: Anatomy, grid: PaintGrid) -> Plane:
    eyes = anatomy.character.eyes
    along, above, below = lid_lines(anatomy, grid)
    within = smoothstep(1.25, 0.7, np.abs(along))
    relief = 4.6 * grid.spot(EYE_X, EYE_Y - 1, 0.42 * eyes.width, 3.5 + 0.42 * eyes.height)  # the ball under the lids
    relief += eyes.crease * within * (0.9 * bell(above - 3, 3) - 0.35 * grid.line(above, 0.9))
    relief += 0.55 * within * bell(below - 1.8, 2.2)  # the roll of muscle under the lashes
    return np.asarray(relief)


def nose_wing(anatomy: Anatomy, grid: PaintGrid) -> Plane:
    """0 in the middle of the wing and 1 on its outline."""
    x, y = grid.x - (anatomy.character.nose.width / 2 - 6.6), grid.y - (NOSE_Y - 4.2)
    return np.asarray(np.hypot((x + 0.14 * y) / 6.6, y / 6.9))


def _nose(anatomy: Anatomy, grid: PaintGrid) -> Plane:
    nose = anatomy.character.nose
    broad = nose.width / 33
    bridge = 0.45 + 0.75 * nose.bridge
    stops = NOSE_Y + np.array([-13, -10, -6, -1.5, 7, 20, 35, 44, 54, 64])
    heights = [0, 5.5, 13, 15.5, 12.5 + 2 * bridge, 5.5 + 5.5 * bridge, 5 * bridge, 2.6 * bridge, 0.8, 0]
    widths = [5 * broad, 7 * broad, 10 * broad, 11.4 * broad, 11.4 * broad, 10 + 2 * broad, 9.6, 11, 14, 16]
    height, width = (grid.blur_rows(ramp(grid.y, stops, row), 2) for row in (heights, widths))
    across = grid.x / width
    ridge = height * (0.7 * bell(across**1.12) + 0.3 * bell(across, 1.9) * smoothstep(-22, -6, grid.y))
    ridge += 2.8 * grid.spot(0, NOSE_Y - 1.5, 8 * broad, 6.5)  # the ball of the tip
    wing = grid.blur(6 * np.maximum(1 - nose_wing(anatomy, grid) ** 2, 0) ** 0.8, 0.7)
    return np.asarray((np.maximum(ridge, 0) ** 2 + np.maximum(wing, 0) ** 2) ** 0.5)


def _mouth(anatomy: Anatomy, grid: PaintGrid) -> Plane:
    lips = anatomy.character.lips
    corner = anatomy.mouth_corner
    top, seam, bottom = (line.astype(np.float32) for line in anatomy.lips(grid.x))
    full = np.maximum(1 - (grid.x / (corner + 1)) ** 2, 0)
    up = (grid.y - seam) / (top - seam + 0.6)
    down = (seam - grid.y) / (seam - bottom + 0.8)
    upper = np.where(up < 1, np.sqrt(np.clip(up * (2 - up), 0, 1)), np.exp(-np.maximum(grid.y - top - 0.6, 0) / 7))
    upper = upper * smoothstep(-20, -28, grid.y)
    lower = np.where(down < 0.5, np.sqrt(np.clip(4 * down * (1 - down), 0, 1)), bell(down - 0.5, 0.62))
    relief = grid.blur(full * np.where(up > 0, 0.36 * lips.upper * upper, 0.33 * lips.lower * lower), 0.5)
    relief += 0.55 * _pair(grid, 7, MOUTH_Y - 0.5 * lips.lower, 6.5, 0.33 * lips.lower)  # the lower lip's two cushions
    relief += 0.5 * grid.spot(0, MOUTH_Y + 2.5, 4.5, 2.6)  # the tubercle
    philtrum = smoothstep(-1.5, 1, grid.y - top) * smoothstep(-23, -33, grid.y)
    columns = 0.22 * corner + 0.09 * (top - grid.y)
    relief += philtrum * (0.32 * bell(grid.x - columns, 2.6) - 0.55 * bell(grid.x, 3.4))
    relief -= 1.2 * grid.spot(corner + 0.5, MOUTH_Y + 0.6, 3.2, 3.2)
    relief += 0.7 * grid.spot(corner + 6, MOUTH_Y + 1, 5, 8)  # the knot of muscles beside the corner
    relief -= 1.7 * bell(grid.x, 17) * bell(grid.y - (MOUTH_Y - lips.lower - 5) + 0.008 * grid.x**2, 5)
    return np.asarray(relief)
