"""Finds the face in a scene of any size and facing: by a pair of eyeballs, or else by the shape of a face."""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from stage.errors import FileError, Problem
from stage.face.anatomy import Anatomy
from stage.face.paint.relief import sculpt
from stage.face.paint.sheet import Plane, Sheet, mirrored
from stage.face.space import EYE_X, EYE_Y, FACE_BOUNDS
from stage.geometry import Floats, rotation_matrix
from stage.likeness.heads.view import FAR_MM, Framing, Model, View
from stage.likeness.planes import blurred
from stage.production.character import Character

HEAD_BOUNDS = (-108.0, -140.0, 108.0, 160.0)
BETWEEN_EYES = np.array([0, EYE_Y, 0])
# glTF faces +z and the first VRM -z. The others are what a wrong export setting gives.
FACINGS = [
    np.round(rotation_matrix(np.multiply(turn, np.pi / 2)))
    for turn in ((0, 0, 0), (0, 2, 0), (0, 1, 0), (0, -1, 0), (-1, 0, 0), (1, 0, 0))
]
EYE_WIDTHS = (0.14, 0.85)  # of the distance between them
MOST_PIECES, MOST_PAIRS = 600, 10
SOCKET_MM, LEAST_OPENING_MM2, LARGEST_EYE_MM = 3.0, 40, 60
SEARCH_PIXELS, HEAD_SHARES = 220, (1, 0.5, 0.27, 0.15)  # of the scene's height, from its top
MATCHED_BOUNDS, LEAST_MATCH = (-42.0, -66.0, 42.0, 50.0), 0.66


@dataclass(frozen=True, eq=False)
class Sighting:
    view: View
    skin: NDArray[np.bool_]  # which of the view's fragments
    openings: list[NDArray[np.bool_]]  # the left eye's and the right's; none where the eyes are carved or painted


def find_face(model: Model, pixel_mm: float) -> Sighting:
    coarse, fine = Sheet.over(HEAD_BOUNDS, 1.2), Sheet.over(HEAD_BOUNDS, pixel_mm)
    for framing in _eye_pairs(model):
        if _sight(View(model, framing, coarse)).openings:
            return _sight(View(model, framing, fine))
    score, framing = _likeliest_relief(model)
    if score < LEAST_MATCH:
        cause = "it has neither a pair of eyes in their sockets, nor the shape of a nose and mouth"
        raise FileError(Problem(model.scene.source, None, f"no face was found: {cause}; fit a picture of it instead"))
    return _sight(View(model, framing, fine))


def _eye_pairs(model: Model) -> Iterator[Framing]:
    """Pieces that are each other's reflection and about the size of eyes, highest first."""
    for facing in FACINGS:
        boxes = model.boxes @ facing.T
        centres, sizes = boxes.mean(1), np.abs(boxes[:, 1] - boxes[:, 0])
        rounded = np.flatnonzero((sizes[:, 1] > 0.3 * sizes[:, 0]) & (sizes[:, 1] < 1.8 * sizes[:, 0]))
        rounded = rounded[np.argsort(-np.bincount(model.pieces)[rounded], kind="stable")[:MOST_PIECES]]
        centres, sizes = centres[rounded], sizes[rounded]
        apart = centres[:, None] - centres
        span = apart[..., 0]
        alike = (np.abs(apart[..., 1:]).max(2) < 0.06 * span) & (np.abs(sizes[:, None] - sizes).max(2) < 0.08 * span)
        lefts, rights = np.nonzero(alike & (sizes[:, 0] > EYE_WIDTHS[0] * span) & (sizes[:, 0] < EYE_WIDTHS[1] * span))
        for n in np.argsort(-centres[lefts, 1], kind="stable")[:MOST_PAIRS]:
            middle = (centres[lefts[n]] + centres[rights[n]] + (0, 0, sizes[lefts[n], 2])) / 2
            yield Framing(facing, np.zeros(3)).moved(middle, 2 * EYE_X / span[lefts[n], rights[n]], BETWEEN_EYES)


def _sight(view: View) -> Sighting:
    sheet = view.sheet
    front = view.foremost()
    cheeks = ((np.abs(sheet.x) < 45) & (sheet.y < 2) & (sheet.y > -30)).ravel()[view.fragments.pixels[front]]
    skin = view.pieces == np.bincount(view.pieces[front[cheeks]], minlength=1).argmax()
    relief = view.relief(skin)
    if np.mean(np.abs(relief[(np.abs(sheet.x) < 40) & (sheet.y < 2) & (sheet.y > -30)]) < 45) < 0.9:
        return Sighting(view, skin, [])  # the back of the head, or no head
    across = relief[(sheet.y[:, 0] < 2) & (sheet.y[:, 0] > -20)].mean(0)
    if across[np.abs(sheet.x[0]) < 8].mean() < across[np.abs(np.abs(sheet.x[0]) - 42) < 4].mean():
        return Sighting(view, skin, [])  # a hollow face, seen from behind
    size = 2 * round(18 / sheet.pixel_mm) + 1
    sockets = (ndimage.grey_closing(relief, (size, 1)) - relief > SOCKET_MM) & (relief < -2 * SOCKET_MM)
    small = (np.ptp(view.framing.apply(view.model.boxes), axis=1).max(1) < LARGEST_EYE_MM)[view.pieces] & ~skin
    openings = [_opening(view, relief, sockets, small, side) for side in (1, -1)]
    found = all(each.sum() * sheet.pixel_mm**2 > LEAST_OPENING_MM2 for each in openings)
    return Sighting(view, skin, openings if found else [])


