"""Assembles a character's mesh: the skin with its shapes, and the lashes, teeth and tongue that go with it."""

import cv2
import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from stage.face.anatomy import TEETH_EDGE_Y, Anatomy
from stage.face.mesh import muscles
from stage.face.mesh.charts import follow_charts
from stage.face.mesh.shaping import CREASES, SHADE, FaceMesh, X, Y, Z
from stage.face.mesh.skin import MOUTH_COLUMNS, Indices, Opening, SkinMesh, build_skin, strip
from stage.face.paint import Paint
from stage.face.paint.grid import Bounds, Plane
from stage.face.paint.parts import LID_BOUNDS, LOWER_TEETH_BOUNDS, UPPER_TEETH_BOUNDS
from stage.face.shapes import INDEX
from stage.face.space import FACE_BOUNDS, KEY_LIGHT, MOUTH_Y
from stage.geometry import Floats, Image
from stage.production.faces.charts import decode_charts
from stage.vocabulary import SHAPES

LINER_MM, LASHES_MM = (-2.0, 6.0), (-0.3, 8.0)  # from the lid's edge
LASHES_SWING_MM = 15.0
TONGUE_OUT_MM, TONGUE_COLUMNS = 25.0, slice(6, 15)
BEHIND_LIPS_MM, ARCH_DEPTH = 12.0, 0.022  # the front teeth; and the arch's z for each square millimetre of x
BULGE_SHADE = 0.75
FAINTEST_CREASE = 1  # of 128


def build_mesh(anatomy: Anatomy, paint: Paint) -> FaceMesh:
    skin = build_skin(anatomy)
    mesh = _Assembly(anatomy, skin, paint.relief)
    creased = _creased(paint.creases, mesh.uv[skin.triangles])
    left, right, mouth = skin.openings
    fringes = [mesh.fringe(opening) for opening in skin.openings]
    behind = mesh.rest[mouth.upper, Z].max() - BEHIND_LIPS_MM
    tip = mesh.tongue_tip(mouth)
    parts = {
        "mouth": mouth.triangles(),
        "tongue": mesh.arch((-23, TEETH_EDGE_Y - 16, 23, TEETH_EDGE_Y + 9), behind - 8, jaw=0.86, upturned=True),
        "lower_teeth": mesh.arch(LOWER_TEETH_BOUNDS, behind - 2, jaw=0.97),
        "upper_teeth": mesh.arch(UPPER_TEETH_BOUNDS, behind, jaw=0),
        "eyes": np.concatenate([left.triangles(), right.triangles()]),
        "smooth_skin": skin.triangles[~creased],
        "creased_skin": skin.triangles[creased],
        "fringes": np.concatenate(fringes),
        "liner": np.concatenate([mesh.along_lid(eye, LINER_MM) for eye in (left, right)]),
        "lashes": np.concatenate(
            [mesh.along_lid(left, LASHES_MM, "eyeBlinkLeft"), mesh.along_lid(right, LASHES_MM, "eyeBlinkRight")]
        ),
        "tongue_tip": strip(*tip),
    }
    rest, deltas, uv, fringe, closing = (
        np.ascontiguousarray(each, np.float32) for each in (mesh.rest, mesh.deltas, mesh.uv, mesh.fringes, mesh.closing)
    )
    deltas[np.abs(deltas) < 1e-5] = 0  # subnormal numbers would slow every frame's sum
    return FaceMesh(
        rest=rest,
        deltas=deltas,
        uv=uv,
        fringe=fringe,
        parts=parts,
        openings=skin.openings,
        columns=mesh.columns,
        closing=closing,
        tongue_tip=tip,
    )


def _creased(creases: Image, corners: Floats) -> NDArray[np.bool_]:
    """Which triangles, given by their uv, have a crease within their bounds. The others draw faster."""
    marked = (cv2.absdiff(creases, np.full_like(creases, 128)).max(2) > FAINTEST_CREASE)[::-1]
    totals = cv2.integral(marked.astype(np.uint8))
    size = np.array(marked.shape[::-1])
    (x0, y0) = np.floor(corners.min(1) * size).astype(int).T
    (x1, y1) = np.ceil(corners.max(1) * size).astype(int).T
    return np.asarray(totals[y1, x1] - totals[y0, x1] - totals[y1, x0] + totals[y0, x0] > 0)


def _uv(points: Floats, bounds: Bounds) -> Floats:
    return np.asarray((points - bounds[:2]) / np.subtract(bounds[2:], bounds[:2]))


