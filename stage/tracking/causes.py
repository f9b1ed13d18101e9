"""Why the mask is not tracked. Takes store these words, so they are part of that format and must not change."""

from enum import StrEnum

from stage.tracking.matching import FEWEST_TO_FIND


class Cause(StrEnum):
    NO_FRAME = "no frame yet"
    NO_SPOTS = "no spots in view"
    FEW_SPOTS = f"too few spots: {FEWEST_TO_FIND} are needed to find the mask"
    NO_MATCH = "the spots do not match the mask"
    ON_TRIAL = "making sure of the mask"
    EITHER_LEAN = "the mask may lean either way"
    TOO_FAR_AWAY = "what fits the mask is too far from where it was, and may be a reflection"
    NO_LEDS = "no LEDs in view"
    TWO_LEDS = "only 2 LEDs in view"
    THREE_LEDS = "only 3 LEDs in view"


BY_LEDS_IN_VIEW = {0: Cause.NO_LEDS, 2: Cause.TWO_LEDS, 3: Cause.THREE_LEDS}  # one alone is not trusted
