import re

import cv2
import numpy as np
import soundfile
from playwright.sync_api import expect

from stage.production.calibration.mask import read_mask
from stage.production.calibration.rig import read_rig
from stage.production.template import make_production
from tests.calibration.scenes import Scene
from tests.calibration.technician import Technician, calibrating, practising
from tests.live import until
from tests.voice.sounds import RATE, five_vowels

PRACTICE = "--simulate", "--headless", "--speed=100"


def hairs_from_the_nose(technician, url):
    """In the practice stage's picture, which has the true nose at its middle."""
    body = technician.tab.request.get(f"{url}close-up.jpg").body()
    if not body:
        return np.inf
    _, green, red = cv2.split(cv2.imdecode(np.frombuffer(body, np.uint8), cv2.IMREAD_COLOR))
    hairs = cv2.subtract(green, red) > 40
    middle = np.array(hairs.shape) // 2
    around = hairs[middle[0] - 60 : middle[0] + 60, middle[1] - 60 : middle[1] + 60]
    return np.hypot(around.sum(0).argmax() - 60, around.sum(1).argmax() - 60)


def test_the_whole_wizard_with_a_break_in_the_middle(browser, opengl, tmp_path):
    make_production(tmp_path)
    (tmp_path / "calibration/rig.yaml").write_text("the real one")
    real = {path: path.read_bytes() for path in tmp_path.rglob("*.yaml")}
    soundfile.write(tmp_path / "vowels.wav", five_vowels(), RATE)

    with practising(tmp_path, opengl, ["seed=3", "camera.fps=12"]) as url:
        laptop = Technician(browser, url)
        expect(laptop.tab.locator("#verdict")).to_contain_text("Good.")
        expect(laptop.tab.locator("#camera")).to_have_attribute("src", re.compile("."))
        laptop.stop_pictures()
        laptop.press("Next")
        laptop.is_at("automatic")
        laptop.press("Calibrate by hand")
        laptop.is_at("projector")
        before = laptop.miss()[1]["crosshair"]
        laptop.tab.locator("#pad").drag_to(laptop.tab.locator("#pad"), target_position={"x": 300, "y": 100})
        assert (np.subtract(laptop.miss()[1]["crosshair"], before)[:2] < -10).all()
        laptop.line_up()
        laptop.resume_pictures()
        until(lambda: hairs_from_the_nose(laptop, url), lambda pixels: pixels < 12)
        until(
            lambda: laptop.tab.evaluate("[...document.images].every((image) => image.src || !image.checkVisibility())")
        )
        laptop.stop_pictures()
        for _ in range(3):
            laptop.mark()
        assert not laptop.trouble
        laptop.tab.close()

    words = *PRACTICE, "--set=seed=3", "--set=camera.fps=20", "--set=voice.file=vowels.wav"
    with calibrating(tmp_path, *words) as (process, url):
        tablet = Technician(browser, url, (820, 1180), touch=True)
        tablet.stop_pictures()
        expect(tablet.tab.locator("#marks li")).to_have_count(3)
        for _ in range(3):
            tablet.mark()
        assert np.linalg.norm(tablet.miss()[0]) < 25  # of 1280: the crosshair starts on the mask, near its feature
        assert tablet.mark_until_it_moves_on() <= 6
        tablet.set_latency()
        tablet.press("Next")
        expect(tablet.tab.locator("#verdict")).to_contain_text("Good.")
        tablet.press("Save the calibration")
        tablet.press("Next")
        tablet.press("Enrol")
        expect(tablet.tab.locator("#verdict")).to_contain_text("vowels are read right")
        assert tablet.tab.evaluate("document.documentElement.scrollHeight <= innerHeight")
        tablet.press("Finish")
        expect(tablet.tab.locator("#farewell")).to_be_visible()
        assert process.wait(30) == 0 and not tablet.trouble
        tablet.tab.close()

    room, scene = tmp_path / "calibration/practice/seed-3/calibration", Scene(3)
    rig = read_rig(room / "rig.yaml")
    assert scene.error_mm(read_mask(room / "mask.yaml"), rig) < 1.5
    assert (
        abs(rig.latency_ms - scene.rig.latency_ms) <= 8
    )  # the predictor is cautious, which a little more makes up for
    assert (room / "voice.yaml").exists() and (room / "stray_lights.yaml").exists()
    assert all(path.read_bytes() == content for path, content in real.items())