class _Assembly:
    """The growing arrays of a mesh, which begin as its skin."""

    def __init__(self, anatomy: Anatomy, skin: SkinMesh, relief: Plane) -> None:
        self.columns = skin.columns
        self.closing = skin.closing
        self.fringes = np.zeros_like(skin.points)
        self.uv = _uv(skin.closed(), FACE_BOUNDS)
        self.rest = np.zeros((len(skin.points), 8))
        self.rest[:, :2] = skin.points
        pixels = np.array([1 - self.uv[:, 1], self.uv[:, 0]]) * np.array(relief.shape)[:, None] - 0.5
        self.rest[:, Z] = scipy.ndimage.map_coordinates(relief, pixels, order=1, mode="nearest")
        self.deltas = skin_deltas(anatomy, skin)
        self._jaw = muscles.jaw_swing(np.array([MOUTH_Y]), 0.0)[0]
        if anatomy.character.charts:
            follow_charts(self.deltas, skin, decode_charts(anatomy.character.charts))
            lip = skin.openings[2].lower[MOUTH_COLUMNS // 2]
            self._jaw *= self.deltas[INDEX["jawOpen"], lip, Y] / self._jaw[Y]  # the teeth drop with the artist's lip

    def follow(self, hosts: Indices, offset: ArrayLike = 0.0) -> Indices:
        """Adds vertices that move with `hosts`, and returns their numbers."""
        new = len(self.rest) + np.arange(len(hosts))
        order = np.r_[np.arange(len(self.rest)), hosts]
        self.rest = self.rest[order]
        self.uv = self.uv[order]
        self.fringes = self.fringes[order]
        self.columns = self.columns[order]
        self.closing = self.closing[order]
        self.deltas = self.deltas[:, order]
        self.rest[new, :2] += np.asarray(offset)
        return new

    def fringe(self, opening: Opening) -> Indices:
        triangles = []
        for edge, inward in ((opening.lower, 1), (opening.upper, -1)):
            new = self.follow(edge)
            self.fringes[new, Y] = inward
            triangles.append(strip(edge, new))
        return np.concatenate(triangles)

    def along_lid(self, eye: Opening, rows_mm: tuple[float, float], swing_in: str | None = None) -> Indices:
        """A band on the upper lid's edge, which may swing from above it to below in the shape of that name."""
        # One more column fans out below the outer corner, where the liner's wing and the last lashes lie.
        hosts = np.r_[eye.upper, eye.upper[-1]]
        outward = np.vstack([eye.outward, eye.outward[-1] * 0.7 + (0, -0.7)])
        # Inwards it goes straight down, since the directions of the loops would cross inside the eye.
        inner = self.follow(hosts, (0, rows_mm[0]))
        outer = self.follow(hosts, rows_mm[1] * outward)
        for row in (inner, outer):
            self.uv[row] = _uv(np.abs(self.rest[row, :2]), LID_BOUNDS)
            self.deltas[:, row, SHADE:] = 0
        if swing_in:
            self.deltas[INDEX[swing_in], outer, Y] -= LASHES_SWING_MM * np.maximum(outward[:, Y], 0) ** 0.6
        return strip(outer, inner)

    def arch(self, bounds: Bounds, z: float, jaw: float, upturned: bool = False) -> Indices:
        """A curved band inside the mouth that takes this share of the jaw's movement."""
        x = np.linspace(bounds[0], bounds[2], 7)
        rows = []
        for y in (bounds[3], bounds[1]):
            row = self.follow(np.zeros(len(x), np.intp))
            self.rest[row, :3] = np.column_stack([x, np.full(len(x), y), z - ARCH_DEPTH * x**2])
            self.uv[row] = _uv(self.rest[row, :2], bounds)
            if upturned:
                self.uv[row, 1] = 1 - self.uv[row, 1]
                self.rest[row, SHADE] = -0.42 if y == bounds[3] else 0.1
            self.closing[row] = self.deltas[:, row] = 0
            self.deltas[INDEX["jawOpen"], row, :3] = jaw * self._jaw
            self.deltas[INDEX["jawForward"], row, Z] = 3 * jaw
            self.deltas[INDEX["jawLeft"], row, X] = 5 * jaw
            self.deltas[INDEX["jawRight"], row, X] = -5 * jaw
            rows.append(row)
        return strip(*rows)

    def tongue_tip(self, mouth: Opening) -> Indices:
        """It has no length until it is put out, from under the upper lip and over the lower."""
        rows = np.array([self.follow(mouth.upper[TONGUE_COLUMNS]) for _ in range(2)])
        x = self.rest[rows[0], X]
        self.uv[rows, 0] = (x - x[0]) / (x[-1] - x[0])
        self.uv[rows, 1] = [[1], [0]]
        self.deltas[:, rows, SHADE:] = 0
        self.deltas[INDEX["tongueOut"], rows[1], Y] -= TONGUE_OUT_MM
        return rows


def skin_deltas(anatomy: Anatomy, skin: SkinMesh) -> Floats:
    """(52, vertices, 8), from our own muscles."""
    deltas = np.zeros((len(SHAPES), len(skin.points), 8), np.float32)
    for side, sign in (("Left", 1), ("Right", -1)):
        tissue = muscles.Tissue(anatomy, skin, sign)
        movements = {f"{name}{side}": movement for name, movement in muscles.sided(tissue).items()}
        movements |= {name.replace("Left", side): movement for name, movement in muscles.central(tissue).items()}
        for name, movement in movements.items():
            deltas[INDEX[name], :, :3] = movement * tissue.fixed_edge[:, None] * (sign, 1, 1)
        for name, weights in muscles.creases(tissue).items():
            deltas[INDEX[name if name in INDEX else f"{name}{side}"], :, CREASES] = weights
    deltas[:, :, SHADE] = (_bulge_shading(skin) @ deltas[:, :, Z].T).T
    return np.asarray(deltas)


def _bulge_shading(skin: SkinMesh) -> "scipy.sparse.csr_array":
    """The matrix from a change of height at each vertex to the change in the key light that it catches."""
    corners = skin.points[skin.triangles]
    opposite = np.roll(corners, -2, axis=1) - np.roll(corners, -1, axis=1)
    areas = opposite[:, 0, 0] * opposite[:, 1, 1] - opposite[:, 0, 1] * opposite[:, 1, 0]
    towards_light = opposite[..., 0] * KEY_LIGHT[1] - opposite[..., 1] * KEY_LIGHT[0]  # slope, times the area
    size = (len(skin.triangles), len(skin.points))
    where = (np.repeat(np.arange(size[0]), 3), skin.triangles.ravel())
    slopes = scipy.sparse.csr_array((towards_light.ravel(), where), size)
    touching = scipy.sparse.csr_array((np.ones(skin.triangles.size), where), size).T
    return scipy.sparse.csr_array(scipy.sparse.diags_array(-BULGE_SHADE / (touching @ areas)) @ touching @ slopes)
