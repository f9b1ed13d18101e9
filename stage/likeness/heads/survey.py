"""Places the fitting points on a head by its geometry."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from stage.face.paint.sheet import Plane, Sheet, bell
from stage.face.space import EYE_X, EYE_Y, MOUTH_Y, NOSE_Y
from stage.geometry import Floats
from stage.likeness.heads.finding import Sighting
from stage.likeness.heads.view import FAR_MM
from stage.likeness.planes import LUMA
from stage.likeness.points import AT, CHIN, EYE_STOPS, LOWER_LIP, SIDES, template

NOSE_YS, NOSE_TO_MOUTH_MM = (-28, 12), (12, 52)
MOUTH_TO_CHIN_MM, HALF_MOUTH_MM = (16, 66), (8, 34)
LIP_TO_FURROW = 0.85  # the lower lip's share of the way from the seam to the furrow over the chin
IRIS_CONTRAST = 0.5  # an eye has an iris if part of it is this much darker than its white
HAIR_MM = 3.0  # what stands this far off the jaw hides it
STEEPEST = 2.6  # the slope at which a cheek or chin has turned away


def survey(sighting: Sighting, colour: Plane, opening_mouth: Plane | None) -> Floats:
    """The points in the view's millimetres. `opening_mouth` is how far a shape that parts the lips moves each pixel."""
    sheet, relief, points = sighting.view.sheet, sighting.view.relief(sighting.skin), template()
    y, middle = sheet.y[:, 0], sheet.shape[1] // 2
    profile = ndimage.gaussian_filter1d(relief[:, middle - 2 : middle + 2].mean(1), 0.8 / sheet.pixel_mm)
    nose = float(y[np.argmax(np.where((y > NOSE_YS[0]) & (y < NOSE_YS[1]), profile, -np.inf))])
    seam = _seam(sheet, relief, colour, opening_mouth, nose)
    mouth = float(seam[len(seam) // 2, 1])
    falling = ndimage.maximum_filter1d(-np.gradient(profile) / sheet.row_mm, 3) > STEEPEST
    chins = y[
        falling & (y < mouth - max(MOUTH_TO_CHIN_MM[0], 0.4 * (EYE_Y - mouth) - 4)) & (y > mouth - MOUTH_TO_CHIN_MM[1])
    ]
    chin = float(chins[0]) if len(chins) else mouth - 0.66 * (EYE_Y - mouth)
    points[:, 1] = np.interp(
        points[:, 1], [points[CHIN, 1], MOUTH_Y, NOSE_Y, EYE_Y, 200], [chin, mouth, nose, EYE_Y, 200]
    )

    lips, ours = np.r_[AT["lips"], AT["upper_gap"], AT["lower_gap"]], template()
    scale = seam[-1, 0] / ours[AT["lips"], 0].max()
    points[lips, 0] *= scale
    thickness = ours[lips, 1] - np.interp(ours[lips, 0], *ours[np.r_[AT["lips"][0], AT["upper_gap"], AT["lips"][6]]].T)
    points[lips, 1] = np.interp(points[lips, 0], *seam.T) + min(scale, (nose - mouth) / 34, 1) * thickness
    below = (y < mouth - 5) & (y > mouth - 22)
    furrow = (
        mouth
        - y[below][np.argmax(np.gradient(np.gradient(ndimage.gaussian_filter1d(profile, 1.5 / sheet.row_mm)))[below])]
    )
    thicker = float(np.clip(LIP_TO_FURROW * furrow / (mouth - points[LOWER_LIP[1], 1]), 0.8, 1.3))
    points[LOWER_LIP, 1] += (thicker - 1) * (points[LOWER_LIP, 1] - np.interp(points[LOWER_LIP, 0], *seam.T))
    for (side, sign), opening in zip(SIDES, sighting.openings, strict=False):
        points[AT[f"{side}_eye"]] = _lids(sheet, opening, sign)
        points[AT[f"{side}_iris"]] = _iris(sheet, opening, colour, sign)
        points[AT[f"{side}_brow"], 1] += max(points[AT[f"{side}_eye"], 1].max() - EYE_Y - 6, 0)
    bare = np.where(sighting.view.relief() > relief + HAIR_MM, FAR_MM, relief)
    points[AT["outline"][3:-2]] = _jaw(sheet, bare, points[AT["outline"][3:-2]], (EYE_Y + mouth) / 2)
    return points


def _seam(sheet: Sheet, relief: Plane, colour: Plane, opening_mouth: Plane | None, nose: float) -> Floats:
    """From corner to corner: where that shape tears the skin apart, or else the deepest and darkest groove."""
    window = sheet.window(
        -HALF_MOUTH_MM[1] - 2, nose - NOSE_TO_MOUTH_MM[1] - 8, HALF_MOUTH_MM[1] + 2, nose - NOSE_TO_MOUTH_MM[0] + 4
    )
    at, reach = window.at[1:], (2 * round(3 / sheet.row_mm) + 1, 1)
    light = np.log(colour[at][..., :3] @ LUMA + 0.01)
    groove = (
        np.minimum(ndimage.grey_closing(relief[at], reach) - relief[at], 4) + ndimage.grey_closing(light, reach) - light
    )
    torn = np.zeros_like(groove)
    if opening_mouth is not None:
        torn = np.maximum(opening_mouth[at] - np.roll(opening_mouth[at], -2, 0), 0) * (window.y > window.y[-3, 0])
        torn = np.roll(torn, 1, 0) * (np.ptp(opening_mouth[at]) > 1)
    torn = torn if torn.max() > 0.25 * np.ptp(opening_mouth[at] if opening_mouth is not None else 0) + 0.5 else 0 * torn
    strength = window.blur(np.asarray(groove * (0.15 if torn.any() else 1) + torn, np.float32), 0.3)
    middle = sheet.shape[1] // 2 - int(window.at[2].start)
    half = min(middle, strength.shape[1] - middle)
    strength = strength[:, middle : middle + half] + strength[:, middle - 1 :: -1][:, :half]
    usual = 1 if torn.any() else bell(window.y[:, 0] - (nose - 34), 16)
    rows = [int(np.argmax(strength[:, : round(8 / sheet.pixel_mm)].mean(1) * usual))]
    for column in strength.T[1:]:
        near = np.clip(rows[-1] + np.array([0, -1, 1]), 0, len(column) - 1)
        rows.append(int(near[np.argmax(column[near])]))
    x, along = (np.arange(half) + 0.5) * sheet.pixel_mm, strength[rows, np.arange(half)]
    along = ndimage.uniform_filter1d(along, round(1.5 / sheet.pixel_mm))
    faded = x[(along < (0.12 if torn.any() else 0.3) * np.median(along[x < HALF_MOUTH_MM[0]])) & (x > HALF_MOUTH_MM[0])]
    kept = x <= (faded[0] if len(faded) and (torn.any() or faded[0] > 18) else 25)
    side = np.column_stack([x, ndimage.gaussian_filter1d(window.y[rows, 0], 1 / sheet.pixel_mm, mode="nearest")])[kept]
    return np.vstack([side[::-1] * (-1, 1), side])


def _lids(sheet: Sheet, opening: NDArray[np.bool_], sign: int) -> Floats:
    columns = np.flatnonzero(opening.any(0))[::sign]
    chosen = columns[np.round((np.r_[-1, EYE_STOPS, 1] + 1) / 2 * (len(columns) - 1)).astype(int)]
    ys = [sheet.y[opening[:, column], 0] for column in chosen]
    upper = np.array([ys[0].mean(), *(each.max() + sheet.row_mm for each in ys[1:-1]), ys[-1].mean()])
    lower = [each.min() - sheet.row_mm for each in ys[3:0:-1]]
    x = sheet.x[0, chosen] + sign * np.array([-0.5, 0, 0, 0, 0.5])
    return np.column_stack([np.r_[x, x[3:0:-1]], np.r_[upper, lower]])


def _iris(sheet: Sheet, opening: NDArray[np.bool_], colour: Plane, sign: int) -> Floats:
    iris = iris_in(opening, colour)
    rows, columns = np.nonzero(iris if iris.any() else opening)
    x, y = sheet.x[0, columns], sheet.y[rows, 0]
    if not iris.any():
        return np.array([(sign * EYE_X, y.mean() + 1), (sign * EYE_X + 6.2, y.mean() + 1)])
    radius, middle = max(np.ptp(x) / 2, 1), (x.min() + x.max()) / 2
    height = y[np.abs(x - middle) > 0.9 * radius].mean() if np.ptp(x) > 2 else y.mean()  # where it is widest
    return np.array([(middle, height), (middle + radius, height)])


def iris_in(opening: NDArray[np.bool_], colour: Plane) -> NDArray[np.bool_]:
    """The largest dark patch of an eye, if it has one."""
    light = colour[..., :3] @ LUMA
    dark = ndimage.binary_opening(opening & (light < IRIS_CONTRAST * np.percentile(light[opening], 90)), iterations=4)
    patches = ndimage.label(dark)[0]
    return np.asarray(patches == np.bincount(patches.ravel(), minlength=2)[1:].argmax() + 1)


def _jaw(sheet: Sheet, relief: Plane, guesses: Floats, centre_y: float) -> Floats:
    """Each point slides along its ray to where the face turns away."""
    rays = guesses - (0, centre_y)
    steps = np.linspace(0.8, 1.16, 37)
    places = steps[:, None, None] * rays + (0, centre_y)
    rows, columns = (
        (sheet.bounds[3] - places[..., 1]) / sheet.row_mm,
        (places[..., 0] - sheet.bounds[0]) / sheet.pixel_mm,
    )
    depths = ndimage.map_coordinates(relief, [rows, columns], order=1, mode="nearest")
    steep = -np.diff(depths, axis=0) / (np.diff(steps)[:, None] * np.linalg.norm(rays, axis=1)) > 1.6 * STEEPEST
    reach = np.where(steep.any(0), steps[steep.argmax(0)], 1)
    return np.asarray(ndimage.median_filter(reach, 3, mode="nearest")[:, None] * rays + (0, centre_y))
