"""Joins every mesh of the scene, as it stands at rest, into one."""

import struct
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from stage.errors import FileError, Problem
from stage.formats.gltf.container import Container
from stage.formats.gltf.materials import Material, read_materials
from stage.geometry import Floats

MOST_VERTICES, MOST_TRIANGLES, MOST_PRIMITIVES, MOST_NODES = 1_000_000, 1_000_000, 2000, 20_000
MOST_TARGETS, MOST_MOVED = 20_000, 30_000_000  # counted over all primitives; and the vertices that they move
FURTHEST = 1e9
TRIANGLES, STRIP, FAN = 4, 5, 6
Singles = NDArray[np.float32]
Indices = NDArray[np.intp]
Morph = list[tuple[Indices, Singles, float]]  # the vertices that move, their movements, and a weight


@dataclass(frozen=True, eq=False)
class Scene:
    source: Path
    positions: Singles
    uv: Singles
    colours: Singles  # linear, with alpha
    triangles: Indices
    material_numbers: Indices  # of each triangle
    materials: list[Material]
    morphs: dict[str, Morph]

    def movement(self, levels: Mapping[str, float]) -> Singles:
        moved = np.zeros_like(self.positions)
        for name, level in levels.items():
            for vertices, movements, weight in self.morphs[name]:
                moved[vertices] += level * weight * movements
        return moved


def read_scene(path: Path) -> Scene:
    try:
        with np.errstate(all="ignore"):
            return _Reader(Container(path)).read()
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RuntimeError, struct.error) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)[:100]
        raise FileError(Problem(path, None, f"is not valid glTF ({cause}); export it again")) from None


