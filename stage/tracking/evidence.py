"""How sure it is that a fit is the mask, and not other lights that happen to lie like its LEDs."""

import math

import cv2
import numpy as np

from stage.geometry import Floats
from stage.tracking.fit import Observation, PoseFit
from stage.tracking.layout import Layout

BEST_FIT_PX, BEST_FIT_MM = 0.04, 0.08  # a closer fit than this is luck, and earns no more
SEEN_BY_COSINE = ((-0.2, 0.1, 0.45), (0.03, 0.25, 0.97))  # the chance of seeing an LED, by how squarely it faces us
HANDS = ((0.6, 0.0), (0.4, 0.35))  # how often, and what part of the LEDs, something covers
SHINES_THROUGH = 0.1  # the chance of another light within the outline of the mask, which is opaque
JUST_THE_MASK = 3.0  # log odds against a group of other lights being exactly as many as the LEDs
NEIGHBOURHOOD, SURROUNDINGS = 1.6, 2.2  # of the distance from the middle to the farthest LED
OTHER_SIZE, OTHER_SIZE_COUNTS = 1.5, 0.2  # a spot so many times larger or smaller than all the LEDs is hardly a rival


def misfit_px(fit: PoseFit) -> float:
    """The deviation of a spot from its LED along one axis, allowing for the six numbers that were fitted."""
    return math.sqrt(
        fit.cost * len(fit) / sum(1 / variance for variance in fit.variances.tolist()) / max(2 * len(fit) - 6, 1)
    )


def log_odds(layout: Layout, seen: Observation, fit: PoseFit) -> float:
    """Any three spots fit some pose. Each further one counts by how unlikely it was to fall so near an LED by chance.

    Against that stand the number of ways to pick the spots, the LEDs that are missing, and lights among them.
    """
    outline = cv2.convexHull(fit.pixels.astype(np.float32))
    middle = fit.pixels.mean(0)
    distances = np.linalg.norm(seen.pixels - middle, axis=1) / np.linalg.norm(fit.pixels - middle, axis=1).max()
    alike = _likeness(seen, fit)
    near = (distances < NEIGHBOURHOOD) & (alike > 0)
    inside = [cv2.pointPolygonTest(outline, (x, y), False) > 0 for x, y in seen.pixels[near].tolist()]
    intruders = alike[near] @ np.array(inside, float)
    crowd = len(fit) + float(alike[near].sum())

    best = max(BEST_FIT_PX, BEST_FIT_MM * layout.pixels_per_mm(fit.pose))
    variances = np.sort(misfit_px(fit) ** 2 + best**2 + seen.doubts[fit.spots])[3:]
    area = 2 * max(cv2.contourArea(outline), 1.0)
    closeness = np.maximum(np.log(area / (2 * math.pi * math.e * variances)), 0).sum()
    if len(fit) == len(layout.leds):
        closeness += JUST_THE_MASK * math.exp(-alike[distances < SURROUNDINGS].sum())
    places = max((len(fit) + alike.sum()) // crowd, 1)
    choices = math.lgamma(crowd + 1) - math.lgamma(crowd + 1 - len(fit)) + math.log(places)
    return float(closeness - choices + _log_chance_of_these_leds(layout, fit) + intruders * math.log(SHINES_THROUGH))


def _likeness(seen: Observation, fit: PoseFit) -> Floats:
    """From 0 to 1: how easily each spot that is not in the fit could have been taken for one that is."""
    radii = seen.radii[fit.spots]
    same_size = (seen.radii * OTHER_SIZE >= radii.min()) & (seen.radii <= radii.max() * OTHER_SIZE)
    trust = seen.trust
    likeness = np.minimum(trust / trust[fit.spots].min(), 1) * np.where(same_size, 1, OTHER_SIZE_COUNTS)
    likeness[fit.spots] = 0
    return np.asarray(likeness)


def _log_chance_of_these_leds(layout: Layout, fit: PoseFit) -> float:
    in_picture = np.asarray(((fit.pixels > -1) & (fit.pixels < layout.size)).all(1))
    in_picture[fit.leds] = True
    often, covered = np.array(HANDS).T
    seen = np.outer(1 - covered, np.interp(layout.cosines(fit.pose), *SEEN_BY_COSINE) * in_picture)
    chances = 1 - seen
    chances[:, fit.leds] = seen[:, fit.leds]
    return math.log(often @ chances.prod(1))
