"""The shape of the physical mask: the user's mesh, or a built-in one fitted to the anchors and the LEDs."""

import io
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from stage.errors import FileError, Problem
from stage.formats.files import read_bytes
from stage.geometry import Floats, unit
from stage.production.calibration.mask import ANCHORS, Mask, Nudge

Triangles = NDArray[np.int64]
MILLIMETRES_PER = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4}
MOST_MESH_BYTES = 200_000_000
MOST_TRIANGLES = 20_000  # a finer scan is thinned: it would cost time on every frame, and no pixel would show it
LONGEST_EDGE_MM = 10  # distortion and feathering are worked out at the vertices
FARTHEST_ANCHOR_MM = 30

HALF_WIDTH_MM, HALF_HEIGHT_MM, DEPTH_MM = 78.0, 110.0, 70.0
_ANCHORS_XY = np.array([[32.0, 25], [-32, 25], [0, -12], [0, -48]])
_RINGS, _SPOKES = 24, 56
_LED_REACH_MM = 12  # an LED farther than this from the built-in shape is on a stalk, and says nothing about it


@dataclass(frozen=True, eq=False)
class Surface:
    """In the mask's frame."""

    vertices: Floats
    triangles: Triangles
    nudge: Nudge = field(default_factory=Nudge)  # how the face is worn on it

    @property
    def normals(self) -> Floats:
        """Outward, whichever way the file wound its triangles."""
        corners = self.vertices[self.triangles]
        normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        low, high = self.vertices.min(0), self.vertices.max(0)
        inside_the_head = np.array([*(low + high)[:2] / 2, low[2] - (high[0] - low[0]) / 4])
        normals *= np.sign((normals * (corners.mean(1) - inside_the_head)).sum(1))[:, None]
        total = np.zeros_like(self.vertices)
        np.add.at(total, self.triangles, normals[:, None])
        return unit(total)


def load_surface(mask: Mask) -> Surface:
    return replace(_read(mask.surface, mask) if mask.surface else built_in_surface(mask), nudge=mask.nudge)


def built_in_surface(mask: Mask, fineness: int = 1) -> Surface:
    """A plain oval mask with a nose, stretched to the anchors and bent to pass through them and the LEDs."""
    rings, spokes = fineness * _RINGS, fineness * _SPOKES
    triangles = _disc_triangles(rings, spokes)
    radii = np.sin(np.linspace(0, np.pi / 2, rings + 1)[1:, None, None])
    angles = np.linspace(0, 2 * np.pi, spokes, endpoint=False)
    rim = np.column_stack([HALF_WIDTH_MM * np.cos(angles), HALF_HEIGHT_MM * np.sin(angles)])
    vertices = _lift(np.vstack([[0, 0], (radii * rim).reshape(-1, 2)]))
    anchors = _lift(_ANCHORS_XY)

    left, right, _, mouth = mask.anchors
    down = mouth - (left + right) / 2
    across = unit(left - right)
    up = -unit(down - across * (down @ across))
    width, height = np.linalg.norm(left - right) / 64, -(down @ up) / np.linalg.norm(anchors[3, 1:] - anchors[0, 1:])
    own_up = unit(anchors[:2].mean(0) - anchors[3])
    own_axes = np.array([[1, 0, 0], own_up, np.cross([1, 0, 0], own_up)])
    stretch = own_axes.T @ np.array([across * width, up * height, np.cross(across, up) * (width + height) / 2])
    vertices, anchors = (
        (points - anchors[:2].mean(0)) @ stretch + (left + right) / 2 for points in (vertices, anchors)
    )

    nearest = np.linalg.norm(mask.leds[:, None] - vertices, axis=-1).argmin(1)
    outward = Surface(vertices, triangles).normals[nearest]
    lift = ((mask.leds - vertices[nearest]) * outward).sum(1, keepdims=True) * outward
    on_it = np.linalg.norm(mask.leds - vertices[nearest], axis=1) < _LED_REACH_MM * width
    sources = np.vstack([anchors, vertices[nearest][on_it]])
    shifts = np.vstack([mask.anchors - anchors, lift[on_it]])
    reach = np.array([30, 30, 16, 25, *[35] * on_it.sum()]) * width
    slack = np.diag([0.0] * len(anchors) + [0.1] * on_it.sum())  # a ruler is less sure of an LED's depth

    def influence(points: Floats) -> Floats:
        return np.asarray(np.exp(-0.5 * (np.linalg.norm(points[:, None] - sources, axis=-1) / reach) ** 2))

    return Surface(vertices + influence(vertices) @ np.linalg.solve(influence(sources) + slack, shifts), triangles)


