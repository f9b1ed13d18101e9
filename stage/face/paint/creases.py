"""Wrinkles. Age makes them permanent, and expressions blend in their light and shade (Morishima's report, 2.3).

Patterns that lie far apart share a channel; `mesh.muscles` says where on the face each shape shows which channel.
"""

from collections.abc import Callable

import cv2
import numpy as np

from stage.face.anatomy import CHIN_Y, Anatomy
from stage.face.paint.grid import PaintGrid, Plane, bell, mirrored
from stage.face.space import EYE_Y, MOUTH_Y
from stage.geometry import Image

Carver = Callable[[Anatomy, PaintGrid, Plane, float], None]
TOP_LIGHT, HOLLOWS = 0.24, ((1.3, 0.3), (4, 0.11))  # a reach in millimetres, and the shade for each one of depth


def _forehead(anatomy: Anatomy, grid: PaintGrid, relief: Plane, depth: float) -> None:
    for y, reach, strength in ((57, 54, 0.8), (64.5, 58, 1), (72, 52, 0.9), (79, 40, 0.55)):
        line = [(-reach, y - 2), (-30, y + 1.2), (-12, y), (0, y - 0.7), (12, y), (30, y + 1.2), (reach, y - 2)]
        window = grid.window(0, y - 10, reach, y + 10)
        distance = window.beside(line)[0] + 0.3 * window.noise(int(y), 9)
        wave = 0.55 * window.line(distance, 0.85) + 0.45 * bell(distance, 2.4)
        relief[window.at] -= (
            (0.4 + 0.22 * anatomy.character.skin.age) * depth * strength * wave * bell((window.x / (0.8 * reach)) ** 2)
        )


def _smile(anatomy: Anatomy, grid: PaintGrid, relief: Plane, depth: float) -> None:
    wing = anatomy.character.nose.width / 2
    corner = anatomy.mouth_corner
    line = [(wing - 6, -4), (wing + 3, -17), (corner + 1, -33), (corner + 6, -49), (corner + 5, -66)]
    grid.fold(relief, line, 10, 1.7 * depth, 1.5)
    grid.groove(relief, line, 3, 0.45 * depth)
    grid.groove(
        relief, [(corner - 0.5, MOUTH_Y + 5), (corner + 2, MOUTH_Y + 1), (corner + 1, MOUTH_Y - 5)], 1, 0.3 * depth
    )


def _frown(anatomy: Anatomy, grid: PaintGrid, relief: Plane, depth: float) -> None:
    grid.groove(relief, [(5, 30), (4.6, 40), (5.2, 49), (7, 57)], 1.4, 1.0 * depth)
    grid.groove(relief, [(8, 31), (9.5, 42), (14, 55)], 3.2, -0.9 * depth)
    grid.groove(relief, [(-13, 28.5), (0, 30), (13, 28.5)], 1.1, 0.25 * depth)


def _droop(anatomy: Anatomy, grid: PaintGrid, relief: Plane, depth: float) -> None:
    corner = anatomy.mouth_corner
    grid.fold(
        relief, [(corner - 3, MOUTH_Y + 5), (corner + 2.5, MOUTH_Y - 4), (corner + 6, MOUTH_Y - 27)], 7, 0.9 * depth
    )
    y = MOUTH_Y - anatomy.character.lips.lower - 6
    grid.groove(relief, [(-21, y - 6), (-10, y - 0.5), (0, y + 0.5), (12, y - 1), (26, y - 9)], 1.8, 0.6 * depth)
    chin = grid.window(0, CHIN_Y, 28, y)
    relief[chin.at] += 0.06 * depth * chin.noise(3, 2.2) * chin.spot(0, CHIN_Y + 18, 13, 8)


def _squint(anatomy: Anatomy, grid: PaintGrid, relief: Plane, depth: float) -> None:
    x = anatomy.eye_middle + anatomy.character.eyes.width / 2
    for start, rise, length in ((1.5, 4.5, 15), (-0.8, -1.5, 18), (-3, -8, 16)):
        line = [
            (x, EYE_Y + start),
            (x + length / 2, EYE_Y + start + 0.35 * rise + 0.4),
            (x + length, EYE_Y + start + rise),
        ]
        grid.groove(relief, line, 0.8, 0.24 * depth)
    y = EYE_Y - 0.55 * anatomy.character.eyes.height
    grid.fold(relief, [(15, y + 1), (24, y - 4), (36, y - 5.4), (x + 7, y - 0.5)], 3.2, 0.42 * depth, 0.7)


