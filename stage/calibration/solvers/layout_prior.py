"""How the LEDs as a whole may be turned, shifted and scaled against the anchors. Pictures cannot tell.

The ruler's measurements give a rough answer. The mask's own surface gives a better one, if the user has supplied it and
the LEDs all stand about equally far out of it.
"""

from dataclasses import dataclass

import numpy as np

from stage.geometry import Floats
from stage.production.calibration.surface import Surface

# Deviations of an LED's height above the surface.
STANDOFF_MM = 1.2  # the part that all share, when they are seated in holes
UNEVEN_MM = 0.5  # each seated LED's own part
LOOSE_MM = 4.0  # each LED's, when they are not seated
RULED_OUT = 8.0  # log odds


@dataclass(frozen=True, eq=False)
class LayoutPrior:
    """A Gaussian belief about a turn, a shift and the logarithm of a scale."""

    log_odds: float
    mean: Floats  # (7,)
    spread: Floats  # (7, 7): the covariance is spread @ spread.T


def layout_priors(leds: Floats, ruler_mm: float, surface: Surface | None) -> list[LayoutPrior]:
    slopes = np.array([np.column_stack([np.cross(np.eye(3), arm).T, np.eye(3), arm]) for arm in leds - leds.mean(0)])
    by_ruler = ruler_mm**2 * np.linalg.inv(np.einsum("nij,nik->jk", slopes, slopes))
    loose = LayoutPrior(0.0, np.zeros(7), _root(by_ruler))
    if surface is None:
        return [loose]
    nearest = np.linalg.norm(leds[:, None] - surface.vertices, axis=-1).argmin(1)
    normals = surface.normals[nearest]
    eye = np.eye(len(leds))
    heights = ((leds - surface.vertices[nearest]) * normals).sum(1)
    rises = np.einsum("ni,nij->nj", normals, slopes)
    shared = rises @ by_ruler @ rises.T
    seated = shared + STANDOFF_MM**2 + UNEVEN_MM**2 * eye
    log_odds = _log_density(heights, seated) - _log_density(heights, shared + LOOSE_MM**2 * eye)
    if log_odds < -RULED_OUT:
        return [loose]
    gain = by_ruler @ rises.T @ np.linalg.inv(seated)
    return [loose, LayoutPrior(log_odds, gain @ heights, _root(by_ruler - gain @ rises @ by_ruler))]


def _log_density(values: Floats, covariance: Floats) -> float:
    return float(-(values @ np.linalg.solve(covariance, values) + np.linalg.slogdet(covariance)[1]) / 2)


def _root(covariance: Floats) -> Floats:
    return np.asarray(np.linalg.cholesky(covariance), np.float64)
