"""Front views of the face as pictures, singly and on contact sheets."""

import dataclasses
from collections.abc import Sequence

import cv2
import numpy as np

from stage.face import FACE_ANCHORS, FACE_BOUNDS, Repertoire, Visage
from stage.face.paint.grid import PaintGrid
from stage.geometry import Image
from stage.projection.face_pass import FacePass
from stage.vocabulary import TARGETS_FACE

TARGET_RADIUS_MM = 3
OVAL_MM, FEATHER_MM = (78, 110), 4  # about the built-in mask's half width and half height
CAPTION_PIXELS = 26


def portraits(repertoire: Repertoire, visages: Sequence[Visage], width: int) -> list[Image]:
    """The whole of FACE_BOUNDS for each visage. Only the characters that appear are painted."""
    shown = {name: each for name, each in repertoire.characters.items() if any(name in v.faces for v in visages)}
    grid = PaintGrid(FACE_BOUNDS, (PaintGrid.of_face(width).shape[0], width))
    face_pass = FacePass(dataclasses.replace(repertoire, characters=shown), (width, grid.shape[0]))
    discs = sum(grid.edge(TARGET_RADIUS_MM - np.hypot(grid.x - x, grid.y - y)) for x, y in FACE_ANCHORS)
    return [
        np.asarray(
            face_pass.draw(visage).read() + np.atleast_3d(255 * visage.faces.get(TARGETS_FACE, 0) * discs), np.uint8
        )
        for visage in visages
    ]


def on_mask(portrait: Image) -> Image:
    """Only what falls on an oval mask, which is all that an audience sees."""
    grid = PaintGrid(FACE_BOUNDS, portrait.shape[:2])
    inside_mm = (1 - np.hypot(grid.x / OVAL_MM[0], grid.y / OVAL_MM[1])) * OVAL_MM[0]
    return np.asarray(portrait * grid.edge(inside_mm - FEATHER_MM / 2, FEATHER_MM / 2)[..., None], np.uint8)


def contact_sheet(pictures: Sequence[Image], captions: Sequence[str], columns: int) -> Image:
    height, width = pictures[0].shape[:2]
    cell = height + CAPTION_PIXELS
    sheet = np.zeros((-(-len(pictures) // columns) * cell, columns * width, 3), np.uint8)
    font = cv2.FontFace("sans")
    for number, (picture, caption) in enumerate(zip(pictures, captions, strict=True)):
        top, left = number // columns * cell, number % columns * width
        sheet[top : top + height, left : left + width] = on_mask(picture)
        length = cv2.getTextSize((0, 0), caption, (0, 0), font, 14)[2]
        cv2.putText(sheet, caption, (left + (width - length) // 2, top + height + 12), (190, 190, 190), font, 14)
    return sheet
