"""A placed scan from the front and the side, with the anchors and LEDs on it."""

import cv2
import numpy as np
from scipy import ndimage

from stage.calibration.scan.fit import ScanFit, ScanFitter
from stage.geometry import Floats, Image, unit

CELL_MM = 1.0
REACH_MM = 140
ZOOM = 2
LAMP = unit(np.array([-0.3, -0.6, 0.75]))  # in the picture's columns and rows: from above
BACKGROUND = 30
ANCHOR_COLOUR = (40, 130, 255)
LED_COLOUR = (255, 70, 50)


def draw_fits(fitter: ScanFitter, fits: list[ScanFit]) -> Image:
    """A row for each, numbered if there are several."""
    rows = []
    for number, fit in enumerate(fits, 1):
        points = fit.placing.apply(fitter.scan.fine)
        sides = [each[:, ::-1] * (-1, 1, 1) - (50, 0, 0) for each in (points, fitter.places)]
        row = np.hstack([_view(points, fitter.places), _view(*sides)])
        if len(fits) > 1:
            cv2.putText(row, str(number), (16, 48), cv2.FONT_HERSHEY_SIMPLEX, 1.4, (255, 255, 255), 2, cv2.LINE_AA)
        rows.append(row)
    return np.vstack(rows)


def _view(points: Floats, places: Floats) -> Image:
    def cells_of(each: Floats) -> Floats:
        return np.asarray((each[:, :2] * (1, -1) + REACH_MM) / CELL_MM)

    seen = points[np.abs(points[:, :2]).max(1) < REACH_MM]
    columns, rows = cells_of(seen).astype(int).T
    depth = np.full((round(2 * REACH_MM / CELL_MM),) * 2, -np.inf)
    np.maximum.at(depth, (rows, columns), seen[:, 2])
    depth = ndimage.grey_closing(depth, 3)  # a cell that no point fell in would show as a pit
    covered = np.isfinite(depth)
    depth[~covered] = 0
    depth = cv2.GaussianBlur(depth, (0, 0), 1) / np.maximum(cv2.GaussianBlur(1.0 * covered, (0, 0), 1), 1e-6)
    down, across = np.gradient(depth, CELL_MM)
    light = unit(np.dstack([-across, -down, np.ones_like(depth)])) @ LAMP
    grey = np.where(covered, 70 + 175 * light.clip(0, 1), BACKGROUND).astype(np.uint8)
    picture = cv2.cvtColor(cv2.resize(grey, None, fx=ZOOM, fy=ZOOM), cv2.COLOR_GRAY2RGB)
    for number, cell in enumerate(np.round(ZOOM * cells_of(places)).astype(int)):
        cv2.circle(picture, cell.tolist(), 6, ANCHOR_COLOUR if number < 4 else LED_COLOUR, 2, cv2.LINE_AA)
    return np.asarray(picture, np.uint8)
