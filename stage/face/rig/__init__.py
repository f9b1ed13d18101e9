"""One character's mesh and its 52 shapes."""

from stage.face.rig.build import build_rig
from stage.face.rig.posing import Posed, Rig

__all__ = ["Posed", "Rig", "build_rig"]
