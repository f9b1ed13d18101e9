import io
import struct
import zlib

import numpy as np
import pillow_heif
import pytest
from PIL import Image, ImageCms

from stage.console.workshop import fitter
from stage.console.workshop.requests import Upload
from stage.errors import UserError
from stage.formats.pictures import decode_picture
from stage.production.faces.character import read_character
from stage.production.faces.charts import decode_charts


def saved(picture, kind="PNG", **options):
    picture.save(file := io.BytesIO(), kind, **options)
    return file.getvalue()


def test_a_phones_photo_is_turned_upright():
    sideways = np.zeros((20, 40, 3), np.uint8)
    exif = Image.Exif()
    sideways[:, :10] = 255
    exif[0x0112] = 6  # the top of the scene is at the sensor's left
    picture = decode_picture(saved(Image.fromarray(sideways), "JPEG", exif=exif), "phone.jpg")
    assert picture.shape == (40, 20, 4) and picture[:8, :, 0].min() > 200 > picture[12:, :, 0].max()


@pytest.mark.parametrize(
    ("mode", "colour", "read"),
    [("L", 90, [90, 90, 90, 255]), ("I;16", 90 << 8, [90, 90, 90, 255]), ("LA", (90, 7), [90, 90, 90, 7])],
)
def test_grey_and_alpha_are_kept(mode, colour, read):
    assert decode_picture(saved(Image.new(mode, (4, 4), colour)), "a.png")[0, 0].tolist() == read


def heic(pixels, **options):
    """Sixteen-bit pixels are stored in ten bits."""
    mode = "RGB;16" if pixels.dtype == np.uint16 else "RGB"
    pillow_heif.from_bytes(mode, pixels.shape[1::-1], pixels.tobytes()).save(file := io.BytesIO(), **options)
    return file.getvalue()


def test_a_phones_heic_is_put_together_and_turned_upright_once():
    sideways = np.zeros((128, 256, 3), np.uint8)
    sideways[:, :64] = 255
    exif = Image.Exif()
    exif[0x0112] = 6
    content = heic(sideways, exif=exif.tobytes(), tile_size=64)
    assert b"irot" in content and b"grid" in content
    picture = decode_picture(content, "IMG_0001.HEIC", longest=128)
    assert picture.shape == (128, 64, 4) and picture[:28, :, 0].min() > 200 > picture[36:, :, 0].max()
    with pytest.raises(UserError, match="damaged"):
        decode_picture(content[:-200], "cut.heic")


def swapped_profile():
    """sRGB with its red and green changed over."""
    srgb = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    return srgb.replace(b"rXYZ", b"????").replace(b"gXYZ", b"rXYZ").replace(b"????", b"gXYZ")


@pytest.mark.parametrize(
    ("stored", "options", "read"),
    [
        ((200, 120, 80), {}, (200, 120, 80)),
        ((200, 120, 80), {"icc_profile": swapped_profile()}, (120, 200, 80)),
        ((234, 51, 35), {"color_primaries": 12, "transfer_characteristics": 13}, (255, 0, 0)),  # sRGB's red, in P3
        ((97, 97, 97), {"color_primaries": 9, "transfer_characteristics": 16}, (100, 100, 100)),  # 26 nits, in PQ
        ((97, 97, 97), {"color_primaries": 9, "transfer_characteristics": 18}, (118, 118, 118)),  # 18% grey, in HLG
    ],
    ids=["plain", "icc", "p3", "pq", "hlg"],
)
def test_a_ten_bit_heic_is_read_in_srgb(stored, options, read):
    content = heic(np.full((64, 64, 3), np.multiply(stored, 257), np.uint16), **options)
    assert pillow_heif.open_heif(content).info["bit_depth"] == 10
    assert decode_picture(content, "a.heic")[9, 9, :3].tolist() == pytest.approx(read, abs=5)


def enormous():
    content = saved(Image.new("L", (1, 1)))
    header = b"IHDR" + struct.pack(">II", 9000, 9000) + content[24:29]
    return content[:12] + header + struct.pack(">I", zlib.crc32(header)) + content[33:]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (enormous(), "limit of 70 megapixels"),
        (b"\0\0\0\x18ftypheic" + bytes(40), "damaged"),
        (b"%!PS-Adobe-3.0 EPSF-3.0", "not a picture"),
        (saved(Image.effect_noise((64, 64), 50))[:900], "damaged"),
    ],
    ids=["enormous", "heic", "postscript", "cut short"],
)
def test_a_refusal_names_its_cause(content, message):
    with pytest.raises(UserError, match=message):
        decode_picture(content, "a")


@pytest.mark.parametrize(
    ("name", "message"), [("../skin.png", "own folder"), ("gone.png", "no such file"), ("link.png", "link")]
)
def test_a_character_reads_only_its_own_folder(tmp_path, name, message):
    (tmp_path / "skin.png").write_bytes(saved(Image.new("L", (4, 4))))
    (home := tmp_path / "face").mkdir()
    (home / "face.yaml").write_text(f"pictures: {{skin: {name}}}")
    if name == "link.png":
        (home / name).symlink_to(tmp_path / "skin.png")
    with pytest.raises(UserError, match=message):
        read_character(home / "face.yaml")


@pytest.mark.parametrize("points", [np.array([{}, {}]), np.full((5, 2), np.nan, "f4"), np.zeros((10**5, 2), "f4")])
def test_charts_hold_only_a_few_plain_numbers(tmp_path, points):
    np.savez_compressed(tmp_path / "charts.npz", points=points)
    (tmp_path / "face.yaml").write_text("charts: charts.npz")
    with pytest.raises(UserError, match="is damaged"):
        decode_charts(read_character(tmp_path / "face.yaml").charts)


def test_the_workshop_takes_a_heic_upload(tmp_path, monkeypatch):
    monkeypatch.setattr(fitter, "find_model", lambda _: None)
    view = fitter.Fitter(tmp_path).add_photo(Upload(name="IMG_1.HEIC"), heic(np.zeros((96, 64, 3), np.uint8)))
    assert view["size"] == (64, 96)
