"""Chooses where in one camera's picture to look for spots."""

import math
from collections.abc import Sequence

from stage.geometry import Lens, Pose
from stage.tracking.cast import Cast
from stage.tracking.spots import Window
from stage.tracking.view_tracker import ViewTracker
from stage.tracking.whereabouts import Whereabouts
from stage.tracking.windows import Windows, joined

MISSING_EVERY_S = 0.1  # between searches of the whole picture, while no camera has some mask
UNSEEN_EVERY_S = 1.0  # while other cameras have it, and say where to look
OPENING_S = 0.1  # for which all of a camera's first frames are searched
WATCHED_S = 1.5  # for so long after a mask is hidden, the place where it should come back is watched in every frame
JUST_SEEN_S = 0.15
MASK_RADII, SPREADS = 2.0, 1.5  # the half-width of that place


class Lookout:
    def __init__(self, lens: Lens, views: Sequence[ViewTracker], cast: Cast) -> None:
        self._lens = lens
        self._views = views
        self._cast = cast
        self._first_t = self._whole_t = math.nan

    def windows(self, t: float) -> Windows:
        if self.is_whole(t):
            return None
        pairs = zip(self._views, self._cast.whereabouts, strict=True)
        return joined(filter(None, (view.near_window(t) or self._where_due(t, view, known) for view, known in pairs)))

    def is_whole(self, t: float) -> bool:
        since_s = t - self._whole_t + 1e-6
        if not (since_s >= 0 and t - self._first_t >= OPENING_S) or self._cast.is_waiting(t):
            return True
        for view, known in zip(self._views, self._cast.whereabouts, strict=True):
            if view.wants_whole_picture(t):
                return True
            every_s = UNSEEN_EVERY_S if abs(t - known.t) < JUST_SEEN_S else MISSING_EVERY_S
            if not view.holds and since_s >= every_s:
                return True
        return False

    def sought(self, t: float, is_whole: bool) -> list[int]:
        """The masks that are worth a search in this frame, if they are missing."""
        return [mask for mask, known in enumerate(self._cast.whereabouts) if is_whole or abs(t - known.t) < WATCHED_S]

    def looked(self, t: float, is_whole: bool) -> None:
        if not t >= self._first_t:
            self._first_t = t
        if is_whole:
            self._whole_t = t

    def _where_due(self, t: float, view: ViewTracker, known: Whereabouts) -> Window | None:
        expected = known.expected(t)
        if expected is None or abs(t - known.t) >= WATCHED_S:
            return None
        place, spread_mm = expected
        local = self._lens.camera_to_lens.apply(place)
        if not view.layout.is_ahead(Pose(position=local)):
            return None
        x, y = self._lens.pixels(place).tolist()
        reach = (MASK_RADII * view.layout.radius_mm + SPREADS * spread_mm) * view.layout.focal_px / local[2]
        width, height = self._lens.size
        window = Window(
            max(int(x - reach), 0), max(int(y - reach), 0), min(int(x + reach), width), min(int(y + reach), height)
        )
        return window if window.left < window.right and window.top < window.bottom else None
