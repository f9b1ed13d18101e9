"""Takes the eyes out of a picture. What is left is shut lids, and a line of lashes that rides on their edge."""

from collections.abc import Callable

import cv2
import numpy as np

from stage.face.anatomy import UPPER_LID_SHARE, Anatomy
from stage.face.mesh.skin import build_skin
from stage.face.paint.grid import PaintGrid, Plane, bell, smoothstep
from stage.face.paint.parts import EYEBALL_BOUNDS, LID_BOUNDS
from stage.geometry import Floats, Image, unit
from stage.likeness import planes
from stage.likeness.detect import MarkedPhoto
from stage.likeness.planes import LUMA
from stage.likeness.points import AT, lids
from stage.likeness.raster import rasterise

LASHES_MM = (2.0, 3.6)  # above the lid's edge: all lashes, and all skin
LOWER_RIM_MM = 0.75  # the white may reach this far past a point that is a little out
LINER_FROM_MM = 0.7  # above the edge: any lower, and it would carry a sliver of the iris
STRAY_MM = 3.0
LEAST_CONTRAST = 0.3
EYEBALL_PIXEL_MM = 0.25
RING_MM = 0.5
PUPIL_SHARE, RIM_SHARE = 0.45, 0.88


def opening(anatomy: Anatomy, grid: PaintGrid) -> Plane:
    """Millimetres inside the lids of either eye."""
    along, above, below = _lid_heights(anatomy, grid)
    return np.asarray(np.minimum(-np.maximum(above, below), (1 - np.abs(along)) * 8), np.float32)


def _lid_heights(anatomy: Anatomy, grid: PaintGrid) -> tuple[Plane, Plane, Plane]:
    along = (np.abs(grid.x) - anatomy.eye_middle) / (anatomy.character.eyes.width / 2)
    _, upper, lower = anatomy.lids(along)
    return along, (grid.y - upper).astype(np.float32), (lower - grid.y).astype(np.float32)


def colours(colour: Plane, grid: PaintGrid, anatomy: Anatomy, irises: Floats) -> tuple[Plane, Plane]:
    """The colours of the iris and of the white. `irises` are their centres in face space."""
    out = np.min([np.hypot(grid.x - x, grid.y - y) for x, y in irises], axis=0) / (anatomy.character.eyes.iris / 2)
    inside = opening(anatomy, grid)
    bare = smoothstep(0.2, 0.8, inside) + 1e-3 * (inside > 0)
    ring = (out > PUPIL_SHARE) * (out < RIM_SHARE) * (grid.y < irises[:, 1].mean() + 1)
    return planes.typical(colour, bare * (ring + 1e-3), 45), planes.typical(colour, bare * ((out > 1.15) + 1e-3), 85)


def shut(colour: Plane, grid: PaintGrid, anatomy: Anatomy, white: Plane) -> tuple[Plane, Image]:
    """The skin's picture and the liner's."""
    window = grid.window(-66, LID_BOUNDS[1] - 8, 66, LID_BOUNDS[3] + 4)
    skin = colour.copy()
    seen = colour[window.at[1:]]
    clean = _without_white(_without_lashes(seen, window, anatomy), window, anatomy, white)
    skin[window.at[1:]] = _rounded(_drawn_down(clean, window, anatomy), window, anatomy)
    return skin, _liner(seen, clean, window, anatomy)


def _without_lashes(seen: Plane, window: PaintGrid, anatomy: Anatomy) -> Plane:
    along, above, below = _lid_heights(anatomy, window)
    beyond = np.maximum(np.abs(along) - 1, 0) * anatomy.character.eyes.width / 2
    lashes = smoothstep(LASHES_MM[1], LASHES_MM[0], np.hypot(np.maximum(above, 0), 1.3 * beyond))
    lashes *= smoothstep(LOWER_RIM_MM, LOWER_RIM_MM - 0.6, below)
    known = np.where(lashes > 0.02, 0.0, np.where(above > 0, 1.0, 0.25 * smoothstep(2, 4, below)))
    clean = planes.mixed(seen, _lid(seen, window, known, above), lashes)
    # The lower lid's rim is drawn up over any white that was left on it.
    places = planes.places_of(window)
    places[..., 1] -= np.clip(LOWER_RIM_MM - below, 0, 2) * (beyond == 0)
    rim = smoothstep(-0.9, -0.2, below) * smoothstep(-0.4, -1.6, above) * lashes
    return planes.mixed(clean, planes.sampled(seen, planes.pixels_of(window, places)), rim)


def _without_white(picture: Plane, window: PaintGrid, anatomy: Anatomy, white: Plane) -> Plane:
    """A few points cannot follow every eye's outline, and a speck of white on a shut lid is seen from afar."""
    outside = -planes.depth_within(window, opening(anatomy, window) > 0)
    skin = np.sqrt(planes.typical(picture, (outside > STRAY_MM) * (outside < 2 * STRAY_MM), 60))
    way = np.sqrt(white) - skin
    if (contrast := float(way @ way)) < LEAST_CONTRAST**2 or way.mean() < 0:
        return picture
    stray = smoothstep(0.3, 0.6, (np.sqrt(np.maximum(picture, 0)) - skin) @ way / contrast)
    stray = np.minimum(3 * window.blur(stray * smoothstep(STRAY_MM, STRAY_MM - 1, outside), 0.3), 1)
    return planes.mixed(picture, planes.filled(picture, 1 - stray), stray)


