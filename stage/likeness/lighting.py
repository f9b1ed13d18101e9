"""Removes a photo's own lighting from the face."""

import cv2
import numpy as np

from stage.face.paint.grid import PaintGrid, Plane, bell, smoothstep
from stage.face.space import EYE_X, EYE_Y, MOUTH_Y
from stage.likeness import planes
from stage.likeness.planes import LUMA
from stage.likeness.points import AT, outline
from stage.likeness.proportions import Proportions
from stage.production.faces.photo_fit import Finish

COARSE_PIXELS = 84
SIDE_LIGHT_MM = 7.0
SHADING_MM = 16.0
SHADING_REMOVED = 0.25  # the rest is the form of the face, which a flat mask cannot supply
MIXED_LIGHT = (0.1, 0.2)  # tints that wander this far over the skin come from lamps of different colours
MOST_STOPS = 2.0
FOLD_LIFT = 1.7
KNEE = 0.72


def _bare_skin(colour: Plane, grid: PaintGrid, proportions: Proportions) -> Plane:
    """How sure it is that each pixel is skin, and not a feature, hair, a beard or a pair of glasses."""
    inside = planes.depth_within(grid, grid.stencil([outline(proportions.places)]) > 0.5)
    x = np.abs(grid.x)
    eyes = np.hypot((x - EYE_X) / 27, (grid.y - EYE_Y - 9) / 21)
    mouth = np.hypot(x / (proportions.anatomy.mouth_corner + 5), (grid.y - MOUTH_Y + 1) / 16)
    nostrils = np.hypot(x / 21, (grid.y + 19) / 8)
    zone = smoothstep(2, 7, inside) * smoothstep(0.9, 1.1, np.minimum(np.minimum(eyes, mouth), nostrils))
    zone = np.asarray(zone + 1e-6, np.float32)
    logs = np.log(colour + 0.003)
    usual = np.log(planes.typical(colour, zone * (np.abs(grid.y - 20) < 45) * (x < 50), 60) + 0.003)
    tint = (logs - usual) - (logs - usual).mean(2, keepdims=True)
    darker = (usual - logs).mean(2)
    return np.asarray(
        zone * np.exp(-(tint**2).sum(2) / 0.4**2) * smoothstep(2.4, 1.4, darker) + 1e-6 * zone, np.float32
    )


def complexion(colour: Plane, proportions: Proportions) -> Plane:
    coarse = PaintGrid.of_face(COARSE_PIXELS)
    small = planes.resized(colour, coarse)
    return planes.typical(small, _bare_skin(small, coarse, proportions), 58)


def evened(colour: Plane, grid: PaintGrid, proportions: Proportions, amount: float) -> Plane:
    """A face is nearly symmetrical, so what differs smoothly between its halves is the lamp."""
    coarse = PaintGrid.of_face(COARSE_PIXELS)
    small = planes.resized(colour, coarse)
    skin = _bare_skin(small, coarse, proportions)
    logs = np.log(small + 0.003)
    both = skin * skin[:, ::-1]
    side = _smooth((logs - logs[:, ::-1]) / 2, both, SIDE_LIGHT_MM / coarse.pixel_mm)
    level = _smooth(((logs - side) @ LUMA)[..., None], skin, SHADING_MM / coarse.pixel_mm)
    level -= np.average(level[..., 0], weights=skin)
    tint = _smooth(logs - side, skin, SIDE_LIGHT_MM / coarse.pixel_mm)
    tint = tint - (tint @ LUMA)[..., None]
    tint -= np.average(tint, (0, 1), np.atleast_3d(skin) + 0 * tint)
    tint *= smoothstep(*MIXED_LIGHT, float(np.average(np.ptp(tint + side, axis=2), weights=skin)))
    lamp = np.clip(
        side + tint + SHADING_REMOVED * np.clip(level, -0.5, 0.7), -MOST_STOPS * np.log(2), MOST_STOPS * np.log(2)
    )
    return np.asarray(colour * np.exp(-amount * planes.resized(lamp, grid)), np.float32)


def _smooth(values: Plane, weights: Plane, pixels: float) -> Plane:
    total = planes.blurred(weights, pixels)
    mean = np.atleast_3d(planes.blurred(values * weights[..., None], pixels)) / (total[..., None] + 1e-9)
    return np.atleast_3d(planes.blurred(planes.filled(mean, np.minimum(total / 0.15, 1)), pixels / 2))


def by_hand(finish: Finish) -> Plane:
    """A gain for each channel, from the fitting tool's sliders."""
    return np.asarray(2**finish.brightness * np.exp(finish.warmth * np.array([0.16, 0, -0.26])), np.float32)


def unsmiled(colour: Plane, grid: PaintGrid, proportions: Proportions) -> Plane:
    """Lightens the folds that a smile cut from nose to mouth. The mesh shows its own when it smiles."""
    (wing_x, wing_y) = proportions.places[AT["left_wing"][1]]
    corner = proportions.anatomy.mouth_corner
    way = (wing_y + 6 - grid.y) / (wing_y + 6 - MOUTH_Y)
    beside = np.abs(grid.x) - (wing_x + 2 + (corner + 9 - wing_x) * np.clip(way, 0, 1) ** 0.7)
    zone = bell(beside, 7) * smoothstep(-0.15, 0.1, way) * smoothstep(1.3, 0.8, way)
    zone *= smoothstep(wing_x, wing_x + 3, np.abs(grid.x))
    near = grid.blur(colour, 0.7) + 0.003
    size = 2 * round(4 / grid.pixel_mm) + 1
    unlined = cv2.morphologyEx(near, cv2.MORPH_CLOSE, cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (size, size)))
    lift = np.clip(grid.blur(np.asarray(unlined, np.float32), 1) / near, 1, FOLD_LIFT)
    return planes.mixed(colour, colour * lift, proportions.smile * zone)


def rolled_off(colour: Plane) -> Plane:
    over = np.maximum(colour - KNEE, 0)
    return np.asarray(colour - over + (1 - KNEE) * np.tanh(over / (1 - KNEE)))
