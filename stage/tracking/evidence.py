"""How sure it is that a fit is the mask, and not other lights that happen to lie like its LEDs."""

import math

import cv2
import numpy as np

from stage.tracking.fit import Fit, Seen
from stage.tracking.layout import Layout

BEST_FIT_PX, BEST_FIT_MM = 0.04, 0.08  # a closer fit than this is luck, and earns no more
SEEN_BY_COSINE = ((-0.2, 0.1, 0.45), (0.03, 0.25, 0.97))  # the chance of seeing an LED, by how squarely it faces us
HANDS = ((0.6, 0.0), (0.4, 0.35))  # how often, and what part of the LEDs, something covers
SHINES_THROUGH = 0.1  # the chance of another light within the outline of the mask, which is opaque
JUST_THE_MASK = 3.0  # log odds against other lights being exactly as many as the LEDs, with the mask out of view
NEIGHBOURHOOD = 1.6  # of the distance from the middle to the farthest LED


def misfit_px(fit: Fit) -> float:
    """The deviation of a spot from its LED along one axis, allowing for the six numbers that were fitted."""
    return math.sqrt(
        fit.cost * len(fit) / sum(1 / variance for variance in fit.variances.tolist()) / max(2 * len(fit) - 6, 1)
    )


def log_odds(layout: Layout, seen: Seen, fit: Fit) -> float:
    """Any three spots fit some pose. Each further one counts by how unlikely it was to fall so near an LED by chance.

    Against that stand the number of ways to pick the spots, the LEDs that are missing, and lights among them.
    """
    outline = cv2.convexHull(fit.pixels.astype(np.float32))
    middle = fit.pixels.mean(0)
    distances = np.linalg.norm(seen.pixels - middle, axis=1)
    near = distances < NEIGHBOURHOOD * np.linalg.norm(fit.pixels - middle, axis=1).max()
    near[fit.spots] = False
    intruders = sum(cv2.pointPolygonTest(outline, (x, y), False) > 0 for x, y in seen.pixels[near].tolist())
    crowd = len(fit) + int(near.sum())

    best = max(BEST_FIT_PX, BEST_FIT_MM * layout.pixels_per_mm(fit.pose))
    variances = np.sort(misfit_px(fit) ** 2 + best**2 + seen.doubts[fit.spots])[3:]
    area = 2 * max(cv2.contourArea(outline), 1.0)
    closeness = np.maximum(np.log(area / (2 * math.pi * math.e * variances)), 0).sum()
    closeness += JUST_THE_MASK * (len(seen.pixels) == len(fit) == len(layout.leds))
    choices = math.log(math.perm(crowd, len(fit)) * len(seen.pixels) / crowd)
    return float(closeness - choices + _log_chance_of_these_leds(layout, fit) + intruders * math.log(SHINES_THROUGH))


def _log_chance_of_these_leds(layout: Layout, fit: Fit) -> float:
    in_picture = np.asarray(((fit.pixels > -1) & (fit.pixels < layout.size)).all(1))
    in_picture[fit.leds] = True
    often, covered = np.array(HANDS).T
    seen = np.outer(1 - covered, np.interp(layout.cosines(fit.pose), *SEEN_BY_COSINE) * in_picture)
    chances = 1 - seen
    chances[:, fit.leds] = seen[:, fit.leds]
    return math.log(often @ chances.prod(1))
