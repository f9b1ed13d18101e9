"""Heads in glTF, as an artist's exporter might write them, with features and movements at known places."""

import json
import struct

import numpy as np
import trimesh

from stage.formats.pictures import encode_picture

EYE = (32, 25)
MOUTH_Y = -48
HALF_MOUTH = 24
SKIN = (120, 190, 130)
IRIS = (30, 60, 200)
MOLE = (200, 30, 30)
MOLE_AT = (45, -15)


class Glb:
    def __init__(self):
        self.json = {"asset": {"version": "2.0"}, "accessors": [], "bufferViews": [], "nodes": [], "meshes": []}
        self.json["materials"] = []
        self.data = b""

    def add(self, kind, entry):
        self.json.setdefault(kind, []).append(entry)
        return len(self.json[kind]) - 1

    def view(self, content):
        number = self.add("bufferViews", {"buffer": 0, "byteOffset": len(self.data), "byteLength": len(content)})
        self.data += content + bytes(-len(content) % 4)
        return number

    def array(self, rows, sparse=False):
        whole = np.issubdtype(np.asarray(rows).dtype, np.integer)
        rows = np.asarray(rows, "<u4" if whole else "<f4").reshape(len(rows), -1)
        kind = {1: "SCALAR", 2: "VEC2", 3: "VEC3", 4: "VEC4", 16: "MAT4"}[rows.shape[1]]
        entry = {"componentType": 5125 if whole else 5126, "count": len(rows), "type": kind}
        if not sparse:
            return self.add("accessors", entry | {"bufferView": self.view(rows.tobytes())})
        at = np.flatnonzero(rows.any(1)).astype("<u4")
        indices = {"bufferView": self.view(at.tobytes()), "componentType": 5125}
        values = {"bufferView": self.view(rows[at].tobytes())}
        return self.add("accessors", entry | {"sparse": {"count": len(at), "indices": indices, "values": values}})

    def mesh(self, points, triangles, colour=(255, 255, 255), targets=None, uv=None, texture=None, **node):
        look = {"baseColorFactor": [*(np.divide(colour, 255) ** 2.2), 1]}
        attributes = {"POSITION": self.array(np.asarray(points, float))}
        if texture is not None:
            image = self.add("images", {"bufferView": self.view(encode_picture(texture, ".png"))})
            look["baseColorTexture"] = {"index": self.add("textures", {"source": image})}
            attributes["TEXCOORD_0"] = self.array(uv)
        primitive = {
            "attributes": attributes,
            "indices": self.array(np.ravel(triangles)),
            "material": self.add("materials", {"pbrMetallicRoughness": look}),
            "targets": [{"POSITION": self.array(each, sparse=True)} for each in (targets or {}).values()],
        }
        mesh = self.add("meshes", {"primitives": [primitive], "extras": {"targetNames": list(targets or ())}})
        return self.add("nodes", {"mesh": mesh, **node})

    def write(self, path):
        text = json.dumps({"buffers": [{"byteLength": len(self.data)}]} | self.json).encode()
        text += b" " * (-len(text) % 4)
        chunks = (
            struct.pack("<I4s", len(text), b"JSON") + text + struct.pack("<I4s", len(self.data), b"BIN\0") + self.data
        )
        path.write_bytes(struct.pack("<4sII", b"glTF", 2, 12 + len(chunks)) + chunks)
        return path


def spot(x, y, at, reach):
    return np.exp(-((x - at[0]) ** 2 + (y - at[1]) ** 2) / reach**2)


