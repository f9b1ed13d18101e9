"""What tungsten lamps add to an infrared picture: a white mask that glows, and sequins that glint."""

import cv2
import numpy as np
import scipy

from stage.geometry import Floats, Lens, Pose, unit
from stage.production.calibration.mask import Mask
from stage.production.calibration.surface import load_surface

KEY_LAMP, FILL_LAMP = unit(np.array([[-0.6, -0.6, -0.55], [0.7, -0.35, -0.6]]))  # towards each, in the camera's frame
KEY_SHARE, FILL_SHARE, BOUNCE_SHARE = 0.85, 0.25, 0.08
MAP_SIDE = 96
EYE_HOLE = (0.23, 0.13)  # its half width and half height, over the distance between the eyes
WIDEST_GLOW_PX = 2000
COSTUME_MM = np.array([[-210.0, 170, 30], [210, 600, 130]])  # opposite corners, from the mask, in the camera's axes
SEQUIN_TILT, SEQUIN_FLUTTER, GLINT_WIDTH = 0.3, 0.12, 0.09  # radians
BODY_TURN = 0.4  # the share of the head's turn that the costume makes


class Glow:
    """The mask as half an ellipsoid, shaded with the slopes of its true surface, so that the nose shows."""

    def __init__(self, mask: Mask) -> None:
        surface = load_surface(mask)
        low, high = surface.vertices.min(0), surface.vertices.max(0)
        self._centre = np.array([*(low + high)[:2] / 2, low[2]])
        self._radii = np.array([*(high - low)[:2] / 2, max(0.8 * (high - low)[2], 1)])
        grid = np.stack(np.meshgrid(*2 * [np.linspace(-1, 1, MAP_SIDE)]), -1) * self._radii[:2] + self._centre[:2]
        nearest = scipy.spatial.KDTree(surface.vertices[:, :2]).query(grid)[1]
        normals = cv2.GaussianBlur(surface.normals[nearest], (0, 0), 1.5)
        hole = np.multiply(EYE_HOLE, np.linalg.norm(mask.anchors[0] - mask.anchors[1]))
        from_eyes = np.linalg.norm((grid[:, :, None] - mask.anchors[:2, :2]) / hole, axis=-1).min(-1)
        self._normals = np.asarray(normals, np.float32)
        self._white = np.clip(6 * (from_eyes - 1) + 0.5, 0.04, 1).astype(np.float32)

    def patch(self, lens: Lens, pose: Pose, blur_px: float) -> tuple[list[int], Floats] | None:
        """The left and top of the mask in the picture, and its brightness from 0 to about 1. None if out of view."""
        centre = pose.apply(self._centre)
        if centre[2] < 2 * self._radii.max():
            return None
        # Over so small a patch, the lens's distortion is a linear map.
        middle, *beside = lens.pixels(centre + np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0]]))
        pixels_per_mm = (np.array(beside) - middle).T
        reach = int(1.15 * self._radii.max() * np.abs(pixels_per_mm).max() + 3 * blur_px)
        corner = np.rint(middle).astype(int) - reach
        if reach > WIDEST_GLOW_PX or (corner + 2 * reach < 0).any() or (corner >= lens.size).any():
            return None

        # In the frame in which the ellipsoid is the unit sphere, each pixel's ray leaves `eye` along `rays`.
        to_sphere = pose.rotation / self._radii
        eye = -centre @ to_sphere
        across, down = np.linalg.inv(pixels_per_mm).T @ to_sphere[:2]
        xs, ys = (corner - middle)[:, None] + np.arange(2 * reach + 1)
        rays = (xs[:, None] * across - eye).astype(np.float32) + (ys[:, None, None] * down).astype(np.float32)
        rays /= np.sqrt(np.einsum("ijk,ijk->ij", rays, rays))[..., None]
        nearest = eye.astype(np.float32) - rays * (rays @ eye.astype(np.float32))[..., None]
        inside = 1 - np.einsum("ijk,ijk->ij", nearest, nearest)
        hits = nearest - rays * np.sqrt(np.maximum(inside, 0))[..., None]
        pixel = 1 / (self._radii[0] * pixels_per_mm[0, 0])
        covered = np.clip(inside / (2 * pixel) + 0.5, 0, 1) * np.clip(hits[..., 2] / pixel + 1, 0, 1)

        key, fill = (np.maximum(self._normals @ (lamp @ pose.rotation), 0) for lamp in (KEY_LAMP, FILL_LAMP))
        shaded = (self._white * (KEY_SHARE * key + FILL_SHARE * fill + BOUNCE_SHARE)).astype(np.float32)
        places = (hits[..., :2] + 1) * np.float32((MAP_SIDE - 1) / 2)
        seen = cv2.remap(shaded, places, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE) * covered
        return corner.tolist(), np.asarray(cv2.GaussianBlur(seen, (0, 0), blur_px), np.float64)


class Sequins:
    """Small mirrors on the costume. Each glints while it is tilted so as to show the camera a lamp."""

    def __init__(self, count: int, seed: int) -> None:
        random = np.random.default_rng([seed, count])
        self._places = random.uniform(COSTUME_MM[0], COSTUME_MM[1], (count, 3))
        self._tilts = random.normal(0, SEQUIN_TILT, (count, 2))
        self._phases = random.uniform(0, 2 * np.pi, (count, 2))
        self._rates = random.uniform(1, 7, (count, 2))

    def glints(self, t: float, pose: Pose) -> tuple[Floats, Floats]:
        """The places of those that glint, and their brightness from 0 to 1."""
        tilts = self._tilts + SEQUIN_FLUTTER * np.sin(self._phases + self._rates * t) + BODY_TURN * pose.rotation[:2, 2]
        levels = np.exp(-0.5 * (tilts**2).sum(1) / GLINT_WIDTH**2)
        lit = levels > 0.01
        return pose.position + self._places[lit], levels[lit]
