"""The file's JSON and the arrays that it points to. Nothing is read from outside the file's own folder."""

import base64
import json
import struct
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from stage.errors import FileError, Problem
from stage.formats.files import read_bytes

MOST_FILE_BYTES, MOST_JSON_BYTES = 300_000_000, 120_000_000
MOST_ROWS, MOST_VALUES = 6_000_000, 400_000_000  # of one array, and of all that are read
MESHOPT = ("EXT_meshopt_compression", "KHR_meshopt_compression")
_PLAIN_COPY = "export it again without compression, or run: npx @gltf-transform/cli"
REFUSED = {
    "KHR_draco_mesh_compression": f"its meshes are compressed with Draco; {_PLAIN_COPY} copy IN.glb OUT.glb",
    "KHR_texture_basisu": f"its textures are compressed as KTX2; {_PLAIN_COPY} ktxdecompress IN.glb OUT.glb",
}
_UNDERSTOOD = (*MESHOPT, "KHR_mesh_quantization", "KHR_texture_transform", "EXT_texture_webp", "EXT_texture_avif")
_HARMLESS = ("KHR_materials_", "KHR_lights_", "VRM")
_KINDS = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_COLUMNS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT4": 16}
_BINARY_CHUNK = b"BIN\0"


class Container:
    """A malformed file raises KeyError, IndexError, TypeError or ValueError, which `read_scene` explains."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._values = 0
        self._bytes = 0
        self._buffers: dict[int, memoryview] = {}
        self._views: dict[int, memoryview] = {}
        text, self._chunk = self._split(read_bytes(path, MOST_FILE_BYTES))
        if len(text) > MOST_JSON_BYTES:
            raise self.refusal(f"its JSON is larger than the limit of {MOST_JSON_BYTES // 10**6} MB; export it as GLB")
        self.json: dict[str, Any] = json.loads(text)
        if not str(self.json["asset"]["version"]).startswith("2"):
            raise self.refusal("is not glTF 2.0; export it again as that")
        for name in self.json.get("extensionsRequired", ()):
            if name not in _UNDERSTOOD and not name.startswith(_HARMLESS):
                raise self.refusal(f"needs {name[:60]}: {REFUSED.get(name, 'export it again without that extension')}")

    def refusal(self, message: str) -> FileError:
        return FileError(Problem(self.path, None, message))

    def _split(self, data: bytes) -> tuple[bytes, memoryview]:
        if data[:4] != b"glTF":
            if not data[:4096].lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{"):
                raise self.refusal("is not glTF, GLB or VRM; open it in Blender and export it as glTF 2.0")
            return data, memoryview(b"")
        version, length, json_length = struct.unpack_from("<3I", data, 4)
        if version != 2:
            raise self.refusal("is not glTF 2.0; export it again as that")
        if length > len(data):
            raise self.refusal("is cut short; copy it again")
        end = 20 + json_length
        has_binary = data[end + 4 : end + 8] == _BINARY_CHUNK
        return data[20:end], memoryview(data)[end + 8 :] if has_binary else memoryview(b"")

    def fetch(self, uri: str) -> bytes:
        if uri.startswith("data:"):
            return base64.b64decode(uri.partition(",")[2])
        folder = self.path.parent.resolve()
        path = (folder / unquote(uri).replace("\\", "/")).resolve()
        if ":" in uri or not path.is_relative_to(folder):
            raise self.refusal(f"refers to {uri[:80]!r}, which is outside its folder; export it as one GLB file")
        if not path.is_file():
            raise self.refusal(f"needs {uri[:80]!r}, which is not beside it")
        self._count_bytes(path.stat().st_size)
        return read_bytes(path, MOST_FILE_BYTES)

    def view(self, number: int) -> memoryview:
        if number not in self._views:
            view = self.json["bufferViews"][number]
            packed = next((view["extensions"][name] for name in MESHOPT if name in view.get("extensions", ())), None)
            self._views[number] = self._unpacked(packed) if packed else self._slice(view)
        return self._views[number]

    def _slice(self, view: dict[str, Any]) -> memoryview:
        number = view["buffer"]
        if number not in self._buffers:
            uri = self.json["buffers"][number].get("uri")
            self._buffers[number] = memoryview(self.fetch(uri)) if uri else self._chunk
        start = view.get("byteOffset", 0)
        return self._buffers[number][start : start + view["byteLength"]]

    def _unpacked(self, packed: dict[str, Any]) -> memoryview:
        try:
            import meshopt
        except ImportError:
            cure = f'in the checkout, run `pip install ".[meshopt]"`; or {_PLAIN_COPY} copy IN.glb OUT.glb'
            raise self.refusal(f"needs {MESHOPT[0]}: {cure}") from None
        count = packed["count"]
        stride = packed["byteStride"]
        mode = packed["mode"]
        filter_name = packed.get("filter", "NONE")
        # The decoder asserts these, and a failed assertion would end the program.
        strides = {"NONE": range(4, 257, 4), "EXPONENTIAL": range(4, 257, 4), "QUATERNION": (8,)}.get(
            filter_name, (4, 8)
        )
        if (
            count <= 0
            or stride not in (strides if mode == "ATTRIBUTES" else (2, 4))
            or (mode == "TRIANGLES" and count % 3)
        ):
            raise ValueError("a compressed view has an impossible size")
        self._count_bytes(count * stride)
        return memoryview(
            meshopt.decode_gltf_buffer(bytes(self._slice(packed)), count, stride, mode, filter_name).tobytes()
        )

    def _count_bytes(self, count: int) -> None:
        self._bytes += count
        if self._bytes > MOST_FILE_BYTES:
            raise self.refusal(f"holds more than the limit of {MOST_FILE_BYTES // 10**6} MB; export the head alone")

    def indices(self, number: int) -> NDArray[np.intp]:
        return self._accessor(number).astype(np.intp)

    def floats(self, number: int) -> NDArray[np.float32]:
        rows = self._accessor(number)
        if self.json["accessors"][number].get("normalized"):
            return np.maximum(rows.astype(np.float32) / np.iinfo(rows.dtype).max, -1)
        if not np.isfinite(rows).all():
            raise ValueError("it has values that are not numbers")
        return rows.astype(np.float32)

    def _accessor(self, number: int) -> NDArray[Any]:
        accessor = self.json["accessors"][number]
        kind = np.dtype(_KINDS[accessor["componentType"]])
        shape = (int(accessor["count"]), _COLUMNS[accessor["type"]])
        self._values += abs(shape[0]) * shape[1]
        if shape[0] > MOST_ROWS or self._values > MOST_VALUES:
            raise self.refusal(f"holds more than the limit of {MOST_VALUES:,} values, or {MOST_ROWS:,} in one array")
        rows = self._rows(accessor, kind, shape) if "bufferView" in accessor else np.zeros(shape, kind)
        if sparse := accessor.get("sparse"):
            count = min(sparse["count"], shape[0])
            where = self._rows(sparse["indices"], np.dtype(_KINDS[sparse["indices"]["componentType"]]), (count, 1))
            rows[where[:, 0]] = self._rows(sparse["values"], kind, (count, shape[1]))
        return rows

    def _rows(self, source: dict[str, Any], kind: np.dtype[Any], shape: tuple[int, int]) -> NDArray[Any]:
        data = self.view(source["bufferView"])
        offset = source.get("byteOffset", 0)
        stride = self.json["bufferViews"][source["bufferView"]].get("byteStride") or kind.itemsize * shape[1]
        if offset < 0 or stride < 0 or offset + stride * (shape[0] - 1) + kind.itemsize * shape[1] > len(data):
            raise ValueError("an array runs past the end of its data")
        return np.array(np.ndarray(shape, kind, data, offset, (stride, kind.itemsize)))
