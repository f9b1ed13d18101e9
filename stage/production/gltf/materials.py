"""What a material gives to a front view: its base colour, and whether it is clear or lit."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from stage.geometry import Floats, Image
from stage.production.gltf.container import Container
from stage.production.pictures import decode_picture

MOST_TEXTURES = 40
_CLAMP = 33071
_SOURCES = ("EXT_texture_webp", "EXT_texture_avif")


@dataclass(frozen=True, eq=False)
class Material:
    colour: Floats = field(default_factory=lambda: np.ones(4))  # linear, with alpha
    texture: Callable[[], Image] | None = None  # decoded only if the face shows it
    repeats: bool = True
    coordinates: str = "TEXCOORD_0"
    transform: Floats = field(default_factory=lambda: np.eye(2, 3))
    mode: str = "OPAQUE"
    cutoff: float = 0.5
    lit: bool = True


def read_materials(file: Container) -> list[Material]:
    """The last is for meshes that name none."""

    @cache
    def picture(number: int) -> Image:
        if picture.cache_info().currsize >= MOST_TEXTURES:
            raise file.refusal(f"its head has more than the limit of {MOST_TEXTURES} textures")
        return decode_picture(contents[number], f"{file.path}, texture {number}")

    def material(entry: dict[str, Any]) -> Material:
        extensions = entry.get("extensions", {})
        older, newer = extensions.get("KHR_materials_pbrSpecularGlossiness", {}), entry.get("pbrMetallicRoughness", {})
        colour = np.array(older.get("diffuseFactor") or newer.get("baseColorFactor", (1, 1, 1, 1)), float).reshape(4)
        fields: dict[str, Any] = {
            "colour": np.nan_to_num(colour).clip(0, 1),
            "mode": str(entry.get("alphaMode", "OPAQUE")),
        }
        fields["cutoff"] = float(entry.get("alphaCutoff", 0.5))
        fields["lit"] = not {"KHR_materials_unlit", "VRMC_materials_mtoon"} & set(extensions)
        if use := older.get("diffuseTexture") or newer.get("baseColorTexture"):
            texture, moved = (
                file.json["textures"][use["index"]],
                use.get("extensions", {}).get("KHR_texture_transform", {}),
            )
            number = next(
                (texture["extensions"][name] for name in _SOURCES if name in texture.get("extensions", ())), texture
            )["source"]
            if number not in contents:
                image = file.json["images"][number]
                contents[number] = file.fetch(image["uri"]) if "uri" in image else file.view(image["bufferView"])
            sampler = file.json["samplers"][texture["sampler"]] if "sampler" in texture else {}
            fields |= {"texture": lambda: picture(number), "repeats": sampler.get("wrapS") != _CLAMP}
            fields |= {
                "coordinates": f"TEXCOORD_{moved.get('texCoord', use.get('texCoord', 0))}",
                "transform": _transform(moved),
            }
        return Material(**fields)

    contents: dict[int, bytes | memoryview] = {}
    return [*map(material, file.json.get("materials", ())), Material()]


def _transform(moved: dict[str, Any]) -> Floats:
    cosine, sine = np.cos(moved.get("rotation", 0)), np.sin(moved.get("rotation", 0))
    turn = np.array([[cosine, sine], [-sine, cosine]]) * moved.get("scale", (1, 1))
    return np.column_stack([turn, moved.get("offset", (0, 0))]).astype(np.float64)
