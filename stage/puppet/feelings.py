"""Which feeling a face means, and how strongly, after Shibata, Kuraishi and Sakamoto's individual models.

They found that one example of a feeling is not enough, because a stronger feeling is not the same movement made
larger. So each feeling here is a path from rest through the puppeteer's own three examples. The nearest path names
the feeling, and the place along it gives the strength.
"""

from collections.abc import Mapping

import numpy as np

from stage.production.calibration.puppeteer import STRENGTHS, PuppeteerProfile, as_vector
from stage.puppet.regions import BLINKS, GAZES, Shapes
from stage.vocabulary import EMOTIONS

LEVELS: Mapping[str, float] = {"little": 0.4, "normal": 0.7, "very": 1.0}  # how the character shows each strength
FAINTEST_LEVEL = 0.15  # less is a face at rest; at 0.2, half way to `little`, a slight feeling would often be missed
OVERSHOOT = 0.5  # a path runs on past its last example by this share of it
SLIGHT_MOVEMENT = 0.15
TAKEOVER = 1.25  # how much nearer another feeling must be than the one that is showing


class FeelingRecogniser:
    def __init__(self, profile: PuppeteerProfile, general: Shapes) -> None:
        """`general` has a row of shapes for each of EMOTIONS. It is used until the puppeteer has given examples."""
        self.own = any(profile.feelings.values())
        paths = _own_paths(profile) or {number: [(1.0, shapes)] for number, shapes in enumerate(general)}
        # Shapes that this puppeteer moves only a little count for more. Blinks and glances do not count.
        largest = np.abs([shapes for path in paths.values() for _, shapes in path]).max(0)
        self._weights = ~(BLINKS | GAZES) / np.sqrt(largest + SLIGHT_MOVEMENT)
        legs = []
        for feeling, path in paths.items():
            stops = [(0.0, 0 * largest), *path, ((1 + OVERSHOOT) * path[-1][0], (1 + OVERSHOOT) * path[-1][1])]
            legs += [(feeling, *stops[number], *stops[number + 1]) for number in range(len(stops) - 1)]
        self._feelings, self._low, starts, self._high, ends = map(np.array, zip(*legs, strict=True))
        self._starts = starts * self._weights
        self._steps = (ends - starts) * self._weights
        self._lengths = np.maximum((self._steps**2).sum(1), 1e-9)

    def recognise(self, movement: Shapes, showing: int | None = None) -> tuple[int | None, float]:
        """For a movement from rest: an index into EMOTIONS, or None for no feeling, and its level from 0 to 1."""
        offsets = movement * self._weights - self._starts
        along = np.clip((offsets * self._steps).sum(1) / self._lengths, 0, 1)
        misses = np.linalg.norm(offsets - along[:, None] * self._steps, axis=1)
        leg = int(np.argmin(misses / np.where(self._feelings == showing, TAKEOVER, 1)))
        level = min(float(self._low[leg] + along[leg] * (self._high[leg] - self._low[leg])), 1.0)
        return (int(self._feelings[leg]), level) if level >= FAINTEST_LEVEL else (None, 0.0)


def _own_paths(profile: PuppeteerProfile) -> dict[int, list[tuple[float, Shapes]]]:
    """For each feeling that has examples, by its index in EMOTIONS: their levels and shapes, weakest first."""
    return {
        EMOTIONS.index(feeling): [(LEVELS[each], as_vector(examples[each])) for each in STRENGTHS if each in examples]
        for feeling, examples in profile.feelings.items()
        if examples
    }


def strength_of(level: float) -> str:
    return min(LEVELS, key=lambda strength: abs(LEVELS[strength] - level))
