"""Places the fitting points on a head by its geometry."""

import cv2
import numpy as np
from scipy import ndimage

from stage.face.paint.grid import PaintGrid, Plane
from stage.face.space import EYE_X, EYE_Y, MOUTH_Y, NOSE_Y
from stage.geometry import Floats
from stage.likeness.heads.finding import FoundFace
from stage.likeness.heads.mouth import find_seam, place_lips
from stage.likeness.heads.view import FAR_MM
from stage.likeness.planes import LUMA, Region, pixels_of, sampled
from stage.likeness.points import AT, CHIN, EYE_STOPS, SIDES, template

NOSE_YS = (-28, 12)
CHIN_SHARES = (0.35, 0.66, 0.9)  # least, usual and most, of the way from eyes to mouth
IRIS_CONTRAST = 0.5  # an eye has an iris if part of it is this much darker than its white
HAIR_MM = 3.0  # what stands this far off the jaw hides it
STEEPEST = 2.6  # the slope at which a cheek or chin has turned away


def place_points(found: FoundFace, colour: Plane, lift: Plane | None) -> Floats:
    """The points in the view's millimetres. `lift` is as `find_seam` takes it."""
    grid = found.view.grid
    relief = found.view.relief(found.skin)
    points = template()
    y = grid.y[:, 0]
    profile = ndimage.gaussian_filter1d(relief[:, np.abs(grid.x[0]) < 0.6].mean(1), 0.8 / grid.row_mm)
    nose = float(y[np.argmax(np.where((y > NOSE_YS[0]) & (y < NOSE_YS[1]), profile, -np.inf))])
    seam = find_seam(grid, relief, colour, lift, nose)
    mouth = float(seam[len(seam) // 2, 1])
    highest, usual, lowest = mouth - np.multiply(CHIN_SHARES, EYE_Y - mouth)
    chin = max(y[(-np.gradient(profile) > STEEPEST * grid.row_mm) & (y < highest) & (y > lowest)], default=usual)
    stops = [points[CHIN, 1], MOUTH_Y, NOSE_Y, EYE_Y, 200]
    points[:, 1] = np.interp(points[:, 1], stops, [chin, mouth, nose, *stops[3:]])
    place_lips(points, grid, relief, profile, seam, nose)
    for (side, sign), opening in zip(SIDES, found.openings, strict=False):
        points[AT[f"{side}_eye"]] = _lids(grid, opening, sign)
        points[AT[f"{side}_iris"]] = _iris(grid, opening, colour, sign)
        points[AT[f"{side}_brow"], 1] += max(points[AT[f"{side}_eye"], 1].max() - EYE_Y - 6, 0)
    bare = np.where(found.view.relief() > relief + HAIR_MM, FAR_MM, relief)
    jaw = AT["outline"][3:-2]
    points[jaw] = _jaw(grid, bare, points[jaw], (EYE_Y + mouth) / 2)
    return points


def _lids(grid: PaintGrid, opening: Region, sign: int) -> Floats:
    columns = np.flatnonzero(opening.any(0))[::sign]
    chosen = columns[np.round((np.r_[-1, EYE_STOPS, 1] + 1) / 2 * (len(columns) - 1)).astype(int)]
    ys = [grid.y[opening[:, column], 0] for column in chosen]
    upper = np.array([ys[0].mean(), *(each.max() + grid.row_mm for each in ys[1:-1]), ys[-1].mean()])
    lower = [each.min() - grid.row_mm for each in ys[3:0:-1]]
    x = grid.x[0, chosen] + sign * np.array([-0.5, 0, 0, 0, 0.5])
    return np.column_stack([np.r_[x, x[3:0:-1]], np.r_[upper, lower]])


def _iris(grid: PaintGrid, opening: Region, colour: Plane, sign: int) -> Floats:
    iris = iris_in(opening, colour)
    rows, columns = np.nonzero(iris if iris.any() else opening)
    x, y = grid.x[0, columns], grid.y[rows, 0]
    if not iris.any():
        return np.array([(sign * EYE_X, y.mean() + 1), (sign * EYE_X + 6.2, y.mean() + 1)])
    radius = max(np.ptp(x) / 2, 1)
    middle = (x.min() + x.max()) / 2
    height = y[np.abs(x - middle) > 0.9 * radius].mean() if np.ptp(x) > 2 else y.mean()  # where it is widest
    return np.array([(middle, height), (middle + radius, height)])


def iris_in(opening: Region, colour: Plane) -> Region:
    """The largest dark patch of an eye, if it has one."""
    light = colour[..., :3] @ LUMA
    dark = ndimage.binary_opening(opening & (light < IRIS_CONTRAST * np.percentile(light[opening], 90)), iterations=4)
    patches = ndimage.label(dark)[0]
    return np.asarray(patches == np.bincount(patches.ravel(), minlength=2)[1:].argmax() + 1)


def _jaw(grid: PaintGrid, relief: Plane, guesses: Floats, centre_y: float) -> Floats:
    """Each point slides along its ray to where the face turns away."""
    rays = guesses - (0, centre_y)
    steps = np.linspace(0.8, 1.16, 37)
    places = steps[:, None, None] * rays + (0, centre_y)
    depths = sampled(relief, pixels_of(grid, places), cv2.INTER_LINEAR)
    steep = -np.diff(depths, axis=0) / (np.diff(steps)[:, None] * np.linalg.norm(rays, axis=1)) > 1.6 * STEEPEST
    reach = np.where(steep.any(0), steps[steep.argmax(0)], 1)
    return np.asarray(ndimage.median_filter(reach, 3, mode="nearest")[:, None] * rays + (0, centre_y))
