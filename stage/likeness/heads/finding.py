"""Finds the face in a scene of any size and facing: by a pair of eyeballs, by its blink, or else by its shape."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from stage.errors import FileError, Problem
from stage.face.paint.grid import PaintGrid, Plane
from stage.face.space import EYE_X, EYE_Y
from stage.geometry import rotation_matrix
from stage.likeness.heads.matching import LEAST_MATCH, likeliest_relief
from stage.likeness.heads.view import BETWEEN_EYES, Framing, HeadModel, HeadView
from stage.likeness.planes import Region

HEAD_BOUNDS = (-108.0, -140.0, 108.0, 160.0)
# glTF faces +z and the first VRM -z. The others are what a wrong export setting gives.
FACINGS = [
    np.round(rotation_matrix(np.multiply(turn, np.pi / 2)))
    for turn in ((0, 0, 0), (0, 2, 0), (0, 1, 0), (0, -1, 0), (-1, 0, 0), (1, 0, 0))
]
EYE_WIDTHS = (0.14, 0.85)  # of the distance between them
MOST_PIECES, MOST_PAIRS = 600, (20, 20, 4, 4, 4, 4)  # for each facing
SOCKET_MM = 3.0
LEAST_OPENING_MM2 = 40
LARGEST_EYE_MM = 60
NEAR_EYE_MM = 14


@dataclass(frozen=True, eq=False)
class FoundFace:
    view: HeadView
    skin: Region  # which of the view's fragments
    openings: list[Region]  # the left eye's and the right's; none where the eyes are carved or painted


def find_face(model: HeadModel, pixel_mm: float, blinking: Plane) -> FoundFace:
    """`blinking` is how far each vertex moves in a blink, if the head has one."""
    coarse, fine = PaintGrid.over(HEAD_BOUNDS, 1.2), PaintGrid.over(HEAD_BOUNDS, pixel_mm)
    for framings, sockets in ((_eye_pairs(model), True), (_lid_pairs(model, blinking), False)):
        for framing in framings:
            rough = _face_in(HeadView(model, framing, coarse))
            if rough is None or (sockets and not rough.openings):
                continue
            if found := _face_in(HeadView(model, framing, fine)):
                return found
    score, framing = likeliest_relief(model, FACINGS)
    if score >= LEAST_MATCH and (found := _face_in(HeadView(model, framing, fine))):
        return found
    cause = "it has no pair of eyes in sockets, no blink, and nothing shaped like a nose and mouth"
    raise FileError(Problem(model.scene.source, None, f"no face was found: {cause}; fit a picture of it instead"))


def _eye_pairs(model: HeadModel) -> Iterator[Framing]:
    """Pieces that are each other's reflection and about the size of eyes: balls first, and then the highest."""
    for facing, most in zip(FACINGS, MOST_PAIRS, strict=True):
        boxes = model.boxes @ facing.T
        centres, sizes = boxes.mean(1), np.abs(boxes[:, 1] - boxes[:, 0])
        rounded = np.flatnonzero((sizes[:, 1] > 0.3 * sizes[:, 0]) & (sizes[:, 1] < 1.8 * sizes[:, 0]))
        rounded = rounded[np.argsort(-np.bincount(model.pieces)[rounded], kind="stable")[:MOST_PIECES]]
        centres, sizes = centres[rounded], sizes[rounded]
        apart = centres[:, None] - centres
        span = apart[..., 0]
        alike = (np.abs(apart[..., 1:]).max(2) < 0.06 * span) & (np.abs(sizes[:, None] - sizes).max(2) < 0.08 * span)
        lefts, rights = np.nonzero(alike & (sizes[:, 0] > EYE_WIDTHS[0] * span) & (sizes[:, 0] < EYE_WIDTHS[1] * span))
        oblong = np.abs(sizes[:, 1] - sizes[:, 0]) > 0.1 * sizes[:, 0]
        for n in np.lexsort((-centres[lefts, 1], oblong[lefts]))[:most]:
            middle = (centres[lefts[n]] + centres[rights[n]] + (0, 0, sizes[lefts[n], 2])) / 2
            yield Framing(facing, np.zeros(3)).moved(middle, 2 * EYE_X / span[lefts[n], rights[n]], BETWEEN_EYES)


