"""From a device's reading of one puppeteer's face to what the character is asked to do."""

import math
from collections.abc import Mapping

import numpy as np

from stage.errors import UserError
from stage.production.calibration.puppeteer import STRENGTHS, PuppeteerProfile, Strength, as_vector, as_weights
from stage.production.settings.puppet import PuppetSettings
from stage.puppet.feelings import FeelingRecogniser
from stage.puppet.pull import HOLD_S, Pull
from stage.puppet.regions import BLINKS, GAZES, MIRRORED, OPPOSITE_GAZE, SIDEWAYS, Shapes
from stage.vocabulary import EMOTIONS, SHAPES

UNTRIED_REACH = 0.12  # a shape that moved less than this was not tried, and is not magnified
SHORTEST_REACH = 0.33  # so nothing is magnified more than three times
REACH_PERCENTILE = 99
FEELING_LAG_S = 0.15
STEADY_LAG_S, BRISK_STEP = 0.08, 0.08  # a camera's shapes are smoothed while they move less than this in a frame
LEAST_EXAMPLE, LEAST_DIFFERENCE = 0.08, 0.06  # lengths of a movement in shape weights


class Interpreter:
    """One for each source. Call it from one thread; `set_profile` may be called from any."""

    def __init__(
        self, profile: PuppeteerProfile, general: Shapes, mirror: bool = False, steadied: bool = False
    ) -> None:
        self._general = general
        self._mirror = mirror
        self._steadied = steadied
        self._last: Pull | None = None
        self._reading = np.zeros(len(SHAPES), np.float32)
        self._levels = np.zeros(len(EMOTIONS))
        self.feeling: tuple[int | None, float] = (None, 0.0)
        self.set_profile(profile)

    def set_profile(self, profile: PuppeteerProfile) -> None:
        # One attribute, so that the other thread never sees a new range with an old recogniser.
        self._known = PuppeteerRange(profile), FeelingRecogniser(profile, self._general)
        self.profile = profile

    def recognise(self, reading: Shapes, showing: int | None = None) -> tuple[int | None, float]:
        """The feeling in a reading, and its level.

        A puppeteer's own examples are compared with the plain movement. The general expressions are full size, so the
        movement is first stretched to the puppeteer's range.
        """
        scale, feelings = self._known
        return feelings.recognise(reading - scale.neutral if feelings.own else scale.stretched(reading), showing)

    def pull(self, t: float, reading: Shapes) -> Pull:
        gap = max(t - self._last.t, 0) if self._last else math.inf
        if self._steadied and gap < HOLD_S:
            step = reading - self._reading
            lag = STEADY_LAG_S / (1 + (step / BRISK_STEP) ** 2)
            reading = self._reading + step * (gap / (gap + lag))
        self._reading = reading
        self.feeling = self.recognise(reading, self.feeling[0])
        feeling, level = self.feeling
        wanted = level * (np.arange(len(EMOTIONS)) == feeling)
        self._levels += (wanted - self._levels) * -math.expm1(-gap / FEELING_LAG_S)
        shapes = self._known[0].stretched(reading)
        self._last = Pull.after(self._last, t, shapes[MIRRORED] if self._mirror else shapes, self._levels)
        return self._last


class PuppeteerRange:
    """Scales each shape so that it is 0 with the puppeteer's face at rest, and 1 at their largest movement."""

    def __init__(self, profile: PuppeteerProfile) -> None:
        self.neutral = as_vector(profile.neutral)
        reach = as_vector(profile.reach)
        reach = np.where(reach < UNTRIED_REACH, 1 - self.neutral, reach)
        self._reach = np.where(GAZES, 1, np.maximum(reach, SHORTEST_REACH))
        # If the eyes rest looking down at the phone, looking less far down counts as looking up.
        self._resting_gaze = GAZES * self.neutral

    def stretched(self, reading: Shapes) -> Shapes:
        """`reading` is one vector of shapes, or an array with one in each row."""
        moved = reading - self.neutral
        raised = np.maximum(self._resting_gaze - reading, 0)[..., OPPOSITE_GAZE]
        return np.asarray(np.clip((moved + raised) / self._reach, 0, 1), np.float32)


def as_sent(reading: Shapes, settings: PuppetSettings) -> Shapes:
    """A phone's reading, with the jaw and mouth moving to the side that this sender means."""
    return np.where(SIDEWAYS, reading[..., MIRRORED], reading) if settings.swap_sideways else reading


def with_neutral(profile: PuppeteerProfile, readings: Shapes) -> PuppeteerProfile:
    """The median, so that a blink does no harm."""
    return profile.model_copy(update={"neutral": as_weights(np.median(readings, axis=0))})


def with_reach(profile: PuppeteerProfile, readings: Shapes) -> PuppeteerProfile:
    reach = np.percentile(readings, REACH_PERCENTILE, axis=0) - as_vector(profile.neutral)
    if reach[~(BLINKS | GAZES)].max() < UNTRIED_REACH:
        raise UserError("the face hardly moved; try again, and pull every face that you can")
    return profile.model_copy(update={"reach": as_weights(np.maximum(reach, 0))})


def with_example(profile: PuppeteerProfile, feeling: str, strength: Strength, readings: Shapes) -> PuppeteerProfile:
    movement = np.median(readings, axis=0) - as_vector(profile.neutral)
    examples = {**profile.feelings.get(feeling, {}), strength: as_weights(movement)}
    return profile.model_copy(update={"feelings": {**profile.feelings, feeling: examples}})


def unclear_examples(profile: PuppeteerProfile) -> list[str]:
    """A message for each of the puppeteer's examples that will be hard to recognise."""

    def moved(weights: Mapping[str, float]) -> Shapes:
        return as_vector(weights) * ~(BLINKS | GAZES)

    found = []
    seen = dict[tuple[str, str], Shapes]()
    for feeling, examples in profile.feelings.items():
        weaker = 0.0
        for strength in (each for each in STRENGTHS if each in examples):
            movement = moved(examples[strength])
            size = float(np.linalg.norm(movement))
            twins = [n for n, other in seen.items() if np.linalg.norm(other - movement) < LEAST_DIFFERENCE]
            if size < LEAST_EXAMPLE:
                found.append(f"{feeling} ({strength}) looks like the face at rest")
            elif twins:
                found.append(f"{feeling} ({strength}) looks like {twins[0][0]} ({twins[0][1]})")
            elif size < weaker:
                found.append(f"{feeling} ({strength}) is smaller than the strength before it")
            weaker = size
            seen[feeling, strength] = movement
    return found