class _Reader:
    def __init__(self, file: Container) -> None:
        self._file = file
        self._json = file.json
        self._materials = read_materials(file)
        self._pieces: list[tuple[Singles, Singles, Singles, Indices, Indices]] = []
        self._named: dict[str, Morph] = defaultdict(list)
        self._bound: dict[tuple[str, int, int], Morph] = defaultdict(list)  # as VRM refers to them
        self._vertices = self._triangles = self._targets = self._moved = 0

    def read(self) -> Scene:
        nodes = self._json.get("nodes", [])
        self._limit(len(nodes), MOST_NODES, "nodes")
        children = {child for node in nodes for child in node.get("children", ())}
        roots = [number for number in range(len(nodes)) if number not in children]
        self._places = dict(self._walk(roots))
        scenes = self._json.get("scenes")
        for number, _ in self._walk(scenes[self._json.get("scene", 0)].get("nodes", []) if scenes else roots):
            if "mesh" not in nodes[number]:
                continue
            for primitive in self._json["meshes"][nodes[number]["mesh"]]["primitives"]:
                if primitive.get("mode", TRIANGLES) in (TRIANGLES, STRIP, FAN):
                    self._add(number, primitive)
        if not self._triangles:
            raise self._file.refusal("has no surfaces")
        positions, uv, colours, triangles, numbers = map(np.concatenate, zip(*self._pieces, strict=True))
        if not (np.abs(positions) < FURTHEST).all() or not (np.abs(uv) < FURTHEST).all():
            raise ValueError("a vertex is at no finite place")
        morphs = {**self._named, **dict(self._presets())}
        return Scene(
            source=self._file.path,
            positions=positions,
            uv=uv,
            colours=colours,
            triangles=triangles,
            material_numbers=numbers,
            materials=self._materials,
            morphs=morphs,
        )

    def _limit(self, count: int, most: int, what: str) -> None:
        if count > most:
            raise self._file.refusal(f"has more than the limit of {most:,} {what}; export the head alone, or reduce it")

    def _walk(self, roots: list[int]) -> Iterator[tuple[int, Floats]]:
        waiting = [(root, np.eye(4)) for root in reversed(roots)]
        seen = set()
        while waiting:
            number, parent = waiting.pop()
            if number in seen:
                raise ValueError(f"node {number} has two parents, or is its own")
            seen.add(number)
            node = self._json["nodes"][number]
            place = parent @ _matrix(node)
            yield number, place
            waiting += [(child, place) for child in reversed(node.get("children", ()))]

    def _add(self, number: int, primitive: dict[str, Any]) -> None:
        file = self._file
        node = self._json["nodes"][number]
        attributes = primitive["attributes"]
        count = self._json["accessors"][attributes["POSITION"]]["count"]
        self._limit(self._vertices + count, MOST_VERTICES, "vertices")
        self._limit(len(self._pieces) + 1, MOST_PRIMITIVES, "meshes")
        order = file.indices(primitive["indices"]).ravel() if "indices" in primitive else np.arange(count)
        triangles = _triangles(order, primitive.get("mode", TRIANGLES))
        self._triangles += len(triangles)
        self._limit(self._triangles, MOST_TRIANGLES, "triangles")
        if not len(triangles):
            return
        # Exporters often give every primitive the whole mesh's vertices.
        used, triangles = np.unique(triangles, return_inverse=True)
        skinned = "skin" in node and "JOINTS_0" in attributes
        places = self._skinned(node, attributes, used) if skinned else self._places[number][None]
        turns = np.broadcast_to(places[:, :3, :3], (len(used), 3, 3))
        positions = np.einsum("vij,vj->vi", turns, file.floats(attributes["POSITION"])[used]) + places[:, :3, 3]
        positions += self._add_targets(number, primitive, used, turns)
        material = range(len(self._materials))[primitive.get("material", -1)]
        uv, colours = self._surface(self._materials[material], attributes, used)
        numbers = np.full(len(triangles), material)
        self._pieces.append((positions.astype(np.float32), uv, colours, self._vertices + triangles, numbers))
        self._vertices += len(used)

    def _add_targets(self, number: int, primitive: dict[str, Any], used: Indices, turns: Floats) -> Floats:
        """Collects the primitive's morph targets. Returns the movement that their default weights give."""
        node = self._json["nodes"][number]
        at_rest = np.zeros((len(used), 3))
        mesh = self._json["meshes"][node["mesh"]]
        resting = dict(enumerate(node.get("weights") or mesh.get("weights") or ()))
        for index, target in enumerate(primitive.get("targets", ())):
            self._targets += 1
            self._limit(self._targets, MOST_TARGETS, "morph targets")
            if "POSITION" in target:
                movements = self._file.floats(target["POSITION"])[used]
                moved = np.flatnonzero(movements.any(1))
                self._moved += len(moved)
                self._limit(self._moved, MOST_MOVED, "movements in its morph targets")
                movements = np.einsum("vij,vj->vi", turns[moved], movements[moved]).astype(np.float32)
                at_rest[moved] += resting.get(index, 0) * movements
                piece = self._vertices + moved, movements, 1.0 - resting.get(index, 0)
                self._named[self._target_name(mesh, primitive, index)].append(piece)
                self._bound["node", number, index].append(piece)
                self._bound["mesh", node["mesh"], index].append(piece)
        return at_rest

    def _surface(self, material: Material, attributes: dict[str, int], used: Indices) -> tuple[Singles, Singles]:
        uv = np.zeros((len(used), 2), np.float32)
        colours = np.ones((len(used), 4), np.float32)
        if (texture := material.texture) and texture.coordinates in attributes:
            given = self._file.floats(attributes[texture.coordinates])[used]
            uv[:] = given @ texture.transform[:, :2].T + texture.transform[:, 2]
        if "COLOR_0" in attributes:
            given = self._file.floats(attributes["COLOR_0"])[used]
            colours[:, : given.shape[1]] = given.clip(0, 1)
        return uv, colours

    def _skinned(self, node: dict[str, Any], attributes: dict[str, int], used: Indices) -> Floats:
        skin = self._json["skins"][node["skin"]]
        bones = np.array([self._places[joint] for joint in skin["joints"]])
        if "inverseBindMatrices" in skin:
            inverse_binds = self._file.floats(skin["inverseBindMatrices"]).reshape(-1, 4, 4)
            bones = bones @ inverse_binds[: len(bones)].transpose(0, 2, 1)
        joints = self._file.indices(attributes["JOINTS_0"])[used]
        weights = self._file.floats(attributes["WEIGHTS_0"])[used]
        weights[~weights.any(1), 0] = 1
        weights /= weights.sum(1, keepdims=True)
        return np.asarray(sum(weights[:, n, None, None] * bones[joints[:, n]] for n in range(4)))

    def _target_name(self, mesh: dict[str, Any], primitive: dict[str, Any], index: int) -> str:
        for extras in (mesh.get("extras"), primitive.get("extras")):
            if isinstance(extras, dict) and index < len(extras.get("targetNames", ())):
                return _printable(extras["targetNames"][index])
        return _printable(
            self._json["accessors"][primitive["targets"][index]["POSITION"]].get("name") or f"target{index}"
        )

    def _presets(self) -> Iterator[tuple[str, Morph]]:
        """VRM's expressions, each a weighted set of targets. Version 0 counts in percent, and 1 does not."""
        extensions = self._json.get("extensions", {})
        groups = [
            (
                group.get("name", "") if group.get("presetName", "unknown") == "unknown" else group["presetName"],
                "mesh",
                group.get("binds", ()),
                0.01,
            )
            for group in extensions.get("VRM", {}).get("blendShapeMaster", {}).get("blendShapeGroups", ())
        ]
        for kind in extensions.get("VRMC_vrm", {}).get("expressions", {}).values():
            groups += [(name, "node", entry.get("morphTargetBinds", ()), 1) for name, entry in kind.items()]
        self._limit(sum(len(group[2]) for group in groups), MOST_TARGETS, "morph targets")
        for name, key, binds, scale in groups:
            morph = [
                (vertices, movements, weight * scale * float(bind["weight"]))
                for bind in binds
                for vertices, movements, weight in self._bound.get((key, bind[key], bind["index"]), ())
            ]
            if morph:
                yield _printable(name), morph


def _printable(name: object) -> str:
    return "".join(letter for letter in str(name)[:100] if letter.isprintable())


def _matrix(node: dict[str, Any]) -> Floats:
    if "matrix" in node:
        return np.array(node["matrix"], float).reshape(4, 4).T
    matrix = np.eye(4)
    matrix[:3, :3] = Rotation.from_quat(node.get("rotation", (0, 0, 0, 1))).as_matrix() * node.get("scale", 1)
    matrix[:3, 3] = node.get("translation", 0)
    return matrix


def _triangles(order: Indices, mode: int) -> Indices:
    if mode == TRIANGLES:
        return order[: len(order) // 3 * 3].reshape(-1, 3)
    triangles = np.column_stack(
        [order[:-2] if mode == STRIP else np.full_like(order[2:], order[0]), order[1:-1], order[2:]]
    )
    if mode == STRIP:
        triangles[1::2] = triangles[1::2, ::-1]
    return triangles
