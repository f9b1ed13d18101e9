"""Finds a face that has neither eyeballs nor a blink, such as a scan, by its shape."""

from collections.abc import Sequence

import cv2
import numpy as np

from stage.face.anatomy import Anatomy
from stage.face.paint.grid import PaintGrid, Plane, mirrored
from stage.face.paint.relief import sculpt
from stage.face.space import EYE_Y, FACE_BOUNDS
from stage.geometry import Floats
from stage.likeness.heads.view import BETWEEN_EYES, FAR_MM, Framing, HeadModel, HeadView
from stage.likeness.planes import blurred
from stage.production.faces.character import Character

SEARCH_PIXELS, HEAD_SHARES = 220, (1, 0.5, 0.27, 0.15)  # of the scene's height, from its top
USUAL_FACINGS = 2  # the others are tried only as a head alone and as a whole figure
MATCHED_BOUNDS = (-42.0, -66.0, 42.0, 50.0)
BRIDGE_MM = 12  # in front of the eyes
LEAST_MATCH, SURE_MATCH = 0.66, 0.72  # three heads scored 0.73 to 0.85, and a row of boxes 0.56


def likeliest_relief(model: HeadModel, facings: Sequence[Floats]) -> tuple[float, Framing]:
    """The best score and its framing, from matching the default face's relief to the scene's at many sizes."""
    pattern = mirrored(sculpt(Anatomy(Character()), PaintGrid.of_face(168).left_half()))
    best = 0.0, Framing(np.eye(3), np.zeros(3))
    grid = PaintGrid((-SEARCH_PIXELS / 2, -SEARCH_PIXELS, SEARCH_PIXELS / 2, 0), (SEARCH_PIXELS, SEARCH_PIXELS))
    for number, facing in enumerate(facings):
        positions = model.scene.positions @ facing.T
        top = positions[:, 1].max()
        height = max(float(np.ptp(positions[:, 1])), 1e-20)
        for share in HEAD_SHARES if number < USUAL_FACINGS else HEAD_SHARES[::3]:
            upper = positions[positions[:, 1] >= top - share * height]
            origin = np.array([np.median(upper[:, 0]), top, upper[:, 2].max()])
            framing = Framing(facing, np.zeros(3)).moved(origin, SEARCH_PIXELS / (share * height), np.zeros(3))
            relief = HeadView(model, framing, grid).relief()
            for scale in np.geomspace(0.42, 1.5, 18).tolist():
                score, place = _match(relief, pattern, scale)
                if score > best[0]:
                    best = score, framing.moved(place + np.array([grid.bounds[0], 0, 0]), 1 / scale, BETWEEN_EYES)
        if best[0] > SURE_MATCH:
            break
    return best


def _match(relief: Plane, pattern: Plane, scale: float) -> tuple[float, Floats]:
    """The score of the match, and the place between the eyes. `scale` is in pixels to the millimetre."""

    def forms(plane: Plane) -> Plane:
        """Slopes, levelled off so that a silhouette or an empty socket counts for no more than the side of a nose."""
        slopes = np.tanh(np.stack([np.gradient(plane, axis=axis) for axis in (0, 1)], 2))
        return blurred(slopes, 2.5 * scale) - blurred(slopes, 12 * scale)

    small = scale * np.asarray(cv2.resize(pattern, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA), np.float32)
    seen = forms(relief)
    sought = forms(small)[PaintGrid(FACE_BOUNDS, small.shape[:2]).window(*MATCHED_BOUNDS).at[1:]]
    # A plain correlation would find a face in the rounding errors of a flat wall.
    energy = float((sought**2).sum())
    energies = np.maximum(cv2.matchTemplate(seen**2, np.ones_like(sought), cv2.TM_CCORR), energy / 2)
    _, score, _, (left, top) = cv2.minMaxLoc(cv2.matchTemplate(seen, sought, cv2.TM_CCORR) / np.sqrt(energy * energies))
    x, y = left + sought.shape[1] / 2, top + (MATCHED_BOUNDS[3] - EYE_Y) * scale
    depth = float(relief[int(y), int(x)])
    return score * (depth > FAR_MM), np.array([x, -y, depth - BRIDGE_MM * scale])
