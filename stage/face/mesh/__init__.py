"""One character's mesh and its 52 shapes."""

from stage.face.mesh.build import build_mesh
from stage.face.mesh.shaping import FaceMesh, ShapedMesh

__all__ = ["FaceMesh", "ShapedMesh", "build_mesh"]
