"""The built-in mask as a solid for printing, with holes for the LEDs, the eyes, the breath and a strap."""

from dataclasses import dataclass

import numpy as np
import trimesh
from manifold3d import Manifold, Mesh
from scipy.spatial.transform import Rotation

from stage.calibration.solvers.layout import facing
from stage.errors import UserError
from stage.geometry import Floats
from stage.production.calibration.mask import Mask
from stage.production.calibration.surface import Surface, built_in_surface

FINENESS = 3
DRILL_MM = 30.0
DRILL_SIDES = 48
NOSTRILS_MM = np.array([[7.5, -16, -9], [-7.5, -16, -9]])  # from the tip of the nose
NOSTRIL_MM = 6.0
STRAP_MM = 4.0
STRAP_INSET_MM = 9.0
FARTHEST_LED_MM = 6.0
THINNEST_WEB_MM = 1.5
WELD_MM = 0.005  # a closer pair of corners would be one in an STL's single precision, and open the shell


@dataclass(frozen=True)
class Hole:
    name: str
    centre: Floats
    axis: Floats
    width_mm: float


def shell(mask: Mask, wall_mm: float, led_mm: float, eye_mm: float) -> trimesh.Trimesh:
    """Its outside is exactly the surface that the face is drawn on, in the mask's frame."""
    surface = built_in_surface(mask, FINENESS)
    solid = _thickened(surface, wall_mm)
    holes = _holes(mask, surface, led_mm, eye_mm)
    for hole in holes:
        turn = Rotation.align_vectors(hole.axis, [0, 0, 1])[0].as_matrix()
        drill = Manifold.cylinder(DRILL_MM, hole.width_mm / 2, hole.width_mm / 2, DRILL_SIDES, True)
        solid -= drill.transform(np.column_stack([turn, hole.centre]))
    made = solid.simplify(WELD_MM).to_mesh()
    mesh = trimesh.Trimesh(np.array(made.vert_properties)[:, :3], np.array(made.tri_verts))
    if not mesh.is_watertight or solid.genus() != len(holes):
        raise UserError("a hole breaks through the mask's rim; move the outermost LEDs in, or use smaller holes")
    return mesh


def _thickened(surface: Surface, wall_mm: float) -> Manifold:
    outside = surface.triangles
    count = len(surface.vertices)
    rim = _rim(surface)
    walls = np.vstack([np.c_[rim[:, ::-1], rim[:, 0] + count], np.c_[rim + count, rim[:, 1]]])
    vertices = np.vstack([surface.vertices, surface.vertices - wall_mm * surface.normals])
    triangles = np.vstack([outside, outside[:, ::-1] + count, walls])
    return Manifold(Mesh(vertices.astype(np.float32), triangles.astype(np.uint32)))


def _rim(surface: Surface) -> np.typing.NDArray[np.int64]:
    """The edges that only one triangle has, in its direction."""
    edges = np.stack([surface.triangles, np.roll(surface.triangles, -1, 1)], -1).reshape(-1, 2)
    _, first, uses = np.unique(np.sort(edges), axis=0, return_index=True, return_counts=True)
    return np.asarray(edges[first[uses == 1]])


def _holes(mask: Mask, surface: Surface, led_mm: float, eye_mm: float) -> list[Hole]:
    vertices = surface.vertices
    normals = surface.normals
    ahead = np.array([0.0, 0, 1])

    def on_surface(name: str, point: Floats, width_mm: float) -> Hole:
        nearest = np.linalg.norm(vertices - point, axis=1).argmin()
        return Hole(name, vertices[nearest], normals[nearest], width_mm)

    holes = [
        Hole(f"LED {n}", led, axis, led_mm)
        for n, (led, axis) in enumerate(zip(mask.leds, facing(mask), strict=True), 1)
    ]
    for hole in holes:
        gap = np.linalg.norm(vertices - hole.centre, axis=1).min()
        if gap > FARTHEST_LED_MM:
            raise UserError(f"{hole.name} is {gap:.0f} mm off the built-in shape, so it can have no hole; check its z")
    holes += [Hole("an eye", eye, ahead, eye_mm) for eye in mask.anchors[:2]]
    scale = np.linalg.norm(mask.anchors[0] - mask.anchors[1]) / 64
    holes += [on_surface("a nostril", mask.anchors[2] + scale * offset, NOSTRIL_MM) for offset in NOSTRILS_MM]
    rim = vertices[_rim(surface)[:, 0]]
    for eye, side in zip(mask.anchors[:2], (1, -1), strict=True):
        edge = rim[(np.abs(rim[:, 1] - eye[1]) - side * rim[:, 0]).argmin()]
        holes.append(on_surface("the strap", edge + STRAP_INSET_MM * ahead, STRAP_MM))
    for number, hole in enumerate(holes):
        for other in holes[:number]:
            if np.linalg.norm(hole.centre - other.centre) < (hole.width_mm + other.width_mm) / 2 + THINNEST_WEB_MM:
                raise UserError(
                    f"the holes for {other.name} and {hole.name} run together; move one, or make them smaller"
                )
    return holes
