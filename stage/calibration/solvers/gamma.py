"""The projector's gamma, through a camera whose own tone curve is unknown.

A halftone gives a known share of the light, whatever the gamma. So the halftones measure the camera, and the camera
then measures the greys.
"""

import numpy as np
from scipy.interpolate import PchipInterpolator

from stage.calibration.solvers.codes import HALFTONE_STEPS, Code
from stage.geometry import Floats

HALFTONES = (0, 1, 2, 4, 6, 8, 12, 16)
GREYS = (0.45, 0.6, 0.72, 0.85)  # of the top level
SATURATED = 245
LIKELY_GAMMAS = (1.2, 3.2)
WORST_SCATTER = 0.2  # between the gammas of the separate greys


def gamma_codes(top: float) -> list[Code]:
    """From dark to light, so that they do not flash. Every level is a whole step of the signal's 255."""
    top = int(255 * top) / 255
    codes = [Code(top, halftone=lit) for lit in HALFTONES] + [Code(round(255 * top * grey) / 255) for grey in GREYS]
    return sorted(codes, key=lambda code: code.halftone * code.level**2.2)


def solve_gamma(readings: dict[Code, Floats]) -> float | None:
    """From the grey levels of some points under `gamma_codes`. None if they follow no one power law."""
    top = max(code.level for code in readings)
    unclipped = readings[Code(top)] < SATURATED
    if not unclipped.any():
        return None
    means = {code: float(levels[unclipped].mean()) for code, levels in readings.items()}
    seen = np.array([means[Code(top, halftone=lit)] for lit in HALFTONES])
    if not (np.diff(seen) > 0).all():
        return None
    greys = [code for code in readings if code.level < top]
    shares = PchipInterpolator(seen, np.divide(HALFTONES, HALFTONE_STEPS))([means[code] for code in greys])
    if not (shares > 0).all():
        return None
    signals = np.log([code.level / top for code in greys])
    gammas = np.log(shares) / signals
    gamma = float(np.average(gammas, weights=(shares * signals) ** 2))  # the inverse of each one's variance
    return round(gamma, 2) if gammas.std() < WORST_SCATTER and LIKELY_GAMMAS[0] < gamma < LIKELY_GAMMAS[1] else None
