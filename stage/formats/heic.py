"""HEIC photos, as phones save them.

pi-heif is pillow-heif without the encoder, which would put its wheels under the GPL. PyAV decodes the tiles of a
phone's photo, but does not put them together.
"""

import io
from collections.abc import Callable
from typing import Any

import numpy as np
from PIL import Image as Pillow

from stage.geometry import Floats

# A file with no ICC profile names its primaries and its curve by their numbers in ITU-T H.273.
_TO_SRGB = {
    9: [[1.6605, -0.5876, -0.0728], [-0.1246, 1.1329, -0.0083], [-0.0182, -0.1006, 1.1187]],  # BT.2020
    12: [[1.2249, -0.2249, 0], [-0.0421, 1.0421, 0], [-0.0196, -0.0786, 1.0983]],  # Display P3
}
_PQ, _HLG = 16, 18
PQ_WHITE_NITS = 203  # paper white, in ITU-R BT.2408
HLG_WHITE = 0.265  # the same, as a share of the scene's peak


def is_heic(content: bytes | memoryview) -> bool:
    """By the brands in the first box. AVIF has the same container."""
    box = bytes(content[: min(int.from_bytes(content[:4]), 256)])
    return box[4:8] == b"ftyp" and any(box[at : at + 3] in (b"hei", b"hev") for at in range(8, len(box), 4))


def open_heic(content: bytes | memoryview, check_size: Callable[[int, int], None], longest: int) -> Pillow.Image:
    """The main picture, upright: libheif turns it, and its EXIF only repeats that turn. An ICC profile is handed on."""
    import pi_heif

    file = pi_heif.open_heif(io.BytesIO(content), convert_hdr_to_8bit=True)
    check_size(*file.size)
    pixels = file.data  # decoding may correct the size
    picture = Pillow.frombytes(file.mode, file.size, pixels, "raw", file.mode, file.stride).convert("RGBA")
    picture.thumbnail((longest, longest), Pillow.Resampling.LANCZOS)
    if profile := file.info.get("icc_profile"):
        picture.info["icc_profile"] = profile
        return picture
    return _from_numbered_colours(picture, file.info.get("nclx_profile") or {})


def _from_numbered_colours(picture: Pillow.Image, colours: dict[str, Any]) -> Pillow.Image:
    primaries = colours.get("color_primaries", 1)
    curve = colours.get("transfer_characteristics", 13)
    if primaries not in _TO_SRGB and curve not in (_PQ, _HLG):
        return picture
    pixels = np.array(picture)
    light_of = _light(np.arange(256) / 255, curve).astype(np.float32)
    matrix = np.array(_TO_SRGB.get(primaries, np.eye(3)), np.float32)
    for row in pixels:  # all at once would take a gigabyte
        light = (light_of[row[:, :3]] @ matrix.T).clip(0, 1)
        row[:, :3] = 255 * np.where(light < 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055) + 0.5
    return Pillow.fromarray(pixels)


def _light(signal: Floats, curve: int) -> Floats:
    """1 is white. The curves of high dynamic range are those of ITU-R BT.2100."""
    if curve == _PQ:
        root = signal ** (1 / 78.84375)
        nits = 10_000 * (np.maximum(root - 0.8359375, 0) / (18.8515625 - 18.6875 * root)) ** (1 / 0.1593017578125)
        return np.asarray(nits / PQ_WHITE_NITS)
    if curve == _HLG:
        upper = (np.exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12
        return np.where(signal <= 0.5, signal**2 / 3, upper) / HLG_WHITE
    return np.where(signal < 0.04045, signal / 12.92, ((signal + 0.055) / 1.055) ** 2.4)