def _lift(xy: Floats) -> Floats:
    x, y = xy.T
    dome = DEPTH_MM * (np.sqrt(np.clip(1 - (x / HALF_WIDTH_MM) ** 2 - (y / HALF_HEIGHT_MM) ** 2, 0, 1)) - 1)
    nose = 19.5 * np.exp(-((x / 14) ** 2) - ((y + 12) / np.where(y > -12, 27, 15)) ** 2)
    lips = 2 * np.exp(-((x / 24) ** 2) - ((y + 48) / 12) ** 2)
    return np.column_stack([x, y, dome + nose + lips])


def _disc_triangles(rings: int, spokes: int) -> Triangles:
    ring = 1 + np.arange(rings * spokes).reshape(rings, spokes)
    beside = np.roll(ring, -1, 1)
    fan = np.stack([np.zeros(spokes, int), ring[0], beside[0]], -1)
    outer = np.stack([ring[:-1], ring[1:], beside[1:]], -1).reshape(-1, 3)
    inner = np.stack([ring[:-1], beside[1:], beside[:-1]], -1).reshape(-1, 3)
    return np.vstack([fan, outer, inner])


def _read(path: Path, mask: Mask) -> Surface:
    import trimesh  # slow to import, and needed only here

    def refusal(message: str) -> FileError:
        return FileError(Problem(path, None, message))

    kind = path.suffix.lower().removeprefix(".")
    if kind not in ("obj", "stl", "ply"):
        raise refusal("a mask's surface must be an OBJ, STL or PLY file")
    data = read_bytes(path, MOST_MESH_BYTES)
    try:
        text = data.decode("utf-8-sig", "replace").encode() if kind == "obj" else data
        mesh = trimesh.load_mesh(io.BytesIO(text), file_type=kind, skip_materials=True, process=False)
        vertices = np.array(mesh.vertices, float) * MILLIMETRES_PER[mask.surface_units]
        triangles = np.array(mesh.faces, np.int64)
        corners = vertices[triangles]
    except Exception as error:  # trimesh passes on whatever its parsers raise
        raise refusal(f"cannot be read as {kind.upper()} ({error}); export it again") from None
    if not len(triangles) or not np.isfinite(corners).all():
        raise refusal("holds no usable triangles; export it again as a mesh")
    widths = np.ptp(corners[..., 0]) / np.linalg.norm(mask.anchors[0] - mask.anchors[1])
    if not 1.2 < widths < 8:
        needed = MILLIMETRES_PER[mask.surface_units] * (HALF_WIDTH_MM / 32) / max(widths, 1e-9)
        likely = min(MILLIMETRES_PER, key=lambda units: abs(np.log(MILLIMETRES_PER[units] / needed)))
        cure = (
            f"write surface_units: {likely} in the mask's file" if likely != mask.surface_units else "check its scale"
        )
        raise refusal(f"is {np.ptp(corners[..., 0]):.4g} mm wide, which does not suit the anchors; {cure}")

    surface, cell_mm = _welded(Surface(vertices, triangles), 0.01), 1.5
    while len(surface.triangles) > MOST_TRIANGLES:
        surface, cell_mm = _welded(surface, cell_mm), cell_mm * 1.2
    while _long_edge_mm(surface) > LONGEST_EDGE_MM and 4 * len(surface.triangles) <= MOST_TRIANGLES:
        surface = Surface(*trimesh.remesh.subdivide(surface.vertices, surface.triangles)[:2])  # type: ignore[no-untyped-call]
    for name, anchor in zip(ANCHORS, mask.anchors, strict=True):
        if (gap := np.linalg.norm(surface.vertices - anchor, axis=1).min()) > FARTHEST_ANCHOR_MM:
            raise refusal(f"passes {gap:.0f} mm from the {name} anchor; give both the same origin, +y up and +z out")
    return surface


def _welded(surface: Surface, cell_mm: float) -> Surface:
    """One vertex for each cell of a grid, without the triangles that collapse or the vertices that none uses."""
    corners = surface.vertices[surface.triangles].reshape(-1, 3)
    cells = np.round((corners - corners.min(0)) / cell_mm).astype(np.int64)
    _, cell = np.unique(np.ravel_multi_index(cells.T, cells.max(0) + 1), return_inverse=True)
    vertices = np.column_stack([np.bincount(cell, axis) for axis in corners.T]) / np.bincount(cell)[:, None]
    triangles = cell.reshape(-1, 3)
    return Surface(vertices, triangles[(triangles != np.roll(triangles, 1, 1)).all(1)])


def _long_edge_mm(surface: Surface) -> float:
    corners = surface.vertices[surface.triangles]
    return float(np.percentile(np.linalg.norm(corners - np.roll(corners, 1, 1), axis=-1), 98))
