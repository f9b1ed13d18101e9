"""Real portraits under lamps that the test makes. Colours are judged in CIE Lab, which the code does not use."""

import functools

import cv2
import numpy as np
import pytest

from stage.formats.pictures import decode_picture
from stage.likeness.detect import MarkedPhoto, detect
from stage.likeness.portrait import fit_character
from stage.production.faces.photo_fit import Finish

DARK, LIGHT = "composite_m_african", "composite_f_multi"
LAMPS = {"tungsten": (1.15, 0.8, 0.4), "shade": (0.75, 0.95, 1.35)}


@pytest.fixture(scope="module")
def fitted(shared_data, landmarker):
    @functools.cache
    def marked(name):
        content = (shared_data / "faces/portraits" / f"{name}.jpg").read_bytes()
        return detect(landmarker, decode_picture(content, name, 600), name)

    def fitted(name, change=lambda light: light, natural=True):
        photo = marked(name).photo.copy()
        photo[..., :3] = 255 * change((photo[..., :3] / 255) ** 2.2).clip(0, 1) ** (1 / 2.2) + 0.5
        return fit_character([MarkedPhoto(photo, marked(name).points)], Finish(natural=natural), 84)

    return fitted


def lab(colour):
    pixels = np.frombuffer(bytes.fromhex(colour), np.uint8) if isinstance(colour, str) else colour
    return cv2.cvtColor(np.float32(pixels).reshape(-1, 1, 3) / 255, cv2.COLOR_RGB2Lab).squeeze()


def face(character):
    return lab(decode_picture(character.pictures.skin.content, "skin")[28:95, 18:66, :3])


def hue(colours):
    return np.degrees(np.arctan2(colours[..., 2], colours[..., 1]))


def test_yellowed_varnish_leaves_no_purple_shadows_or_red_irises(fitted):
    mona_lisa = fitted("painting_mona_lisa")
    assert np.percentile(hue(face(mona_lisa)), 1) > 40
    assert hue(lab(mona_lisa.eyes.colour)) > 55
    assert lab(mona_lisa.skin.colour)[2] < lab(fitted("painting_mona_lisa", natural=False).skin.colour)[2] - 10


def test_dark_skin_is_neither_lightened_nor_greyed(fitted):
    assert lab(fitted(DARK).skin.colour) == pytest.approx(lab(fitted(DARK, natural=False).skin.colour), abs=1.5)


@pytest.mark.parametrize("lamp", LAMPS)
@pytest.mark.parametrize("name", [DARK, LIGHT])
def test_a_lamps_colour_is_taken_out(fitted, name, lamp):
    true = lab(fitted(name, natural=False).skin.colour)
    assert lab(fitted(name, lambda light: light * LAMPS[lamp]).skin.colour) == pytest.approx(true, abs=4)


def test_a_dim_photo_is_brightened(fitted):
    true = lab(fitted(LIGHT, natural=False).skin.colour)
    assert lab(fitted(LIGHT, lambda light: light / 6).skin.colour) == pytest.approx(true, abs=7)


@pytest.mark.parametrize("toning", [(1, 1, 1), (0.8, 1, 1.3), (1.3, 1, 0.8)], ids=["grey", "sepia", "blue"])
def test_a_monochrome_photo_keeps_its_one_colour(fitted, toning):
    def toned(light):
        return light.mean(2, keepdims=True) ** np.array(toning)

    made, photographed = (face(fitted(LIGHT, toned, natural)) for natural in (True, False))
    assert np.percentile(np.abs(made - photographed)[:, 1:], 99) < 2.5
