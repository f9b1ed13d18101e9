"""Portrait lighting, baked: a soft key from above, a frontal fill, and light that scatters red under the skin."""

import cv2
import numpy as np

from stage.face.anatomy import Anatomy
from stage.face.paint.grid import PaintGrid, Plane, bell, cover, glaze, mirrored, rgb, smoothstep
from stage.face.paint.relief import outwardness
from stage.face.paint.skin import SkinColours
from stage.face.space import KEY_LIGHT
from stage.geometry import unit
from stage.production.faces.character import MakeUp

KEY, FILL, BOUNCE, AMBIENT = 0.86, 0.27, 0.2, 0.07
SCATTER_MM = 1.3
OCCLUSION = ((0.9, 0.8), (2.5, 0.17), (8, 0.1))  # a reach in millimetres, and the light lost for each one of depth
SHADOW_WARMTH = np.array([0.82, 1.06, 1.16], np.float32).reshape(3, 1, 1)  # red survives longest in the shade
SHADOW_STEPS_MM = (1.5, 3, 5, 8, 12)
NECK_LIGHT = 0.13
HIGHLIGHT_KNEE = 0.78
Normals = tuple[Plane, Plane, Plane]
_HALFWAY = tuple(unit(np.add(KEY_LIGHT, (0, 0, 1))))


def light(anatomy: Anatomy, grid: PaintGrid, relief: Plane, surface: SkinColours) -> Plane:
    skin = anatomy.character.skin
    level, open_to_lamp = illumination(grid, relief, _normals(grid, relief))
    out = mirrored(outwardness(anatomy, grid.left_half()))
    beyond = smoothstep(0.965, 1.02, out)
    level *= 1 - 0.3 * smoothstep(0.72, 1, out)
    level += (NECK_LIGHT * (0.8 + 0.6 * smoothstep(1.03, 1.4, out)) - level) * beyond
    scattered = grid.blur(level, SCATTER_MM) - level
    levels = np.stack([level + share * (1 - 0.6 * skin.powder) * scattered for share in (0.75, 0.35, 0.25)])
    colour = surface.colour * np.maximum(levels, 1e-3) ** (1 + (SHADOW_WARMTH - 1) * (1 - 0.4 * skin.powder))

    pores = (0.012 + 0.014 * skin.age) * (1 - 0.85 * skin.powder) * grid.noise(9, 0.6)
    normals = _normals(grid, relief + pores)
    glance = 1 - _facing(normals, _HALFWAY)
    oily = 0.45 + 0.75 * grid.spot(0, 0, 13, 34) + 0.3 * grid.spot(0, 62, 40, 22) + 0.4 * bell(grid.y, 18)
    gleam = skin.sheen * oily * shine(normals)
    gleam += surface.gloss * (0.07 * _lobe(glance, 20) + 0.5 * _lobe(glance, 110))
    colour += gleam * open_to_lamp * (1 - beyond)
    colour *= surface.hollow
    over = np.maximum(colour - HIGHLIGHT_KNEE, 0)
    return np.asarray(colour - over + (1 - HIGHLIGHT_KNEE) * np.tanh(over / (1 - HIGHLIGHT_KNEE)))


def illumination(grid: PaintGrid, relief: Plane, normals: Normals, hollows: float = 1) -> tuple[Plane, Plane]:
    """The light that falls on each pixel, and how open the pixel is to the key light."""
    open_air = np.exp(-hollows * sum(strength * _sunken(grid, relief, reach) for reach, strength in OCCLUSION))
    lit = 1 - 0.55 * _shadow(grid, relief)
    key = np.clip((_facing(normals, KEY_LIGHT) + 0.12) / 1.12, 0, 1) * lit
    level = KEY * key + FILL * normals[2] ** 2 + BOUNCE * np.maximum(-normals[1], 0) ** 2 + AMBIENT
    return np.asarray(level * open_air), np.asarray(lit * open_air)


def shine(normals: Normals) -> Plane:
    glance = 1 - _facing(normals, _HALFWAY)
    return 0.1 * _lobe(glance, 18) + 0.15 * _lobe(glance, 65)


def paint_balls(anatomy: Anatomy, grid: PaintGrid, colour: Plane) -> Plane:
    """Paints make-up that stands out, such as a red nose, over the lit skin. Returns how much of that is hidden."""
    hidden = grid.blank()
    for mark in anatomy.character.makeup:
        if mark.ball:
            for side in (1, -1) if mark.mirror else (1,):
                _ball(grid, colour, hidden, mark, side)
    return hidden


def _ball(face: PaintGrid, colour: Plane, hidden: Plane, mark: MakeUp, side: int) -> None:
    radius = max(mark.width / 2, face.pixel_mm)
    centre = np.multiply(mark.points[:1], (side, 1))
    grid = face.around(centre, 1.8 * radius)
    x, y = (grid.x - float(centre[0, 0])) / radius, (grid.y - float(centre[0, 1])) / radius
    normals = x + 0 * y, y + 0 * x, np.sqrt(np.maximum(1 - x * x - y * y, 0))
    glaze(colour[grid.at], (0.45, 0.33, 0.33), smoothstep(1.25, 0.7, np.hypot(x - 0.08, y + 0.25)))
    glance = 1 - _facing(normals, _HALFWAY)
    ball = rgb(mark.colour) * (0.2 + 0.95 * np.maximum(_facing(normals, KEY_LIGHT), 0))
    ball += mark.gloss * (0.08 * _lobe(glance, 12) + 0.9 * _lobe(glance, 90))
    coverage = mark.opacity * grid.edge(radius * (1 - np.hypot(x, y)))
    cover(colour[grid.at], ball, coverage)
    hidden[grid.at] = np.maximum(hidden[grid.at], coverage)


def _normals(grid: PaintGrid, relief: Plane) -> Normals:
    x, y = grid.slopes(relief)
    z = 1 / np.sqrt(1 + x * x + y * y)
    return -x * z, -y * z, z


def _facing(normals: Normals, direction: tuple[float, ...]) -> Plane:
    x, y, z = map(float, direction)
    return np.asarray(normals[0] * x + normals[1] * y + normals[2] * z)


def _lobe(glance: Plane, tightness: float) -> Plane:
    return np.asarray(np.exp(-np.minimum(tightness * glance, 20)))


def _sunken(grid: PaintGrid, relief: Plane, reach: float) -> Plane:
    depth = grid.blur(relief, reach) - relief
    return np.asarray(0.5 * (depth + np.hypot(depth, 0.06 * reach)))


def _shadow(grid: PaintGrid, relief: Plane) -> Plane:
    """How far the relief rises above the ray to the key light, softened as a large lamp's shadow is."""
    x, y, z = KEY_LIGHT
    level = float(np.hypot(x, y))
    hidden = grid.blank()
    for step in SHADOW_STEPS_MM:
        shift = np.array([[1, 0, -x / level * step / grid.pixel_mm], [0, 1, y / level * step / grid.row_mm]])
        nearer = cv2.warpAffine(relief, shift, grid.shape[::-1], borderMode=cv2.BORDER_REPLICATE)
        np.maximum(hidden, (nearer - relief) / step, out=hidden)
    return grid.blur(smoothstep(0.3 * z / level, 1.2 * z / level, hidden), 1.1)