def _drawn_down(picture: Plane, window: PaintGrid, anatomy: Anatomy) -> Plane:
    """Warped just as the mesh's blink warps it, so that opening the eye gives the picture back."""
    skin = build_skin(anatomy)
    fragments = rasterise(planes.pixels_of(window, skin.closed()), skin.triangles, window.shape)
    was = planes.places_of(window).reshape(-1, 2)
    was[fragments.pixels] = fragments.blend(skin.points, skin.triangles)
    return planes.sampled(picture, planes.pixels_of(window, was.reshape(*window.shape, 2)), cv2.INTER_LINEAR)


def _rounded(picture: Plane, window: PaintGrid, anatomy: Anatomy) -> Plane:
    """A shut lid is round, with the grain of skin; stretching alone leaves it flat and streaked."""
    along, above, below = _lid_heights(anatomy, window)
    gap = -(above + below)
    over_seam = above + UPPER_LID_SHARE * gap
    on_lid = smoothstep(-0.2, 0.6, over_seam) * smoothstep(3, 0, above) * smoothstep(1.05, 0.8, np.abs(along))
    ball = bell(along + 0.05, 0.6) * bell(over_seam / np.maximum(gap, 1) - 0.6, 0.42)
    shade = 1 + on_lid * (0.34 * ball - 0.16 + 0.03 * window.noise(11, 0.5) + 0.03 * window.noise(12, 3, 0.5))
    unstreaked = np.asarray(cv2.GaussianBlur(picture, (0, 0), 1.4 / window.pixel_mm, sigmaY=0.1), np.float32)
    return np.asarray(planes.mixed(picture, unstreaked, on_lid * smoothstep(0.8, 2, over_seam)) * shade[..., None])


def _lid(seen: Plane, window: PaintGrid, known: Plane, above: Plane) -> Plane:
    """Smooth skin over the eye, from the paler skin round it: creases, brows and spectacles must not tint it."""
    light = seen @ LUMA
    usual = float(planes.typical(seen, known * (np.abs(above) < 9) + 1e-6, 60) @ LUMA)
    weights = known * (0.05 + 0.95 * smoothstep(0.35 * usual, 0.9 * usual, light))
    return planes.blurred(planes.filled(seen, weights), 0.9 / window.pixel_mm)


def _liner(seen: Plane, clean: Plane, window: PaintGrid, anatomy: Anatomy) -> Image:
    """The least opaque layer that turns the clean lid back into the picture's, for both eyes together."""
    grid = PaintGrid.over(LID_BOUNDS, window.pixel_mm)
    along, above, _ = _lid_heights(anatomy, grid)
    raised = np.maximum(LINER_FROM_MM - above, 0) * (np.abs(along) < 1)
    places = planes.places_of(grid) + raised[..., None] * (0, 1)
    lashes, lid = (
        np.mean([planes.sampled(each, planes.pixels_of(window, places * (side, 1))) for side in (1, -1)], axis=0)
        for each in (np.maximum(picture, 1e-5) ** (1 / 2.2) for picture in (seen, clean))
    )
    alpha = np.clip(1.25 * (1 - lashes / np.maximum(lid, 0.02)).max(2), 0, 1)
    ink = np.clip(lid + (lashes - lid) / np.maximum(alpha, 0.05)[..., None], 0, 1)
    edge = grid.line(above - 0.1, 0.7) * smoothstep(1.02, 0.85, np.abs(along)) * np.interp(along, [-1, 0], [0.35, 0.8])
    ink = planes.mixed(ink, 0.2 * lid, edge / np.maximum(alpha + edge - alpha * edge, 1e-3))
    alpha = (alpha + edge - alpha * edge) * np.where(
        np.abs(along) < 1, smoothstep(-0.9, -0.1, above), smoothstep(-2, 0, above)
    )
    return np.asarray(255 * np.dstack([np.minimum(ink, lid), alpha]).clip(0, 1) + 0.5, np.uint8)


def own_eyeball(
    marked: MarkedPhoto, side: str, iris_mm: float, corrected: Callable[[Plane], Plane], white: Plane
) -> Image:
    """One iris, unwarped. What the lids hid is taken from its other half, or else from its own ring."""
    ball = PaintGrid.over(EYEBALL_BOUNDS, EYEBALL_PIXEL_MM)
    (centre, rim) = marked.points[AT[f"{side}_iris"]]
    cosine, sine = unit(marked.points[AT["left_eye"]].mean(0) - marked.points[AT["right_eye"]].mean(0))
    to_photo = np.array([[cosine, sine], [sine, -cosine]]) * max(np.linalg.norm(rim - centre), 1) / (iris_mm / 2)
    iris = corrected(planes.sampled(planes.linear(marked.photo), planes.places_of(ball) @ to_photo + centre))
    upper, lower = lids(marked.points, side)
    opened = ball.stencil([(np.vstack([upper, lower[::-1]]) - centre) @ np.linalg.inv(to_photo)]) > 0.5
    bare = smoothstep(0.3, 0.9, planes.depth_within(ball, opened))
    radius = np.hypot(ball.x, ball.y)
    rings = (radius / RING_MM).astype(int)
    weights = np.bincount(rings.ravel(), bare.ravel()) + 1e-6
    means = np.column_stack([np.bincount(rings.ravel(), (bare * iris[..., n]).ravel()) / weights for n in range(3)])
    whole = planes.mixed(planes.mixed(means[rings], iris[::-1], bare[::-1]), iris, bare)
    return planes.encoded(planes.mixed(white, whole, ball.edge(iris_mm / 2 + 0.2 - radius, 0.4)))