def _purse(anatomy: Anatomy, grid: PaintGrid, relief: Plane, depth: float) -> None:
    for x in np.array([0.1, 0.28, 0.46, 0.64, 0.8]) * anatomy.mouth_corner:
        top, seam, bottom = (float(y) for y in anatomy.lips(x))
        grid.groove(relief, [(x + 1, seam), (1.2 * x + 1.5, top + 7)], 0.65, 0.17 * depth)
        grid.groove(relief, [(x, seam), (1.2 * x, bottom - 4)], 0.65, 0.17 * depth)


def _sneer(anatomy: Anatomy, grid: PaintGrid, relief: Plane, depth: float) -> None:
    wing = anatomy.character.nose.width / 2
    corner = anatomy.mouth_corner
    for x, y in ((1.5, 24), (2, 17.5), (3.5, 11.5)):
        grid.groove(relief, [(x, y + 1), (x + 6, y - 2.2), (x + 13, y - 9)], 1.2, 0.5 * depth)
    grid.groove(relief, [(-11, 26), (0, 27), (12, 25.5)], 0.9, 0.6 * depth)
    grid.fold(relief, [(wing - 8, -3), (wing + 1.5, -12), (wing + 9, -26), (corner + 6, -52)], 8, 1.7 * depth)


def _grief(anatomy: Anatomy, grid: PaintGrid, relief: Plane, depth: float) -> None:
    y = EYE_Y + min(anatomy.character.brows.height, 22)
    grid.groove(relief, [(6, y - 3), (7, y + 4), (11, y + 9), (20, y + 12)], 2, 0.3 * depth)


def _age_only(anatomy: Anatomy, grid: PaintGrid, relief: Plane, depth: float) -> None:
    grid.fold(relief, [(13, 21), (22, 10.5), (36, 6), (56, 12)], 5, 0.9 * depth)  # the bag under the eye
    grid.groove(relief, [(17, 15), (30, 2), (48, -9)], 2.4, 0.55 * depth)
    grid.groove(relief, [(47, -20), (48, -44), (38, -78)], 2, 0.5 * depth)
    grid.fold(relief, [(26, 37.5), (42, 34), (58, 21)], 4.5, 0.8 * depth)  # the hood over the lid
    relief += 1.6 * depth * grid.spot(43, -70, 9, 12)  # jowl


CHANNELS: tuple[tuple[Carver, ...], ...] = ((_forehead, _smile), (_frown, _droop), (_squint, _purse), (_sneer, _grief))
_AGEING: dict[Carver, float] = {
    _forehead: 1.2,
    _smile: 1.3,
    _frown: 0.6,
    _droop: 1.2,
    _squint: 2,
    _purse: 0.9,
    _age_only: 1.4,
}
YOUNGEST_LINED = 0.2


def carve_age(anatomy: Anatomy, grid: PaintGrid, relief: Plane) -> None:
    age = anatomy.character.skin.age
    if age <= YOUNGEST_LINED:
        _smile(anatomy, grid, relief, _AGEING[_smile] * age)
        return
    for carve, depth in _AGEING.items():
        carve(
            anatomy, grid, relief, depth * (age if carve is _smile else (age - YOUNGEST_LINED) / (1 - YOUNGEST_LINED))
        )


def paint_creases(anatomy: Anatomy, grid: PaintGrid, bare: Plane) -> Image:
    """Mid-grey changes nothing, and white would double the light. `bare` is 0 under hair."""
    half = grid.left_half()
    skin = anatomy.character.skin
    channels = []
    for carvers in CHANNELS:
        relief = half.blank()
        for carve in carvers:
            carve(anatomy, half, relief, 1 - 0.3 * skin.powder)
        shade = sum(strength * (relief - half.blur(relief, reach)) for reach, strength in HOLLOWS)
        shade = shade - TOP_LIGHT * half.slopes(relief)[1]
        shade = np.where(shade > 0, 0.5 * shade, shade)
        channels.append(cv2.convertScaleAbs(np.maximum(1 + mirrored(shade) * bare, 0), alpha=127.5))
    return np.asarray(cv2.merge(channels), np.uint8)
