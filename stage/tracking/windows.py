"""Several windows in one picture."""

from collections.abc import Iterable, Sequence

import numpy as np

from stage.geometry import Image
from stage.tracking.finder import SCALES, SpotFinder
from stage.tracking.spots import Spots, Window

Windows = tuple[Window, ...] | None  # no two overlap; None is the whole picture


def joined(windows: Iterable[Window]) -> tuple[Window, ...]:
    """Windows that overlap become one, so that no spot is found twice or cut in half."""
    apart: list[Window] = []
    for window in windows:
        while touching := [other for other in apart if _touch(window, other)]:
            apart = [other for other in apart if other not in touching]
            window = enclosing([window, *touching])
        apart.append(window)
    return tuple(sorted(apart))


def enclosing(windows: Sequence[Window]) -> Window:
    lefts, tops, rights, bottoms = zip(*windows, strict=True)
    return Window(min(lefts), min(tops), max(rights), max(bottoms))


def find_spots(finder: SpotFinder, picture: Image, windows: Windows) -> Spots:
    if windows is None:
        return finder.find(picture)
    found = [finder.find(picture, window) for window in windows]
    if len(found) == 1:
        return found[0]
    return Spots(np.concatenate([spots.array for spots in found])) if found else Spots()


def _touch(a: Window, b: Window) -> bool:
    gap = SCALES[-1]  # the finder moves a window's left and top edges out by less than this
    return a.left < b.right + gap and b.left < a.right + gap and a.top < b.bottom + gap and b.top < a.bottom + gap
