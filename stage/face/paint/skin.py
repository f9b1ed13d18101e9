"""The colour and gloss of skin, lips, brows and make-up, before any light falls on them."""

from dataclasses import dataclass

import numpy as np

from stage.face.anatomy import CHIN_Y, UPPER_LID_SHARE, Anatomy, curve
from stage.face.paint.brows import paint_brows
from stage.face.paint.grid import PaintGrid, Plane, bell, cover, glaze, hairs, mirrored, rgb, ribbons, smoothstep
from stage.face.paint.relief import lid_lines, nose_wing
from stage.face.space import MOUTH_Y, NOSE_Y
from stage.production.faces.character import MakeUp

BLOOD = (1.0, 0.6, 0.62)
SHADOW = (0.62, 0.46, 0.44)
VEINS = (0.8, 0.76, 0.86)
SUN = (0.74, 0.55, 0.4)
DEEP_SHADOW = (0.1, 0.035, 0.03)


@dataclass(frozen=True, eq=False)
class SkinColours:
    colour: Plane
    gloss: Plane  # 0 for skin, 1 for a wet lip
    hollow: Plane  # a tint for nostrils and creases, which no paint or highlight can lighten


def paint_skin(anatomy: Anatomy, grid: PaintGrid) -> SkinColours:
    half = grid.left_half()
    character = anatomy.character
    colour = mirrored(_complexion(anatomy, half))
    _blemishes(anatomy, grid, colour)
    surface = SkinColours(colour, grid.blank(), mirrored(_hollows(anatomy, half)))
    for mark in character.makeup:
        for side in (1, -1) if mark.mirror else (1,):
            if not mark.ball:
                _make_up(grid, surface, mark, side)
    _lips(anatomy, grid, surface)
    paint_brows(anatomy, grid, colour)
    return surface


def _complexion(anatomy: Anatomy, grid: PaintGrid) -> Plane:
    """A portrait painter's three bands: a golden brow, red cheeks and nose, and a cool jaw."""
    skin = anatomy.character.skin
    spot = grid.spot
    colour = grid.filled(rgb(skin.colour))
    bare = 1 - skin.powder
    melanin = 1 - float(rgb(skin.colour).max())  # darker skin varies more, round the eyes and mouth above all
    flush = 0.85 * spot(43, -12, 21, 18, 0.25) + 0.6 * spot(0, NOSE_Y - 2, 15, 12) + 0.3 * spot(0, CHIN_Y + 14, 17, 11)
    glaze(colour, BLOOD, skin.blush * flush + 0.15 * bare * spot(32, 26, 19, 10))
    glaze(colour, (1.0, 1.01, 0.97), bare * spot(0, 68, 60, 26))
    glaze(
        colour,
        (0.62, 0.6, 0.64),
        bare * melanin * (spot(32, 25, 22, 13) + 0.8 * spot(0, MOUTH_Y, 38, 17) + spot(76, 40, 26, 70)),
    )
    glaze(colour, (1.3, 1.3, 1.25), bare * melanin * (spot(38, 2, 17, 9) + spot(0, 60, 30, 16) + spot(0, 4, 6, 22)))
    glaze(colour, VEINS, bare * ((0.4 + 0.5 * skin.age) * spot(21, 15, 11, 5.5, -0.4) + 0.5 * spot(14, 26, 5, 8)))
    glaze(colour, (0.92, 0.92, 0.95), bare * spot(0, -66, 55, 30))
    return colour


