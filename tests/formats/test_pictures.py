import io
import struct
import zlib

import numpy as np
import pytest
from PIL import Image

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


def enormous():
    content = saved(Image.new("L", (1, 1)))
    header = b"IHDR" + struct.pack(">II", 9000, 9000) + content[24:29]
    return content[:12] + header + struct.pack(">I", zlib.crc32(header)) + content[33:]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (enormous(), "limit of 70 megapixels"),
        (b"\0\0\0\x18ftypheic" + bytes(40), "is HEIC"),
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
