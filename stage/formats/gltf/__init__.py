"""glTF 2.0, GLB and VRM files, read as one posed mesh with its colours and morph targets."""

from stage.formats.gltf.materials import Material
from stage.formats.gltf.scene import Morph, Scene, read_scene

__all__ = ["Material", "Morph", "Scene", "read_scene"]
