"""Where in a picture each place of face space is."""

import cv2
import numpy as np

from stage.face.paint.grid import PaintGrid, Plane, smoothstep
from stage.face.space import MOUTH_Y
from stage.geometry import Floats, Image
from stage.likeness import planes
from stage.likeness.points import AT, CHIN, FOREHEAD, SIDES, lids, lip_lines, outline
from stage.likeness.proportions import Proportions

LOOSE = ("left_brow", "right_brow", "nose", "left_wing", "right_wing", "left_cheek", "right_cheek")
LID_COLUMNS = 9
LIP_COLUMNS = 13
OUTLINE_POINTS = 29
TEETH_MARGIN_MM = 0.7  # parted lips are cut this far short of their edges
OVERLAP_MM = 30
HAIR_REACH, HAIR_KEPT = 0.7, 0.62  # above the outline the head is drawn in, to bring its hair onto the mask
Pairs = list[tuple[Floats, Floats]]  # places in face space, and the same in the picture


class Warp:
    """Parted lips are shut by two maps, one for each side of the seam, so that the teeth between are never read."""

    def __init__(self, points: Floats, proportions: Proportions) -> None:
        self._anatomy = proportions.anatomy
        places = proportions.places
        self.pixels_a_mm = pixels_a_mm(points, places)
        loose = np.concatenate([AT[name] for name in LOOSE])
        crown = AT["outline"][[-2, -1, 0, 1, 2]]
        rays = [(each[crown] - each[AT["nose"][0]]) * HAIR_REACH for each in (places, points)]
        pairs = [
            (places[loose], points[loose]),
            (outline(places, OUTLINE_POINTS)[1:], outline(points, OUTLINE_POINTS)[1:]),
            (places[crown] + HAIR_KEPT * rays[0], points[crown] + rays[1]),
            *self._lids(points),
        ]
        lips = self._lips(points)
        self._upper, self._lower = (
            planes.spline(*map(np.concatenate, zip(*pairs, *lip, strict=True))) for lip in (lips[:2], lips[2:])
        )

    def _lids(self, points: Floats) -> Pairs:
        pairs = []
        for side, sign in SIDES:
            upper, lower = lids(points, side, LID_COLUMNS)
            x, y, _ = self._anatomy.lids(_along(upper))
            pairs.append((np.column_stack([sign * x, y]), upper))
            x, _, y = self._anatomy.lids(_along(lower)[1:-1])
            pairs.append((np.column_stack([sign * x, y]), lower[1:-1]))
        return pairs

    def _lips(self, points: Floats) -> Pairs:
        top, over, under, bottom = lip_lines(points, LIP_COLUMNS)
        gaps_mm = np.linalg.norm(under - over, axis=1, keepdims=True) / self.pixels_a_mm
        margin = (under - over) * np.minimum(TEETH_MARGIN_MM / (gaps_mm + 1e-9), 0.5)
        pairs = []
        for line, edge in ((top, 0), (over - margin, 1), (under + margin, 1), (bottom, 2)):
            x = self._anatomy.mouth_corner * _along(line)
            kept = slice(None) if edge == 1 else slice(1, -1)
            pairs.append((np.column_stack([x, self._anatomy.lips(x)[edge]])[kept], line[kept]))
        return pairs

    def __call__(self, places: Floats) -> Floats:
        share = self._upper_share(*places.T)[:, None]
        return np.asarray(share * self._upper(places) + (1 - share) * self._lower(places))

    def read(self, photo: Image, grid: PaintGrid) -> tuple[Plane, Plane]:
        left, bottom, right, top = grid.bounds
        above = grid.window(left, MOUTH_Y - OVERLAP_MM, right, top)
        below = grid.window(left, bottom, right, MOUTH_Y + OVERLAP_MM)
        upper, lower = np.zeros((2, *grid.shape, 2), np.float32)
        upper[above.at[1:]] = planes.over_grid(self._upper, above)
        lower[below.at[1:]] = planes.over_grid(self._lower, below)
        pixels = planes.mixed(lower, upper, self._upper_share(grid.x, grid.y))
        return read_photo(photo, pixels, self.pixels_a_mm * grid.pixel_mm)

    def _upper_share(self, x: Plane, y: Plane) -> Plane:
        reach = np.clip(0.8 * (np.abs(x) - self._anatomy.mouth_corner), 1e-3, OVERLAP_MM - 2)
        return smoothstep(-reach, reach, y - self._anatomy.lips(x)[1]).astype(np.float32)


def pixels_a_mm(points: Floats, places: Floats) -> float:
    """From the height of the face, which a turn of the head does not change."""
    return float(np.linalg.norm(points[FOREHEAD] - points[CHIN]) / np.linalg.norm(places[FOREHEAD] - places[CHIN]))


def read_photo(photo: Image, pixels: Plane, reduction: float) -> tuple[Plane, Plane]:
    """The picture at these pixels as linear light, and where it has anything to show."""
    within = np.minimum(pixels, np.subtract(photo.shape[1::-1], 1) - pixels).min(2) > 0
    if reduction > 1.2:
        size = np.ceil(np.divide(photo.shape[1::-1], reduction))
        pixels = (pixels + 0.5) * size / photo.shape[1::-1] - 0.5
        photo = np.asarray(cv2.resize(photo, size.astype(int).tolist(), interpolation=cv2.INTER_AREA), np.uint8)
    taken = np.clip(planes.sampled(np.dstack([planes.linear(photo), photo[..., 3] / np.float32(255)]), pixels), 0, 1)
    return taken[..., :3], taken[..., 3] * within


def _along(line: Floats) -> Floats:
    """How far each point is along the chord, from -1 to 1."""
    chord = line[-1] - line[0]
    return np.asarray(2 * np.maximum.accumulate(np.clip((line - line[0]) @ chord / max(chord @ chord, 1e-9), 0, 1)) - 1)
