"""What moves apart from the skin: the eyeball, the upper lashes, the teeth and the tongue."""

import numpy as np

from stage.face.anatomy import TEETH_EDGE_Y, Anatomy
from stage.face.paint.grid import PaintGrid, bell, cover, glaze, grain, hairs, rgb, ribbons, smoothstep, to_picture
from stage.geometry import Image

EYEBALL_BOUNDS = (-24.0, -24.0, 24.0, 24.0)  # about the pupil
LID_BOUNDS = (2.0, 8.0, 62.0, 50.0)
UPPER_TEETH_BOUNDS = (-34.0, TEETH_EDGE_Y - 2, 34.0, TEETH_EDGE_Y + 20)
LOWER_TEETH_BOUNDS = (-34.0, TEETH_EDGE_Y - 18, 34.0, TEETH_EDGE_Y + 8)
TONGUE_BOUNDS = (-1.0, -1.0, 1.0, 1.0)
# Where one tooth meets the next, from the middle, as the arch is seen from the front; and how far each falls short.
_UPPER_TEETH = ((0, 8.6, 15.0, 20.6, 24.8, 28.2, 31.5), (0, 0.8, 0.3, 1.1, 1.6, 2.1))
_LOWER_TEETH = ((0, 5.4, 11.0, 16.6, 21.4, 25.6, 30.0), (0, 0, -0.3, -0.4, -0.9, -1.6))
_GUM = "c0646a"
_TONGUE = "c65c62"
_LASH = "150d0b"
_SCLERA = "f3eeea"


def eyeball(anatomy: Anatomy, pixel_mm: float) -> Image:
    eyes = anatomy.character.eyes
    grid = PaintGrid.over(EYEBALL_BOUNDS, pixel_mm)
    radius = np.hypot(grid.x, grid.y)
    angle = np.arctan2(grid.x, grid.y)
    iris_mm = eyes.iris / 2
    out = radius / iris_mm
    colour = grid.filled(rgb(eyes.white or _SCLERA))
    glaze(colour, (0.97, 0.9, 0.74), 0.7 * anatomy.character.skin.age)
    glaze(colour, (0.97, 0.76, 0.74), smoothstep(8, 19, radius) * (0.7 + 0.3 * grain(30, angle * 9, radius / 5)))
    iris = grid.filled(rgb(eyes.colour))
    spokes = min(17, 3.2 / pixel_mm)
    fibres = 0.6 * grain(31, angle * spokes, out * 1.6) + 0.5 * grain(32, angle * 5, out * 3.5)
    iris *= np.clip(1 + 0.36 * fibres, 0.3, 2)
    glaze(iris, (1.9, 1.15, 0.5), 0.75 * bell(out - 0.47 - 0.03 * fibres, 0.15))  # the collarette
    # The cornea focuses the key light on the far side of the iris.
    iris *= 0.66 + 1.1 * grid.spot(0.2 * iris_mm, -0.58 * iris_mm, 0.62 * iris_mm, 0.36 * iris_mm)
    iris *= 1 - 0.86 * smoothstep(0.74, 0.98, out)  # the limbal ring
    cover(iris, rgb("060505"), grid.edge(0.37 * iris_mm - radius, 0.2))
    cover(colour, iris, grid.edge(iris_mm - radius, 0.4))
    return to_picture(colour)


def liner(anatomy: Anatomy, pixel_mm: float) -> Image:
    """The dark edge of the left eye's upper lid, when open."""
    eyes = anatomy.character.eyes
    grid = PaintGrid.over(LID_BOUNDS, pixel_mm)
    along = np.linspace(-0.97, 1, 40)
    x, upper, _ = anatomy.lids(along)
    thickness = (0.8 + 1.25 * eyes.liner) * np.interp(along, [-1, -0.6, 0.2, 0.8, 1], [0.15, 0.6, 1, 1.15, 0.9])
    edge = np.column_stack([x, upper + thickness / 2 - 0.45])
    wing = edge[-1] + np.linspace(0.2, 1, 4)[:, None] * (0.6 + 3.6 * eyes.liner) * np.array([1, 0.25])
    alpha = grid.stencil([ribbons(np.vstack([edge, wing]), np.r_[thickness, thickness[-1] * np.linspace(0.8, 0, 4)])])
    return to_picture(grid.filled(rgb(_LASH)), np.maximum(0.94 * alpha, 0.85 * grid.blur(alpha, 0.6)))


