"""Finds the frames that only repeat the one before, as when 30 pictures a second are saved or sent as 60.

A repeat would tell the tracker that a moving mask has stopped dead. Passing over a true frame costs far less.
"""

from collections import deque

import cv2
import numpy as np

from stage.geometry import Image
from stage.tracking.shrinking import blocks

MOST_REPEATS, LONGEST_REPEAT_S = 5, 0.11  # a picture that lasts longer is a still, and is tracked as one
# A frame's change is the greatest difference from the frame before, in grey levels, over blocks of 4 x 4 pixels.
CODEC_CHANGE, WORST_CODEC_CHANGE = 6, 28  # what compression does to a repeated picture: as a rule, and at most
CLEAR_MOTION = 22  # with less, the rhythm of a codec's own kinds of frame can pass for a cycle of repeats
REPEAT_SHARE = 0.5  # of the last new picture's change: a compressed repeat changes less
OVERALL_SHARE = 0.6  # likewise, for the sum of the changes
NEW_SHARE = 0.7  # a frame that changes more is new, even where the cycle expects a repeat
DIPS_NEEDED, DIPS_LAST_S = 2, 1.5  # one dip in the change is only a mask that was hidden, or that stopped
UNEVEN = 1.4  # one interval over another: more than the jitter of stamps
LONGEST_CYCLE, FEWEST_CYCLE_FRAMES = 12, 13  # 25 saved as 60 has a cycle of 12 frames


class RepeatDetector:
    """Give it every frame, in order."""

    def __init__(self) -> None:
        self.share = 0.0  # of the frames that are repeats, where they come in a regular cycle
        self._before: tuple[Image, Image] | None = None  # the last picture, and its blocks
        self._new_change = self._new_overall = self._new_interval_s = 0.0
        self._codec_change = CODEC_CHANGE
        self._new_t = self._exposed_t = -np.inf
        self._run = 0  # of frames that have looked like repeats
        self._dips: deque[float] = deque(maxlen=DIPS_NEEDED)
        self._times: deque[float] = deque(maxlen=2 * LONGEST_CYCLE + 1)
        self._looked_repeated: deque[bool] = deque(maxlen=2 * LONGEST_CYCLE + 1)
        self._cycle: deque[float | None] = deque()  # for the coming frames: how many frames late, or None for a repeat

    def exposed_at(self, t: float, picture: Image) -> float | None:
        """When the frame stamped `t` was exposed; None for a repeat.

        25 pictures a second that are saved as 30 were exposed evenly, and so most of them before their stamps.
        """
        change, overall, identical = self._compare(picture)
        interval_s = t - self._times[-1] if self._times else 0.0
        self._times.append(t)
        reference = self._new_change
        looks_repeated = self._looks_repeated(t, interval_s, change, overall, identical)
        repeat_is_due = bool(self._cycle) and self._cycle[0] is None
        if repeat_is_due and change > max(NEW_SHARE * reference, self._codec_change):
            self._cycle.clear()
        elif repeat_is_due and not identical:
            self._codec_change = WORST_CODEC_CHANGE
        if self._new_change > CLEAR_MOTION and (not self._cycle or looks_repeated != repeat_is_due):
            self._cycle = _find_cycle(list(self._times), list(self._looked_repeated)) or self._cycle

        if self._cycle:
            self.share = self._cycle.count(None) / len(self._cycle)
            frames_late = self._cycle[0]
            self._cycle.rotate(-1)
            if frames_late is None or (identical and looks_repeated):
                return None
            period_s = (t - self._times[0]) / (len(self._times) - 1)
            self._exposed_t = max(t - frames_late * period_s, min(self._exposed_t + period_s / 2, t))
            return self._exposed_t
        self.share = 0.0
        dips_recur = len(self._dips) == DIPS_NEEDED and t - self._dips[0] < DIPS_LAST_S
        if looks_repeated and (identical or (dips_recur and change <= CODEC_CHANGE)):
            return None
        self._exposed_t = t
        return t

    def _compare(self, picture: Image) -> tuple[float, float, bool]:
        """The change; the sum of all the blocks' changes; and whether no pixel differs."""
        before = self._before
        self._before = picture, blocks(picture)
        if before is None:
            return 255, np.inf, False
        change = cv2.norm(self._before[1], before[1], cv2.NORM_INF)
        overall = cv2.norm(self._before[1], before[1], cv2.NORM_L1)
        return change, overall, change == 0 and cv2.norm(picture, before[0], cv2.NORM_INF) == 0

    def _looks_repeated(self, t: float, interval_s: float, change: float, overall: float, identical: bool) -> bool:
        moving = self._new_change > CODEC_CHANGE
        share = REPEAT_SHARE
        if interval_s * UNEVEN < self._new_interval_s:  # where the rate varies, so does the motion in a frame
            share *= interval_s / self._new_interval_s
        # One sequin's glint makes a great change, but little overall; and fresh noise makes much overall.
        dipped = change < share * self._new_change and overall < OVERALL_SHARE * self._new_overall
        alike = (moving and dipped) or (identical and self._new_change > 1)
        repeated = alike and self._run < MOST_REPEATS and t - self._new_t < LONGEST_REPEAT_S
        if repeated:
            self._run += 1
        else:
            if self._run and moving and not alike:
                self._dips.append(t)
            self._run = 0
            self._new_t = t
            self._new_interval_s = interval_s
            self._new_change = change
            self._new_overall = overall
        self._looked_repeated.append(repeated)
        return repeated


def _find_cycle(times: list[float], repeated: list[bool]) -> deque[float | None]:
    """The cycle that starts with the last frame, if an even rate of new pictures would give these repeats."""
    if sum(repeated) < 2:
        return deque()
    for length in range(2, LONGEST_CYCLE + 1):
        span = max(2 * length + 1, FEWEST_CYCLE_FRAMES)
        recent = repeated[-span:]
        if len(recent) < span or recent[length:] != recent[:-length]:
            continue
        intervals = np.diff(times[-span:])
        if intervals.max() > UNEVEN * intervals.mean():
            continue
        new = [place for place, repeat in enumerate(recent[-length - 1 : -1]) if not repeat]
        if 0 < len(new) < length:
            late = {place: place - count * length / len(new) for count, place in enumerate(new)}
            least = min(late.values())
            if max(late.values()) - least < 1:
                return deque(late[place] - least if place in late else None for place in range(length))
    return deque()
