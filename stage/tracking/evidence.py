"""How sure it is that a fit is the mask, and not other lights that happen to lie like its LEDs."""

import math

import numpy as np

from stage.geometry import Floats
from stage.kernels import IndexVector, Matrix, Vector, kernel, kernel_part
from stage.tracking.algebra import rising_order
from stage.tracking.fit import Observation, PoseFit
from stage.tracking.layout import Layout
from stage.tracking.outline import area_inside, convex_outline, enclosing_circle, is_inside

BEST_FIT_PX, BEST_FIT_MM = 0.04, 0.08  # a closer fit than this is luck, and earns no more
SEEN_BY_COSINE = ((-0.2, 0.1, 0.45), (0.03, 0.25, 0.97))  # the chance of seeing an LED, by how squarely it faces us
HANDS = ((0.6, 0.0), (0.4, 0.35))  # how often, and what part of the LEDs, something covers
SHINES_THROUGH = 0.1  # the chance of another light within the outline of the mask, which is opaque
JUST_THE_MASK = 3.0  # log odds against a group of other lights being exactly as many as the LEDs
NEIGHBOURHOOD, SURROUNDINGS = 1.6, 2.2  # of the distance from the middle to the farthest LED
OTHER_SIZE, OTHER_SIZE_COUNTS = 1.5, 0.2  # a spot so many times larger or smaller than all the LEDs is hardly a rival


def log_odds(layout: Layout, seen: Observation, fit: PoseFit) -> float:
    """Any three spots fit some pose. Each further one counts by how unlikely it was to fall so near an LED by chance.

    Against that stand the number of ways to pick the spots, the LEDs that are missing, and lights among them.
    """
    best_px = max(BEST_FIT_PX, BEST_FIT_MM * layout.pixels_per_mm(fit.pose))
    variances = fit.misfit_px**2 + best_px**2 + fit.doubts
    alike = _likeness(seen.radii, seen.trust, fit.spots)
    width, height = layout.size
    leds = _log_chance_of_these_leds(fit.pixels, fit.leds, layout.cosines(fit.pose), width, height)
    return float(_log_odds_of_these_spots(fit.pixels, variances, seen.pixels, alike) + leds)


@kernel
def _log_odds_of_these_spots(pixels: Matrix, variances: Vector, spot_pixels: Matrix, alike: Vector) -> float:
    """`pixels` are those of every LED, and `variances` those of the spots in the fit."""
    count = len(variances)
    outline = convex_outline(pixels)
    middle_x, middle_y, radius = enclosing_circle(pixels)
    near = surrounding = everywhere = intruders = 0.0
    for spot in range(len(spot_pixels)):
        x, y = spot_pixels[spot, 0], spot_pixels[spot, 1]
        distance = math.sqrt((x - middle_x) * (x - middle_x) + (y - middle_y) * (y - middle_y))
        everywhere += alike[spot]
        if distance < SURROUNDINGS * radius:
            surrounding += alike[spot]
        if distance < NEIGHBOURHOOD * radius:
            near += alike[spot]
            if alike[spot] > 0 and is_inside(outline, x, y):
                intruders += alike[spot]

    area = 2 * max(area_inside(outline), 1.0)
    closeness = 0.0
    for pair in rising_order(variances.copy())[3:]:
        closeness += max(math.log(area / (2 * math.pi * math.e * variances[pair])), 0.0)
    if count == len(pixels):
        closeness += JUST_THE_MASK * math.exp(-surrounding)
    crowd = count + near
    choices = math.log(max(math.floor((count + everywhere) / crowd), 1))
    for taken in range(count):
        choices += math.log(crowd - taken)
    return closeness - choices + intruders * math.log(SHINES_THROUGH)


@kernel
def _likeness(radii: Vector, trust: Vector, spots: IndexVector) -> Floats:
    """From 0 to 1: how easily each spot that is not in the fit could have been taken for one that is."""
    smallest = least_trust = math.inf
    largest = -math.inf
    for spot in spots:
        smallest = min(smallest, radii[spot])
        largest = max(largest, radii[spot])
        least_trust = min(least_trust, trust[spot])
    likeness = np.empty(len(radii))
    for spot in range(len(radii)):
        same_size = radii[spot] * OTHER_SIZE >= smallest and radii[spot] <= largest * OTHER_SIZE
        likeness[spot] = min(trust[spot] / least_trust, 1.0) * (1.0 if same_size else OTHER_SIZE_COUNTS)
    for spot in spots:
        likeness[spot] = 0.0
    return likeness


@kernel
def _log_chance_of_these_leds(pixels: Matrix, leds: IndexVector, cosines: Vector, width: int, height: int) -> float:
    total = 0.0
    for often, covered in HANDS:
        chance = often
        for led in range(len(pixels)):
            seen = (1 - covered) * _chance_of_seeing(cosines[led])
            if led in leds:
                chance *= seen
            elif -1 < pixels[led, 0] < width and -1 < pixels[led, 1] < height:
                chance *= 1 - seen
        total += chance
    return math.log(total)


@kernel_part
def _chance_of_seeing(cosine: float) -> float:
    cosines, chances = SEEN_BY_COSINE
    part = 0 if cosine < cosines[1] else 1
    along = min(max((cosine - cosines[part]) / (cosines[part + 1] - cosines[part]), 0.0), 1.0)
    return chances[part] + along * (chances[part + 1] - chances[part])