def lashes(anatomy: Anatomy, pixel_mm: float) -> Image:
    fullness = anatomy.character.eyes.lashes
    grid = PaintGrid.over(LID_BOUNDS, pixel_mm)
    random = np.random.default_rng(33)
    count = int(120 * fullness)
    stops = 0.98 - 1.65 * random.random(count) ** 1.25
    x, upper, _ = anatomy.lids(stops)
    lengths = (
        (1.6 + 3.6 * fullness) * np.interp(stops, [-0.7, 0.1, 0.8], [0.45, 0.8, 1]) * random.uniform(0.7, 1.1, count)
    )
    angles = np.interp(stops, [-0.7, -0.1, 0.5, 1], [1.5, 0.85, 0.25, -0.2]) + random.normal(0, 0.12, count)
    outlines = hairs(np.column_stack([x, upper + 0.3]), angles, lengths, 0.45 + 0.35 * stops, 0.1)
    return to_picture(grid.filled(rgb(_LASH)), 0.8 * grid.stencil(outlines))


def teeth(anatomy: Anatomy, pixel_mm: float, upper: bool) -> Image:
    grid = PaintGrid.over(UPPER_TEETH_BOUNDS if upper else LOWER_TEETH_BOUNDS, pixel_mm)
    joins, shortfalls = (np.array(row, np.float32) for row in (_UPPER_TEETH if upper else _LOWER_TEETH))
    x = np.abs(grid.x)
    tooth = np.clip(np.searchsorted(joins, x) - 1, 0, len(shortfalls) - 1)
    half = np.diff(joins)[tooth] / 2
    across = np.clip((x - joins[tooth]) / half - 1, -1, 1)
    rootward = (grid.y - TEETH_EDGE_Y if upper else TEETH_EDGE_Y + 1.6 - grid.y) - shortfalls[tooth]
    rounding = np.where(tooth < 2, 0.6 * across**8 + 0.15 * across**2, 1.0 * across**2)
    colour = grid.filled(rgb(anatomy.character.lips.teeth))
    glaze(colour, (0.98, 0.88, 0.75), smoothstep(3, 11, rootward) + smoothstep(10, 26, x))
    glaze(colour, (0.9, 0.9, 0.93), bell(rootward, 1.3))  # the biting edge is translucent
    colour *= 1.02 - 0.08 * across**2 + 0.1 * bell(across + 0.25 * np.sign(grid.x), 0.35) * bell(rootward - 4, 2.6)
    glaze(colour, (0.5, 0.38, 0.32), 0.7 * grid.line((1 - np.abs(across)) * half, 0.26))
    cover(colour, rgb(_GUM), grid.edge(rootward - (11.8 if upper else 9.5) + 3 * np.abs(across) ** 2.5 + 0.06 * x, 0.3))
    colour *= (1.0 if upper else 0.74) * (0.05 + 0.95 * bell((x / 26) ** 1.6))  # the arch turns away into the dark
    return to_picture(colour, grid.edge(rootward - rounding) * grid.edge(float(joins[-1]) - x))


def tongue(pixel_mm: float) -> Image:
    """From its root at the top to its tip at the bottom, on a square that the mesh stretches."""
    grid = PaintGrid.over(TONGUE_BOUNDS, pixel_mm / 14)
    out = (np.abs(grid.x / 0.92) ** 2.2 + np.abs(np.minimum(grid.y - 0.6, 0) / 1.5) ** 2.2) ** (1 / 2.2)
    colour = grid.filled(rgb(_TONGUE)) * (1 + 0.05 * grid.noise(34, 0.06))
    glaze(colour, (0.5, 0.36, 0.38), smoothstep(0.55, 1.05, out))
    glaze(colour, (0.7, 0.55, 0.56), bell(grid.x, 0.09) * smoothstep(-0.7, 0.2, grid.y))
    colour += 0.13 * grid.spot(-0.33, -0.2, 0.2, 0.35) + 0.06 * grid.spot(0.33, -0.2, 0.2, 0.35)
    colour *= 0.12 + 0.88 * smoothstep(1.1, 0.1, grid.y)
    return to_picture(colour, grid.edge(1 - out, 0.03) * smoothstep(1, 0.85, grid.y))
