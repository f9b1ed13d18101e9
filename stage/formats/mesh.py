"""OBJ, STL and PLY files, read by trimesh."""

import io
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from stage.errors import FileError, Problem
from stage.formats.files import read_bytes
from stage.geometry import Floats

MESH_SUFFIXES = (".obj", ".stl", ".ply")
MOST_MESH_BYTES = 200_000_000


def read_mesh(path: Path) -> tuple[Floats, NDArray[np.int64]]:
    """The vertices, in the file's own units, and the triangles."""
    return decode_mesh(read_bytes(path, MOST_MESH_BYTES), path)


def decode_mesh(data: bytes, path: Path) -> tuple[Floats, NDArray[np.int64]]:
    import trimesh  # slow to import

    kind = path.suffix.lower().removeprefix(".")
    if kind == "obj":
        data = data.decode("utf-8-sig", "replace").encode()
    try:
        mesh = trimesh.load_mesh(io.BytesIO(data), file_type=kind, skip_materials=True, process=False)
        vertices = np.array(mesh.vertices, float)
        triangles = np.array(mesh.faces, np.int64)
        corners = vertices[triangles]
    except Exception as error:  # trimesh passes on whatever its parsers raise
        raise FileError(Problem(path, None, f"cannot be read as {kind.upper()} ({error}); export it again")) from None
    if not len(triangles) or not np.isfinite(corners).all():
        raise FileError(Problem(path, None, "holds no usable triangles; export it again as a mesh"))
    return vertices, triangles
