"""The shape of the physical mask: the user's mesh, or a built-in one fitted to the anchors and the LEDs."""

import logging
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from stage.errors import FileError, Problem
from stage.formats.cache import Arrays, cached_arrays
from stage.formats.files import read_bytes
from stage.formats.mesh import MESH_SUFFIXES, MOST_MESH_BYTES, decode_mesh
from stage.geometry import Floats
from stage.meshes.oval_mask import HALF_WIDTH_MM, oval_mask
from stage.meshes.triangles import Triangles, outward_normals, resampled
from stage.production.calibration.mask import ANCHORS, Mask, Nudge

log = logging.getLogger(__name__)
MILLIMETRES_PER = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4}
MOST_TRIANGLES = 20_000  # a finer scan is thinned: it would cost time on every frame, and no pixel would show it
LONGEST_EDGE_MM = 10  # distortion and feathering are worked out at the vertices
FARTHEST_ANCHOR_MM = 30
DOUBTFUL_GAP_MM = 12
ALIGN = "run `hypermask mask align`"


@dataclass(frozen=True, eq=False)
class Surface:
    """In the mask's frame."""

    vertices: Floats
    triangles: Triangles
    nudge: Nudge = field(default_factory=Nudge)  # moves the painted face over it

    @property
    def normals(self) -> Floats:
        """Outward, whichever way the file wound its triangles."""
        return outward_normals(self.vertices, self.triangles)


def load_surface(mask: Mask) -> Surface:
    surface = _own_surface(mask.surface, mask) if mask.surface else built_in_surface(mask)
    return replace(surface, nudge=mask.nudge)


def built_in_surface(mask: Mask, fineness: int = 1) -> Surface:
    return Surface(*oval_mask(mask.anchors, mask.leds, fineness))


def read_surface(path: Path) -> tuple[Floats, Triangles]:
    """As the file has it."""
    return decode_mesh(_content(path), path)


def _content(path: Path) -> bytes:
    if path.suffix.lower() not in MESH_SUFFIXES:
        raise FileError(Problem(path, None, "a mask's surface must be an OBJ, STL or PLY file"))
    return read_bytes(path, MOST_MESH_BYTES)


def _own_surface(path: Path, mask: Mask) -> Surface:
    content = _content(path)

    def resample() -> Arrays:
        vertices, triangles = decode_mesh(content, path)
        vertices *= MILLIMETRES_PER[mask.surface_units]
        _check_width(path, mask, float(np.ptp(vertices[triangles][..., 0])))
        vertices, triangles = resampled(vertices, triangles, MOST_TRIANGLES, LONGEST_EDGE_MM)
        return {"vertices": vertices, "triangles": triangles}

    mesh = cached_arrays("surface", (content, path.suffix, mask.surface_units, mask.anchors), resample)
    surface = Surface(mesh["vertices"], mesh["triangles"])
    gaps = [np.linalg.norm(surface.vertices - place, axis=1).min() for place in (*mask.anchors, *mask.leds)]
    for name, gap in zip(ANCHORS, gaps, strict=False):
        if gap > FARTHEST_ANCHOR_MM:
            raise FileError(Problem(path, None, f"passes {gap:.0f} mm from the {name} anchor; {ALIGN}"))
    if max(gaps[ANCHORS.index("nose")], np.median(gaps)) > DOUBTFUL_GAP_MM:  # the full search takes seconds
        log.warning("%s seems not to lie on the anchors and LEDs; run `hypermask mask check`", path)
    return surface


def _check_width(path: Path, mask: Mask, width_mm: float) -> None:
    """A mesh that is far too wide or narrow for the distance between the eyes is probably in other units."""
    eye_distances = width_mm / float(np.linalg.norm(mask.anchors[0] - mask.anchors[1]))
    if 1.2 < eye_distances < 8:
        return
    needed = MILLIMETRES_PER[mask.surface_units] * (HALF_WIDTH_MM / 32) / max(eye_distances, 1e-9)
    likely = min(MILLIMETRES_PER, key=lambda units: abs(np.log(MILLIMETRES_PER[units] / needed)))
    cure = f"write surface_units: {likely} in the mask's file" if likely != mask.surface_units else "check its scale"
    raise FileError(
        Problem(path, None, f"is {width_mm:.4g} mm wide, which does not suit the anchors; {cure}, or {ALIGN}")
    )
