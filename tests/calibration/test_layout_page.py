"""A home-made mask, from the first page to a saved file, in a real browser. The wizard runs in this process."""

import math
import re

import cv2
import numpy as np
from playwright.sync_api import expect
from scipy.spatial.distance import cdist

from stage.production.calibration.mask import read_mask
from stage.production.template import make_production
from tests.calibration.technician import Technician, practising


def tap(technician, still, place):
    box = technician.tab.locator(f'[data-still="{still}"] image').bounding_box()
    share = (np.array(place) / technician.sees()["now"]["reach"] + 1) / 2
    technician.tab.mouse.click(box["x"] + share[0] * box["width"], box["y"] + share[1] * box["height"])
    return technician.sees()["now"]


def features(technician, url, still):
    """The four dark marks that the white of the mask encloses, from the top down."""
    body = technician.tab.request.get(f"{url}still.png?number={still}").body()
    picture = cv2.imdecode(np.frombuffer(body, np.uint8), cv2.IMREAD_GRAYSCALE)
    _, _, boxes, middles = cv2.connectedComponentsWithStats((picture < 85).astype(np.uint8))
    marks = middles[np.argsort(-boxes[:, cv2.CC_STAT_AREA])[2:6]]  # after the white and the background
    return ((marks[marks[:, 1].argsort()] + 0.5) / len(picture) * 2 - 1) * technician.sees()["now"]["reach"]


def test_a_home_made_mask_is_found_shown_measured_and_saved(browser, opengl, tmp_path):
    make_production(tmp_path)
    folder = tmp_path / "calibration/practice/home-made-3"
    with practising(tmp_path, opengl, ["camera.fps=10", "seed=3"], home_made=True) as url:
        wrong_file = (folder / "calibration/mask.yaml").read_bytes()
        user = Technician(browser, url)
        verdict = user.tab.locator("#verdict")
        user.stop_pictures()
        user.press("I built my own mask")
        user.sees(lambda state: state["now"].get("mode") == "show")
        for still in (0, 1):
            eye, other_eye, nose, lips = features(user, url, still)
            for place in (eye, other_eye, nose + np.array([0, 15 * still]), lips):
                tap(user, still, place)
        expect(verdict).to_contain_text("disagree about the nose")
        now = tap(user, 1, nose)

        leds = now["stills"][0]["leds"]
        other = max(
            set(range(len(leds))) - {now["pair"][0] - 1}, key=lambda n: math.dist(leds[n], leds[now["pair"][1] - 1])
        )
        assert tap(user, 0, leds[other])["pair"] == [now["pair"][1], other + 1]
        expect(user.tab.locator("#layout-distance")).to_contain_text(f"to LED {other + 1}")
        mm = int(re.search(r"reads (\d+) mm", user.tab.locator("#truth").text_content())[1])
        user.tab.locator("#layout-distance input").fill(str(mm / 10))
        expect(verdict).to_contain_text("in millimetres")
        expect(user.tab.locator("#save-mask")).to_be_disabled()
        assert (folder / "calibration/mask.yaml").read_bytes() == wrong_file
        user.tab.locator("#layout-distance input").fill(str(mm))
        expect(verdict).to_contain_text("Good.")
        user.tab.keyboard.press("Enter")
        user.is_at("automatic")
        user.sees(lambda state: state["health"]["mask"]["level"] == "good")
        assert not user.trouble
        user.tab.close()

    saved, true = read_mask(folder / "calibration/mask.yaml"), read_mask(folder / "true_mask.yaml")
    assert len(saved.leds) == len(true.leds)
    order = cdist(saved.leds, true.leds).argmin(1)
    assert np.abs(cdist(saved.leds, saved.leds) - cdist(true.leds[order], true.leds[order])).max() < 1
    assert np.abs(cdist(saved.anchors, saved.leds) - cdist(true.anchors, true.leds[order])).max() < 2.5
    assert [path.read_bytes() for path in folder.glob("calibration/previous/*/mask.yaml")] == [wrong_file]
