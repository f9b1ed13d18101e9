"""Where in a picture each place of face space is."""

import cv2
import numpy as np

from stage.face.paint.sheet import Plane, Sheet, smoothstep
from stage.face.space import FACE_BOUNDS, MOUTH_Y
from stage.geometry import Floats, Image, unit
from stage.likeness import planes
from stage.likeness.points import AT, SIDES, lids, lip_lines, outline, seen_from
from stage.likeness.proportions import Proportions
from stage.production.fit import Side

LOOSE = ("left_brow", "right_brow", "nose", "left_wing", "right_wing", "left_cheek", "right_cheek")
LID_COLUMNS, LIP_COLUMNS = 9, 13
TEETH_MARGIN_MM = 0.7  # parted lips are cut this far short of their edges
OVERLAP_MM = 30
HAIR_REACH, HAIR_KEPT = 0.7, 0.62  # above the outline the head is drawn in, to bring its hair onto the mask


class Warp:
    """Parted lips are shut by two maps, one for each side of the seam, so that the teeth between are never read."""

    def __init__(self, points: Floats, proportions: Proportions, side: Side = "front") -> None:
        anatomy, places, seen = proportions.anatomy, proportions.places, seen_from(side)
        self._anatomy, toward = anatomy, dict(SIDES).get(side, 0)
        loose = [n for name in LOOSE for n in AT[name] if seen[n]]
        rim = AT["outline"][seen[AT["outline"]]]
        pairs = [(places[loose], points[loose])]
        pairs.append((places[rim], points[rim]) if toward else (outline(places, 29)[1:], outline(points, 29)[1:]))
        if not toward:
            crown, bridge = AT["outline"][[-2, -1, 0, 1, 2]], AT["nose"][0]
            rays = [(each[crown] - each[bridge]) * HAIR_REACH for each in (places, points)]
            pairs.append((places[crown] + HAIR_KEPT * rays[0], points[crown] + rays[1]))
        for name, sign in SIDES:
            if sign != -toward:
                for number, lid in enumerate(lids(points, name, LID_COLUMNS)):
                    x, *edges = anatomy.lids(2 * _along(lid) - 1)
                    pairs.append(
                        (
                            np.column_stack([sign * x, edges[number]])[number : LID_COLUMNS - number],
                            lid[number : LID_COLUMNS - number],
                        )
                    )
        self.pixels_a_mm = float(
            np.ptp(points[AT["outline"]][[0, 7]], axis=0)
            @ np.abs(unit(points[AT["outline"][0]] - points[AT["outline"][7]]))
            / np.ptp(places[AT["outline"], 1])
        )

        top, over, under, bottom = lip_lines(_reflected(points, toward) if toward else points, LIP_COLUMNS)
        gap = under - over
        margin = (
            gap * np.minimum(TEETH_MARGIN_MM * self.pixels_a_mm / (np.linalg.norm(gap, axis=1) + 1e-9), 0.5)[:, None]
        )
        lines = []
        for line, edge in ((top, 0), (over - margin, 1), (under + margin, 1), (bottom, 2)):
            x = anatomy.mouth_corner * (2 * _along(line) - 1)
            kept = x * toward >= -1e-6
            kept[[0, -1]] &= edge == 1
            lines.append((np.column_stack([x, anatomy.lips(x)[edge]])[kept], line[kept]))
        self._upper, self._lower = (
            planes.spline(*map(np.concatenate, zip(*pairs, *lip, strict=True))) for lip in (lines[:2], lines[2:])
        )

    def __call__(self, places: Floats) -> Floats:
        share = self._upper_share(*places.T)[:, None]
        return np.asarray(share * self._upper(places) + (1 - share) * self._lower(places))

    def read(self, photo: Image, sheet: Sheet) -> tuple[Plane, Plane]:
        """The picture in face space as linear light, and where it has anything to show."""
        left, bottom, right, top = FACE_BOUNDS
        above = sheet.window(left, MOUTH_Y - OVERLAP_MM, right, top)
        below = sheet.window(left, bottom, right, MOUTH_Y + OVERLAP_MM)
        upper, lower = np.zeros((2, *sheet.shape, 2), np.float32)
        upper[above.at[1:]], lower[below.at[1:]] = (
            planes.over_sheet(self._upper, above),
            planes.over_sheet(self._lower, below),
        )
        pixels = planes.mixed(lower, upper, self._upper_share(sheet.x, sheet.y))
        within = np.minimum(pixels, np.subtract(photo.shape[1::-1], 1) - pixels).min(2) > 0
        picture = np.dstack([planes.linear(photo), photo[..., 3] / np.float32(255)])
        if (shrink := self.pixels_a_mm * sheet.pixel_mm) > 1:
            picture = planes.blurred(picture, 0.45 * np.sqrt(shrink**2 - 1))
        taken = np.maximum(planes.sampled(picture, pixels, cv2.INTER_CUBIC), 0)
        return taken[..., :3], np.minimum(taken[..., 3], 1) * within

    def _upper_share(self, x: Plane, y: Plane) -> Plane:
        reach = np.clip(0.8 * (np.abs(x) - self._anatomy.mouth_corner), 1e-3, OVERLAP_MM - 2)
        return smoothstep(-reach, reach, y - self._anatomy.lips(x)[1]).astype(np.float32)


def _along(line: Floats) -> Floats:
    """How far each point is along the chord, from 0 to 1."""
    chord = line[-1] - line[0]
    return np.asarray(np.maximum.accumulate(np.clip((line - line[0]) @ chord / max(chord @ chord, 1e-9), 0, 1)))


def _reflected(points: Floats, toward: int) -> Floats:
    """The lips' hidden half, made up from the seen one so that their curves can be drawn."""
    points = points.copy()
    lips, axis = AT["lips"], unit(points[AT["outline"][7]] - points[AT["outline"][0]])
    rows = [(lips[[0, 1, 2]], lips[[6, 5, 4]], lips[3]), (lips[[9]], lips[[7]], lips[8])]
    rows += [(AT[name][:1], AT[name][2:], AT[name][1]) for name in ("upper_gap", "lower_gap")]
    for right, left, middle in rows:
        near, far = (left, right) if toward > 0 else (right, left)
        offsets = points[near] - points[middle]
        points[far] = points[middle] - offsets + 2 * (offsets @ axis)[:, None] * axis
    return points
