"""Photos and textures, as cameras and paint programs save them."""

import io
import logging
import warnings
from pathlib import Path

import numpy as np
from PIL import Image as Pillow
from PIL import ImageCms, ImageOps

from stage.errors import FileError, Problem
from stage.formats.heic import is_heic, open_heic
from stage.geometry import Image

MOST_PICTURE_BYTES, MOST_PICTURE_PIXELS = 40_000_000, 70_000_000  # a phone's 50 megapixels, or an 8K texture
FORMATS = ("JPEG", "PNG", "WEBP", "AVIF", "TIFF", "BMP", "GIF")  # Pillow hands some others to outside programs
JPEG_QUALITY = 94


def decode_picture(content: bytes | memoryview, source: Path | str, longest: int = 4096) -> Image:
    """Upright sRGB with alpha, reduced until no side is over `longest` pixels."""
    too_large = FileError(
        Problem(source, None, f"is larger than the limit of {MOST_PICTURE_PIXELS // 10**6} megapixels")
    )

    def check_size(width: int, height: int) -> None:
        if width * height > MOST_PICTURE_PIXELS:
            raise too_large

    try:
        if is_heic(content):
            return np.array(_as_srgb(open_heic(content, check_size, longest)), np.uint8)
        with warnings.catch_warnings(action="ignore"), Pillow.open(io.BytesIO(content), formats=FORMATS) as opened:
            check_size(*opened.size)
            opened.draft(None, (longest, longest))
            picture = _as_srgb(ImageOps.exif_transpose(opened))
    except Pillow.DecompressionBombError:
        raise too_large from None
    except ImportError:
        raise FileError(Problem(source, None, "is HEIC, which needs a library: pip install pi-heif")) from None
    except (OSError, ValueError, SyntaxError, EOFError, RuntimeError):
        raise FileError(Problem(source, None, "is not a picture, or is damaged; save it as JPEG or PNG")) from None
    picture.thumbnail((longest, longest), Pillow.Resampling.LANCZOS)
    return np.array(picture, np.uint8)


def _as_srgb(picture: Pillow.Image) -> Pillow.Image:
    if picture.mode.startswith("I"):  # converting would clip sixteen-bit grey instead of scaling it
        picture = Pillow.fromarray((np.asarray(picture) >> 8).astype(np.uint8))
    profile = picture.info.get("icc_profile")
    picture = picture.convert("RGBA")
    if profile:
        try:
            ImageCms.profileToProfile(picture, io.BytesIO(profile), ImageCms.createProfile("sRGB"), inPlace=True)
        except ImageCms.PyCMSError as error:  # the profile is damaged, or was for grey or CMYK
            logging.getLogger(__name__).debug("a picture's colour profile was not applied: %s", error)
    return picture


def encode_picture(picture: Image, suffix: str) -> bytes:
    """`suffix` is `.png`, which keeps alpha, or `.jpg`."""
    file = io.BytesIO()
    if suffix == ".png":
        Pillow.fromarray(picture).save(file, "PNG", compress_level=3)
    else:
        Pillow.fromarray(picture[..., :3]).save(file, "JPEG", quality=JPEG_QUALITY, subsampling=0)
    return file.getvalue()