def _blemishes(anatomy: Anatomy, grid: PaintGrid, colour: Plane) -> None:
    skin = anatomy.character.skin
    mottle = (0.5 * grid.noise(1, 7) + 0.45 * grid.noise(2, 2.2) + 0.6 * grid.noise(3, 0.7)) * (1 - 0.8 * skin.powder)
    glaze(colour, (0.975, 0.945, 0.94), mottle * (0.6 + 0.9 * skin.age))
    if skin.freckles:
        exposed = grid.spot(0, 0, 50, 19) + skin.age * grid.spot(0, 70, 90, 40)
        specks = smoothstep(0.7, 2.3, grid.blur(grid.noise(4, 0.9 + 1.6 * skin.age), 0.25) + 0.2 * grid.noise(5, 6))
        glaze(colour, SUN, skin.freckles * specks * np.minimum(exposed, 1))
    if skin.stubble:
        beard = smoothstep(
            6, -10, grid.y + 27 + 13 * bell(np.abs(grid.x) - 40, 16) - 0.8 * np.maximum(np.abs(grid.x) - 52, 0)
        )
        beard *= 1 - 0.8 * grid.spot(0, MOUTH_Y - 10, 30, 9)
        glaze(colour, (0.45, 0.5, 0.57), skin.stubble * beard * np.clip(0.7 + 0.45 * grid.noise(6, 0.45), 0, 1.6))


def _hollows(anatomy: Anatomy, grid: PaintGrid) -> Plane:
    tint = np.ones((3, *grid.shape), np.float32)
    for feature, bounds in ((_eye, (6, 4, 60, 46)), (_nostril, (0, -32, 30, 0)), (_seam, (0, -60, 42, -38))):
        window = grid.window(*bounds)
        feature(anatomy, window, tint[window.at])
    return tint


def _eye(anatomy: Anatomy, grid: PaintGrid, tint: Plane) -> None:
    eyes = anatomy.character.eyes
    along, above, below = lid_lines(anatomy, grid)
    within = smoothstep(1.3, 0.85, np.abs(along - 0.04))
    glaze(tint, (0.42, 0.28, 0.26), eyes.crease * within * (0.62 * grid.line(above, 0.6) + 0.35 * bell(above - 0.6, 2)))
    glaze(tint, SHADOW, (0.25 + 0.6 * eyes.liner) * bell(along - 0.9, 0.42) * bell(above + 1.5, 4.5))
    # The lower lid shows its thickness: a wet, pink ledge, and the lashes' roots below it.
    ledge = smoothstep(1.05, 0.9, np.abs(along)) * grid.edge(below + 1.2)
    glaze(tint, (0.86, 0.72, 0.74), ledge * grid.edge(0.7 - below))
    roots = smoothstep(-0.9, 0.6, along) * smoothstep(1.16, 0.95, along)
    glaze(tint, (0.2, 0.14, 0.13), (0.35 + 0.65 * eyes.liner) * roots * grid.line(below - 1.0 + 0.6 * along**4, 0.6))
    glaze(tint, (0.55, 0.48, 0.48), (0.25 + 0.5 * roots) * within * bell(below - 1.2, 2.1))
    glaze(tint, (0.72, 0.65, 0.64), 0.55 * within * smoothstep(2.5, -1, above) * smoothstep(1, -1, below))
    if count := int(26 * eyes.lashes):
        random = np.random.default_rng(7)
        stops = np.linspace(-0.45, 0.97, count) + random.normal(0, 0.015, count)
        x, _, lower = anatomy.lids(stops)
        lengths = (1.6 + 2.4 * eyes.lashes) * (0.75 + 0.3 * stops) * random.uniform(0.7, 1.1, count)
        outlines = hairs(np.column_stack([x, lower - 1]), -1.45 + 0.75 * stops, lengths, 0.3, 0.08)
        glaze(tint, (0.2, 0.16, 0.15), 0.55 * grid.stencil(outlines))
    x, upper, lower = anatomy.lids(-1)
    glaze(tint, SHADOW, 0.55 * grid.spot(float(x) - 0.3, float(lower + UPPER_LID_SHARE * (upper - lower)), 1.8, 1.6))


def _nostril(anatomy: Anatomy, grid: PaintGrid, tint: Plane) -> None:
    broad = anatomy.character.nose.width / 33
    x, y = grid.x - 8.2 * broad, grid.y - (NOSE_Y - 8.2)
    inside = 1 - np.hypot(x / (4.1 * broad), (y - 0.1 * x + 0.055 * x**2) / 1.75)
    glaze(tint, DEEP_SHADOW, 0.93 * grid.edge(1.75 * inside, 0.45 + 0.7 * smoothstep(0.5, -1.5, y)))
    glaze(tint, (0.8, 0.58, 0.54), 0.7 * grid.spot(6 * broad, NOSE_Y - 8.3, 10 * broad, 3.6))
    outside = smoothstep(-6, -1.5, grid.x - anatomy.character.nose.width / 2) * smoothstep(
        NOSE_Y + 4, NOSE_Y - 5, grid.y
    )
    glaze(tint, (0.58, 0.42, 0.4), 0.5 * outside * bell(nose_wing(anatomy, grid) - 1.03, 0.15))


