"""Chooses the camera's exposure as the lights change, and tells when lamps are drowning the LEDs."""

import math
import statistics
from dataclasses import dataclass

import cv2
import numpy as np

from stage.geometry import Image
from stage.tracking.brightness import Levels
from stage.tracking.shrinking import blocks

SHORTEST_MS = 0.1
LONGEST_MS = 8.0  # a head at 1 m/s smears an LED by 8 mm, which is still less than the gap to the next
LONGEST_SHARE = 0.8  # of a frame: beyond it, cameras lower their rate
# In grey levels. A rise aims below every reason for a fall, so that one never brings on the other.
DIM_CORE, RAISED_CORE, LOWERED_CORE, BLOOMING_CORE = 175, 245, 330, 560
GOOD_SURROUND, BRIGHT_SURROUND = 120, 160
GREATEST_STEP, LEAST_RISE = 2.0, 1.2
SETTLE_S, SETTLE_FRAMES = 0.15, 6  # a camera takes up to five frames to obey
READINGS = 3
LOST_S, TRIAL_S = 0.7, 0.25  # at the last good exposure, and then at each other one that is tried
TRIAL_STEP = 3.0

LIT, GLARING = 80, 220  # grey levels
FAINT_LEVELS = 3  # above the picture's mean, in a block of 4 x 4 pixels
DROWNED_CONTRASTS = 1.5  # times the least contrast that makes a spot
FEWEST_BLOCKS = 4
DROWNED_AFTER_S, DROWNED_FOR_S = 1.0, 2.5
_NEIGHBOURS = np.ones((3, 3), np.uint8)


@dataclass(frozen=True)
class PictureLevels:
    """What a whole picture shows. Areas are in blocks of 4 x 4 pixels, and leave out anything as small as a spot."""

    lit_area: int
    glaring_area: int
    has_light: bool  # anything at all, however faint

    @classmethod
    def of(cls, picture: Image) -> "PictureLevels":
        small = blocks(picture)
        wide = cv2.erode(small, _NEIGHBOURS)
        has_light = int(small.max()) > cv2.mean(small)[0] + FAINT_LEVELS
        return cls(int(np.count_nonzero(wide > LIT)), int(np.count_nonzero(wide > GLARING)), has_light)


class ExposureControl:
    """Each call returns the exposure to ask for. The camera should take the nearest that is no longer."""

    def __init__(self, first_ms: float, fps: float) -> None:
        self._longest_ms = min(LONGEST_MS, LONGEST_SHARE * 1000 / fps)
        self._settle_s = max(SETTLE_S, SETTLE_FRAMES / fps)
        self._asked_ms = self._good_ms = min(first_ms, self._longest_ms)
        self._asked_t = self._seen_t = -math.inf
        self._readings: list[Levels] = []
        self._trials: list[float] = []

    def seen(self, t: float, levels: Levels, camera_ms: float) -> float:
        """The mask is tracked. `camera_ms` is the exposure that the camera says it has."""
        self._seen_t = t
        self._trials.clear()
        if t - self._asked_t < self._settle_s:
            return self._asked_ms
        self._good_ms = self._asked_ms
        self._readings.append(levels)
        if len(self._readings) >= READINGS:
            core = max(each.core for each in self._readings)  # an LED may be flickering, or half covered
            factor = _factor(core, statistics.median(each.surround for each in self._readings))
            self._readings.clear()
            if factor != 1:
                self._ask(t, camera_ms * factor)
        return self._asked_ms

    def lost(self, t: float, scene: PictureLevels) -> float:
        """Tries the exposures that the picture gives a reason for, and comes back to the last good one each time."""
        self._readings.clear()
        at_good = self._asked_ms == self._good_ms
        if t - max(self._seen_t, self._asked_t) < self._settle_s + (LOST_S if at_good else TRIAL_S):
            return self._asked_ms
        if at_good:
            self._trials = self._worth_trying(scene)
        self._ask(t, self._trials.pop(0) if self._trials else self._good_ms)
        return self._asked_ms

    def _worth_trying(self, scene: PictureLevels) -> list[float]:
        powers = [-1, -2, -3, -4] if scene.glaring_area else []
        powers += [1, 2, 3, 4] if scene.has_light else []
        trials = dict.fromkeys(self._allowed(self._good_ms * TRIAL_STEP**power) for power in powers)
        return [ms for ms in trials if ms != self._good_ms]

    def _allowed(self, ms: float) -> float:
        return min(max(ms, SHORTEST_MS), self._longest_ms)

    def _ask(self, t: float, ms: float) -> None:
        if self._allowed(ms) != self._asked_ms:
            self._asked_ms = self._allowed(ms)
            self._asked_t = t


def _factor(core: float, surround: float) -> float:
    room = GOOD_SURROUND / max(surround, 1)
    if core > BLOOMING_CORE or surround > BRIGHT_SURROUND:
        return max(min(LOWERED_CORE / max(core, 1), room), 1 / GREATEST_STEP)
    rise = min(RAISED_CORE / max(core, 1), room, GREATEST_STEP)
    return rise if core < DIM_CORE and rise > LEAST_RISE else 1


class DrowningDetector:
    """Whether the mask is so brightly lit that its LEDs hardly stand out, or have stopped standing out."""

    def __init__(self, least_contrast: float) -> None:
        self._poor_contrast = DROWNED_CONTRASTS * least_contrast
        self._harmless_glare: int | None = None  # of lamps and windows that were in view while all was well
        self._drowned_area: int | None = None  # what was lit when the mask was last seen, if it was drowning then
        self._first_t = self._last_t = -math.inf

    @property
    def is_certain(self) -> bool:
        """Until the mask has been seen, the glare may be a window's, with nobody on the stage."""
        return self._harmless_glare is not None or self._drowned_area is not None

    def seen(self, t: float, levels: Levels, scene: PictureLevels) -> None:
        if levels.surround > LIT and levels.contrast < self._poor_contrast:
            self._drowned_area = scene.lit_area
            self._note(t)
        else:
            self._drowned_area = None
            self._first_t = self._last_t = -math.inf
            if levels.surround < BRIGHT_SURROUND:
                self._harmless_glare = scene.glaring_area

    def lost(self, t: float, scene: PictureLevels) -> None:
        still_lit = self._drowned_area is not None and scene.lit_area > 0.7 * self._drowned_area
        if still_lit or scene.glaring_area > 1.1 * (self._harmless_glare or 0) + FEWEST_BLOCKS:
            self._note(t)

    def at(self, t: float) -> bool:
        """It waits for the exposure to do what it can, and lasts while other exposures are tried."""
        return t - self._last_t < DROWNED_FOR_S and self._last_t - self._first_t >= DROWNED_AFTER_S

    def _note(self, t: float) -> None:
        if t - self._last_t > DROWNED_FOR_S:
            self._first_t = t
        self._last_t = t