def head(movements, eye=(14, 5.5), squash=1.0, **root):
    """A green cartoon on a body, with blue irises and a red mole on its left cheek, in millimetres.

    Each movement is a function of x, y and whether the vertex is under the seam, and gives a movement in x and y.
    """
    rows = np.r_[-104:MOUTH_Y:2.0, MOUTH_Y, MOUTH_Y:124:2.0]  # the seam's row comes twice
    x, y = np.meshgrid(np.arange(-76, 77, 2.0), rows)
    under = np.arange(len(rows))[:, None] + 0 * x <= np.argmax(rows == MOUTH_Y)
    for side in (1, -1):  # the vertices within an eye are drawn out to its rim
        dx = x - side * EYE[0]
        dy = y - EYE[1]
        out = np.maximum(np.hypot(dx / eye[0], dy / eye[1]), 1e-6)
        x = np.where(out < 1, side * EYE[0] + dx / out, x)
        y = np.where(out < 1, EYE[1] + dy / out, y)
    rim = (x / 76) ** 2 + ((y - 12) / 114) ** 2
    z = 50 * np.sqrt(np.maximum(1 - rim, 0)) - 44 + 14 * spot(x, y, (0, -12), 9)
    z -= 1.5 * spot(0, y, (0, MOUTH_Y), 2) * (np.abs(x) < HALF_MOUTH)
    number = np.arange(x.size).reshape(x.shape)
    a = number[:-1, :-1]
    b = number[:-1, 1:]
    c = number[1:, 1:]
    d = number[1:, :-1]
    triangles = np.stack([a, b, c, a, c, d], -1).reshape(-1, 3)
    x, y, z, under, rim = (each.ravel() for each in (x, y, z, under, rim))
    holes = np.hypot((np.abs(x[triangles].mean(1)) - EYE[0]) / eye[0], (y[triangles].mean(1) - EYE[1]) / eye[1]) < 1
    triangles = triangles[~holes & (rim[triangles].min(1) < 1) & (np.ptp(y[triangles], axis=1) > 0)]

    across, down = np.meshgrid(np.linspace(-128, 128, 256), np.linspace(128, -128, 256))
    texture = np.where((spot(across, down, MOLE_AT, 5) > 0.4)[..., None], MOLE, SKIN).astype(np.uint8)
    texture[(np.abs(np.abs(across) - 33) < 15) & (np.abs(down - EYE[1] - eye[1] - 10) < 2)] = 30
    texture[(np.abs(across) < HALF_MOUTH) & (np.abs(down - MOUTH_Y) < 1)] = 40
    targets = {
        name: np.column_stack([*np.broadcast_arrays(*move(x, y, under), 0 * x)]) for name, move in movements.items()
    }
    glb = Glb()
    uv = np.column_stack([x / 256 + 0.5, 0.5 - y / 256])
    parts = [glb.mesh(np.column_stack([x, y, z]), triangles, targets=targets, uv=uv, texture=texture)]
    ball = trimesh.creation.icosphere(2)
    for side in (1, -1):
        middle = np.array([side * EYE[0], EYE[1], -12])
        parts.append(glb.mesh(ball.vertices * (eye[0] + 4, eye[1] + 9, 4) + middle, ball.faces))
        parts.append(
            glb.mesh(ball.vertices * (0.45 * eye[0], 0.45 * eye[0] / squash, 1) + middle + (0, 0, 5), ball.faces, IRIS)
        )
        parts.append(glb.mesh(ball.vertices * 45 + (side * 110, -1400, 0), ball.faces))  # feet, which also make a pair
    body = trimesh.creation.box((340, 1200, 160))
    parts.append(glb.mesh(body.vertices + np.array([0, -760, -100]), body.faces, (40, 40, 90)))
    top = glb.add(
        "nodes", {"children": parts, "scale": [0.001, 0.001 * squash, 0.001], "translation": [0.3, 1.5, 0]} | root
    )
    glb.add("scenes", {"nodes": [top]})
    return glb


def jaw(drop):
    def move(x, y, under):
        parting = np.sqrt(np.maximum(1 - (x / HALF_MOUTH) ** 2, 0)) * spot(0, y, (0, MOUTH_Y), 30)
        return 0, -drop * (0.4 * (1 - parting) * spot(x / 2, y, (0, -70), 35) + parting * under)

    return move


def pull(at, by, reach=16):
    return lambda x, y, under: np.multiply.outer(by, spot(x, y, at, reach))