def _lid_pairs(model: HeadModel, blinking: Plane) -> Iterator[Framing]:
    """The lids' edges move furthest, and lie a little above the pupils."""
    for facing in FACINGS if 0 < blinking.max() < np.inf else ():
        lids = model.scene.positions[blinking > blinking.max() / 3] @ facing.T
        middle = (lids.min(0) + lids.max(0)) / 2
        half = np.abs(lids[:, 0] - middle[0]).mean()
        if half > np.ptp(lids[:, 1:], axis=0).max() / 2:
            yield Framing(facing, np.zeros(3)).moved(middle, EYE_X / half, BETWEEN_EYES + np.array([0, 3, 0]))


def _face_in(view: HeadView) -> FoundFace | None:
    """None for the back of a head, a hollow face seen from behind, and much that is no head at all."""
    grid = view.grid
    front = view.foremost()
    shells = view.model.shells[view.fragments.triangles]
    rows = (grid.y < 2) & (grid.y > -24)
    x = np.abs(grid.x)
    cheeks = front[(rows & (x < 45)).ravel()[view.fragments.pixels[front]]]
    boxes = view.framing.apply(view.model.boxes)
    by_an_eye = np.hypot(np.abs(boxes[..., 0].mean(1)) - EYE_X, boxes[..., 1].mean(1) - EYE_Y) < NEAR_EYE_MM
    eyelike = ((np.ptp(boxes, axis=1).max(1) < LARGEST_EYE_MM) & by_an_eye)[view.pieces]
    shares = np.bincount(shells[cheeks], minlength=len(view.model.boxes))
    skin = (shares > 0.25 * len(cheeks))[shells] & ~eyelike  # the face may be two halves that were never joined
    relief = view.relief(skin)
    if np.mean(np.abs(relief[rows & (x < 40)]) < 45) < 0.9:
        return None
    if relief[rows & (x < 8)].mean() < np.median(relief[rows & (np.abs(x - 42) < 4)]):
        return None
    sockets = (ndimage.black_tophat(relief, (2 * round(18 / grid.pixel_mm) + 1, 1)) > SOCKET_MM) & (
        relief < -2 * SOCKET_MM
    )
    openings = [_opening(view, relief, sockets, eyelike, side) for side in (1, -1)]
    has_eyes = all(each.sum() * grid.pixel_mm**2 > LEAST_OPENING_MM2 for each in openings)
    return FoundFace(view, skin, openings if has_eyes else [])


def _opening(view: HeadView, relief: Plane, sockets: Region, small: Region, side: int) -> Region:
    """What shows of the pieces that fill a socket. Lashes and brows cover too little of it to count."""
    grid = view.grid
    pixels = view.fragments.pixels
    middle = (np.hypot((grid.x - side * EYE_X) / 11, (grid.y - EYE_Y) / 9) < 1) & sockets
    bare = small & (view.depths > relief.ravel()[pixels])
    inside = bare & middle.ravel()[pixels]
    covered = np.bincount(
        np.unique(view.pieces[inside] * relief.size + pixels[inside]) // relief.size, minlength=len(view.model.boxes)
    )
    chosen = view.foremost(bare & (covered > 0.6 * max(covered.max(), 1))[view.pieces])
    blobs = ndimage.label(view.plane(chosen, np.ones(len(chosen))))[0]
    blob = np.bincount(blobs[middle], minlength=2)[1:].argmax() + 1
    opening = ndimage.binary_fill_holes(blobs == blob)
    surround = ndimage.binary_dilation(opening, iterations=max(round(2.5 / grid.pixel_mm), 1)) & ~opening
    sunk = middle.any() and opening.any() and np.median(relief[middle]) < np.median(relief[surround]) - SOCKET_MM
    return np.asarray(opening & (sunk and np.mean(relief[surround] > -40) > 0.8))
