"""What a material gives to a front view: its base colour, and whether it is clear or lit."""

from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from stage.formats.gltf.container import Container
from stage.geometry import Floats

_CLAMP = 33071
_SOURCES = ("EXT_texture_webp", "EXT_texture_avif")
_UNLIT = {"KHR_materials_unlit", "VRMC_materials_mtoon"}


@dataclass(frozen=True, eq=False)
class MaterialTexture:
    content: bytes | memoryview  # still encoded, since most of a body's are never needed
    repeats: bool
    coordinates: str  # the attribute's name
    transform: Floats  # (2, 3)


@dataclass(frozen=True, eq=False)
class Material:
    colour: Floats = field(default_factory=lambda: np.ones(4))  # linear, with alpha
    texture: MaterialTexture | None = None
    mode: str = "OPAQUE"
    cutoff: float = 0.5
    lit: bool = True


def read_materials(file: Container) -> list[Material]:
    """The file's materials, and then a default one for meshes that name none."""

    @cache
    def content(number: int) -> bytes | memoryview:
        image = file.json["images"][number]
        return file.fetch(image["uri"]) if "uri" in image else file.view(image["bufferView"])

    def texture(use: dict[str, Any]) -> MaterialTexture:
        entry = file.json["textures"][use["index"]]
        source = next((each for name, each in entry.get("extensions", {}).items() if name in _SOURCES), entry)
        sampler = file.json["samplers"][entry["sampler"]] if "sampler" in entry else {}
        moved = use.get("extensions", {}).get("KHR_texture_transform", {})
        coordinates = f"TEXCOORD_{moved.get('texCoord', use.get('texCoord', 0))}"
        return MaterialTexture(
            content(source["source"]), sampler.get("wrapS") != _CLAMP, coordinates, _transform(moved)
        )

    def material(entry: dict[str, Any]) -> Material:
        extensions = entry.get("extensions", {})
        mode = str(entry.get("alphaMode", "OPAQUE"))
        older = extensions.get("KHR_materials_pbrSpecularGlossiness", {})
        newer = entry.get("pbrMetallicRoughness", {})
        colour = np.array(older.get("diffuseFactor") or newer.get("baseColorFactor", (1, 1, 1, 1)), float).reshape(4)
        if clear := extensions.get("KHR_materials_transmission", {}).get("transmissionFactor"):  # a cornea, or a lens
            colour[3] = colour[3] * (1 - clear)
            mode = "BLEND"
        use = older.get("diffuseTexture") or newer.get("baseColorTexture")
        cutoff = float(entry.get("alphaCutoff", 0.5))
        lit = _UNLIT.isdisjoint(extensions)
        return Material(np.nan_to_num(colour).clip(0, 1), texture(use) if use else None, mode, cutoff, lit)

    return [*map(material, file.json.get("materials", ())), Material()]


def _transform(moved: dict[str, Any]) -> Floats:
    cosine, sine = np.cos(moved.get("rotation", 0)), np.sin(moved.get("rotation", 0))
    turn = np.array([[cosine, sine], [-sine, cosine]]) * moved.get("scale", (1, 1))
    return np.column_stack([turn, moved.get("offset", (0, 0))]).astype(np.float64)