def _seam(anatomy: Anatomy, grid: PaintGrid, tint: Plane) -> None:
    corner = anatomy.mouth_corner
    height = grid.y - anatomy.lips(grid.x)[1].astype(np.float32)
    within = smoothstep(corner + 1.8, corner - 0.5, grid.x)
    glaze(tint, (0.24, 0.1, 0.1), 0.85 * within * grid.line(height - 0.1, 0.6))
    glaze(tint, (0.72, 0.5, 0.52), 0.7 * within * bell(height, 2))
    glaze(tint, (0.34, 0.18, 0.17), 0.6 * grid.spot(corner, MOUTH_Y + 0.7, 2, 1.3, 0.25))


def _lips(anatomy: Anatomy, face: PaintGrid, surface: SkinColours) -> None:
    lips = anatomy.character.lips
    grid = face.window(-36, -68, 36, -30)
    top, seam, bottom = (line.astype(np.float32) for line in anatomy.lips(grid.x))
    natural = 1 - lips.lipstick
    out = np.abs(grid.x) / anatomy.mouth_corner
    inside = grid.edge(top - grid.y, 0.8 * natural) * grid.edge(grid.y - bottom, (0.9 + 0.9 * out) * natural)
    inside *= smoothstep(1.02, 0.93, out)
    colour = grid.filled(rgb(lips.colour))
    glaze(colour, (0.85, 0.78, 0.8), grid.edge(grid.y - seam))
    glaze(colour, (1.14, 1.12, 1.16), natural * grid.spot(0, MOUTH_Y - 0.4 * lips.lower, 15, 0.3 * lips.lower))
    glaze(colour, (0.75, 0.72, 0.72), smoothstep(0.45, 1, out))
    furrows = grid.noise(8, 0.65, 5)
    glaze(colour, (0.95, 0.92, 0.92), furrows * (0.3 + 0.5 * natural))
    border = grid.line(grid.y - top - 0.9, 0.8) * smoothstep(0.9, 0.2, out)
    glaze(surface.colour[grid.at], (1.1, 1.14, 1.14), natural * border)
    cover(surface.colour[grid.at], colour, inside)
    wet = np.clip(1 - 0.3 * furrows, 0, 2) * np.where(grid.y > seam, np.float32(0.5), np.float32(1))
    surface.gloss[grid.at] += lips.gloss * inside * wet * smoothstep(0.8, 2.5, np.abs(grid.y - seam))


def _make_up(face: PaintGrid, surface: SkinColours, mark: MakeUp, side: int) -> None:
    points = np.array(mark.points) * (side, 1)
    if mark.smooth and len(points) > 2:
        points = curve(points, 16 * len(points), closed=mark.filled)
    grid = face.around(points, mark.width / 2 + 3 * mark.blur + 1)
    if len(points) == 1:
        radius = np.hypot(grid.x - float(points[0, 0]), grid.y - float(points[0, 1]))
        coverage = grid.edge(mark.width / 2 - radius)
    elif mark.filled:
        coverage = grid.stencil([points])
    else:
        points = points if len(points) > 2 else np.linspace(points[0], points[1], 16)
        brush = np.sin(np.linspace(0.05, np.pi - 0.05, len(points))) ** 0.6
        coverage = grid.stencil([ribbons(points, mark.width * brush)])
    coverage = mark.opacity * np.clip(grid.blur(coverage, mark.blur), 0, 1)
    cover(surface.colour[grid.at], rgb(mark.colour), coverage)
    surface.gloss[grid.at] += (mark.gloss - surface.gloss[grid.at]) * coverage
