"""glTF 2.0, GLB and VRM files, read as one posed mesh with its colours and morph targets.

The reader is our own. trimesh reads no morph targets or skins, and pygltflib gives the JSON but leaves the accessors to
its caller. Sparse and compressed arrays, VRM's expressions and the limits on size are most of what is here.
"""

from stage.formats.gltf.materials import Material
from stage.formats.gltf.scene import Morph, Scene, read_scene

__all__ = ["Material", "Morph", "Scene", "read_scene"]
