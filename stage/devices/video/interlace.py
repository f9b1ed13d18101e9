"""Splits interlaced frames, whose even and odd rows were exposed at different times, into their two fields.

The pictures decide, because files are flagged wrongly both ways.
"""

import cv2
import numpy as np

from stage.geometry import Image

TOOTH_LEVELS = 20  # by which a row of a comb is brighter than the rows above and below it
FEWEST_TEETH = 4
OVER_NOISE = 4  # noise makes as many teeth across the picture as down it
VOTES_NEEDED = 3  # combed frames that agree on which field is the earlier
LOOK_EVERY, CLOSE_LOOK_FRAMES = 8, 30  # frames between looks; and how many are all looked at, after a combed one
BLUR_PX = 15  # so that a fast spot still overlaps itself in the next field
CLEARLY = 1.2


class Deinterlacer:
    """Give it every frame, in order. Nothing tells interlacing from a whole frame until something moves."""

    def __init__(self) -> None:
        self._votes = 0  # above zero: the even rows are the earlier
        self._frames = self._look_closely_until = 0
        self._before: Image | None = None

    @property
    def found(self) -> bool:
        return abs(self._votes) >= VOTES_NEEDED

    def fields(self, picture: Image, flagged: bool = False) -> list[Image]:
        """The frame itself; or its fields, the earlier first, each at the frame's size."""
        before = self._before
        self._before = picture
        self._frames += 1
        due = flagged or self._frames % LOOK_EVERY == 0 or self._frames < self._look_closely_until
        if due and not self.found and before is not None and _is_combed(picture, before):
            self._votes += _earlier_field(picture, before)
            self._look_closely_until = self._frames + CLOSE_LOOK_FRAMES
        if not self.found:
            return [picture]
        return [_field(picture, first_row) for first_row in ((0, 1) if self._votes > 0 else (1, 0))]


def _is_combed(picture: Image, before: Image) -> bool:
    if min(picture.shape) < 8:
        return False
    teeth = _teeth(picture)
    if cv2.countNonZero(teeth) < FEWEST_TEETH:
        return False
    moved = cv2.absdiff(picture, before)[1:-3] > TOOTH_LEVELS  # a striped costume or a blind is no comb
    across = cv2.countNonZero(_teeth(np.ascontiguousarray(picture.T)))
    return bool(np.count_nonzero(teeth[moved]) >= FEWEST_TEETH + OVER_NOISE * across)


def _teeth(picture: Image) -> Image:
    """Above zero where a pixel outshines those above and below it, and so does the pixel two rows down."""
    ridges = cv2.subtract(picture[1:-1], cv2.max(picture[:-2], picture[2:]))
    return np.asarray(cv2.threshold(cv2.min(ridges[:-2], ridges[2:]), TOOTH_LEVELS, 1, cv2.THRESH_BINARY)[1], np.uint8)


def _earlier_field(picture: Image, before: Image) -> int:
    """1 for the even rows, -1 for the odd, 0 if it is unclear. A frame's earlier field follows the last one's later."""
    even, odd, even_before, odd_before = (
        cv2.blur(_field(frame, first_row).astype(np.float32), (BLUR_PX, BLUR_PX))
        for frame in (picture, before)
        for first_row in (0, 1)
    )
    if_even = cv2.norm(even, odd_before)
    if_odd = cv2.norm(odd, even_before)
    return int(if_odd > CLEARLY * if_even) - int(if_even > CLEARLY * if_odd)


def _field(picture: Image, first_row: int) -> Image:
    """Its rows stay in their places, so that the camera's calibration holds."""
    rows = picture[first_row::2]
    whole = np.empty_like(picture)
    whole[0] = rows[0]
    whole[-1] = rows[-1]
    whole[first_row::2] = rows
    whole[first_row + 1 : -1 : 2] = cv2.addWeighted(rows[:-1], 0.5, rows[1:], 0.5, 0)
    return whole