def _opening(
    view: View, relief: Plane, sockets: NDArray[np.bool_], small: NDArray[np.bool_], side: int
) -> NDArray[np.bool_]:
    """What shows of the pieces that fill a socket. Lashes and brows cover too little of it to count."""
    sheet, pixels = view.sheet, view.fragments.pixels
    middle = (np.hypot((sheet.x - side * EYE_X) / 11, (sheet.y - EYE_Y) / 9) < 1) & sockets
    bare = small & (view.depths > relief.ravel()[pixels])
    inside = bare & middle.ravel()[pixels]
    covered = np.bincount(
        np.unique(view.pieces[inside] * relief.size + pixels[inside]) // relief.size, minlength=len(view.model.boxes)
    )
    chosen = view.foremost(bare & (covered > 0.6 * max(covered.max(), 1))[view.pieces])
    blobs = ndimage.label(view.plane(chosen, np.ones(len(chosen))))[0]
    blob = np.bincount(blobs[middle], minlength=2)[1:].argmax() + 1
    opening = ndimage.binary_fill_holes(blobs == blob)
    surround = ndimage.binary_dilation(opening, iterations=max(round(2.5 / sheet.pixel_mm), 1)) & ~opening
    sunk = middle.any() and opening.any() and np.median(relief[middle]) < np.median(relief[surround]) - SOCKET_MM
    return np.asarray(opening & (sunk and np.mean(relief[surround] > -40) > 0.8))


def _likeliest_relief(model: Model) -> tuple[float, Framing]:
    """Our own sculpt is slid over the scene's relief at every size."""
    pattern = mirrored(sculpt(Anatomy(Character()), Sheet.of_face(168).left_half()))
    best = 0.0, Framing(np.eye(3), np.zeros(3))
    sheet = Sheet((-SEARCH_PIXELS / 2, -SEARCH_PIXELS, SEARCH_PIXELS / 2, 0), (SEARCH_PIXELS, SEARCH_PIXELS))
    for facing in FACINGS:
        positions = model.scene.positions @ facing.T
        top, height = positions[:, 1].max(), max(float(np.ptp(positions[:, 1])), 1e-20)
        for share in HEAD_SHARES:
            upper = positions[positions[:, 1] >= top - share * height]
            origin = np.array([np.median(upper[:, 0]), top, upper[:, 2].max()])
            framing = Framing(facing, np.zeros(3)).moved(origin, SEARCH_PIXELS / (share * height), np.zeros(3))
            relief = View(model, framing, sheet).relief()
            for scale in np.geomspace(0.42, 1.5, 18).tolist():
                score, place = _match(relief, pattern, scale)
                if score > best[0]:
                    best = score, framing.moved(place + np.array([sheet.bounds[0], 0, 0]), 1 / scale, BETWEEN_EYES)
        if best[0] > LEAST_MATCH + 0.1:
            break
    return best


def _match(relief: Plane, pattern: Plane, scale: float) -> tuple[float, Floats]:
    """The likeness, and the place between the eyes. `scale` is in pixels to the millimetre."""

    def forms(plane: Plane) -> Plane:
        """Slopes, levelled off so that a silhouette or an empty socket counts for no more than the side of a nose."""
        slopes = np.tanh(np.stack([np.gradient(plane, axis=axis) for axis in (0, 1)], 2))
        return blurred(slopes, 2.5 * scale) - blurred(slopes, 12 * scale)

    small = scale * np.asarray(cv2.resize(pattern, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA), np.float32)
    seen, sought = forms(relief), forms(small)[Sheet(FACE_BOUNDS, small.shape[:2]).window(*MATCHED_BOUNDS).at[1:]]
    # A plain correlation would find a face in the rounding errors of a flat wall.
    energy = float((sought**2).sum())
    energies = np.maximum(cv2.matchTemplate(seen**2, np.ones_like(sought), cv2.TM_CCORR), energy / 2)
    _, score, _, (left, top) = cv2.minMaxLoc(cv2.matchTemplate(seen, sought, cv2.TM_CCORR) / np.sqrt(energy * energies))
    x, y = left + sought.shape[1] / 2, top + (MATCHED_BOUNDS[3] - EYE_Y) * scale
    depth = float(relief[int(y), int(x + EYE_X * scale)])
    return score * (depth > FAR_MM), np.array([x, -y, depth])
