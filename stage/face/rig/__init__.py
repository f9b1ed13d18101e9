"""One character's mesh and its 52 shapes."""

from stage.face.rig.build import build_rig
from stage.face.rig.posing import FaceMesh, ShapedMesh

__all__ = ["FaceMesh", "ShapedMesh", "build_rig"]
