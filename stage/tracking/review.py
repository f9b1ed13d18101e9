"""Checks now and then whether another fit is better than the one that is followed, so that a bad lock heals."""

import math

from stage.tracking.evidence import log_odds
from stage.tracking.expectation import UPRIGHT_ANYWHERE, is_reflection
from stage.tracking.fit import Observation, PoseFit
from stage.tracking.layout import Layout
from stage.tracking.matching import FEWEST_TO_FIND
from stage.tracking.search import CERTAIN, LIKELY, Candidate, Search

FIRST_WAIT_S, LONGEST_WAIT_S = 0.35, 2.0
BETTER = 6.0  # log odds by which another fit must win
WINS_NEEDED = 3  # in frames that follow each other
MORE_UPRIGHT, LEANING_S = 2.0, 4.0  # an equal fit wins if it is so much likelier, for so long
OTHER_POSE_MM = 10.0


class Review:
    """It looks at the whole picture soon after a find, and then less and less often."""

    def __init__(self, layout: Layout, search: Search, t: float) -> None:
        self._layout = layout
        self._search = search
        self._wait_s = FIRST_WAIT_S
        self._due = t + FIRST_WAIT_S
        self._wins = 0
        self._leaning_since = math.inf
        self.sure = False  # whether the last review found the fit beyond doubt

    def is_due(self, t: float) -> bool:
        return t >= self._due

    def better_fit(self, t: float, seen: Observation, fit: PoseFit, anywhere: bool) -> PoseFit | None:
        """One that should be followed in place of `fit`: of the same spots, or from `anywhere`."""
        own = Candidate(fit, log_odds(self._layout, seen, fit) if len(fit) >= FEWEST_TO_FIND else -math.inf)
        rival = self._relabelled(t, seen, own) or (self._elsewhere(seen, own) if anywhere else None)
        self.sure = rival is None and (own.log_odds >= CERTAIN or self.sure)
        self._wins = self._wins + 1 if rival else 0
        if rival is None:
            self._wait_s = min(2 * self._wait_s, LONGEST_WAIT_S) if own.log_odds >= CERTAIN else FIRST_WAIT_S
            self._due = t + self._wait_s
        return rival.fit if rival and self._wins >= WINS_NEEDED else None

    def _relabelled(self, t: float, seen: Observation, own: Candidate) -> Candidate | None:
        upright = UPRIGHT_ANYWHERE.log_chance(own.fit.pose) > -MORE_UPRIGHT
        if upright and own.log_odds >= CERTAIN and len(own.fit) in (len(seen.pixels), len(self._layout.leds)):
            self._leaning_since = math.inf
            return None
        rival = self._search.relabelled(seen, own, UPRIGHT_ANYWHERE)
        same_labels = len(set(rival.fit.pairs) & set(own.fit.pairs)) > len(own.fit) - 2
        gain = rival.merit(UPRIGHT_ANYWHERE) - own.merit(UPRIGHT_ANYWHERE)
        if rival.log_odds < LIKELY or (same_labels and len(rival.fit) <= len(own.fit)) or gain < MORE_UPRIGHT:
            self._leaning_since = math.inf
            return None
        if self._layout.apart_mm(own.fit.pose, rival.fit.pose) < OTHER_POSE_MM and len(rival.fit) <= len(own.fit):
            return None
        self._leaning_since = min(self._leaning_since, t)
        fits_better = rival.log_odds > own.log_odds + BETTER
        fits_as_well = len(rival.fit) >= len(own.fit) and rival.log_odds > own.log_odds - BETTER
        return rival if fits_better or (fits_as_well and t - self._leaning_since > LEANING_S) else None

    def _elsewhere(self, seen: Observation, own: Candidate) -> Candidate | None:
        """Another mask that fits as well is not a reason to change, unless this one is its reflection."""
        rival = self._search.elsewhere(seen, own, UPRIGHT_ANYWHERE, 3 if self._wins else 1)
        if rival is None or is_reflection(self._layout, rival.fit, own.fit.pose):
            return None
        doubtful = not self.sure and own.log_odds < CERTAIN and rival.log_odds > max(own.log_odds + BETTER, CERTAIN)
        return rival if doubtful or is_reflection(self._layout, own.fit, rival.fit.pose) else None
