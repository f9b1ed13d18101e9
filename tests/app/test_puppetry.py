"""A real show, driven by real packets, from its console, and then replayed."""

import csv
import re
import socket
import threading
from contextlib import contextmanager

import numpy as np
import pytest
from playwright.sync_api import expect

from stage.production.calibration.puppeteer import read_puppeteer
from stage.production.template import make_production
from stage.projection.face_pass import DETAILS
from stage.takes.script import script
from stage.vocabulary import SHAPES
from tests.live import running, until
from tests.puppet.drawn_face import live_link, shapes
from tests.takes.takes import playing

SETTINGS = [
    "puppet.live_link_port=0",
    "projector.fps=15",
    "camera.fps=15",
    "projector.face_pixels=96",
    "face.breathing=0",
]


@contextmanager
def show_with_phone(folder, *arguments):
    """Whatever is in the list that it yields is sent over and over."""
    with running("--simulate", "--headless", *(f"--set={each}" for each in SETTINGS), *arguments, cwd=folder) as show:
        message = until(show.status, lambda status: ":" in status["health"]["phone"]["message"])["health"]["phone"]
        address, packets, over = ("127.0.0.1", int(re.search(r":(\d+)", message["message"])[1])), [], threading.Event()

        def send():
            with socket.socket(type=socket.SOCK_DGRAM) as link:
                while not over.wait(0.02):
                    for each in list(packets):
                        link.sendto(each, address)

        (sender := threading.Thread(target=send)).start()
        try:
            yield show, packets
        finally:
            over.set()
            sender.join()


def await_shapes(show, wanted):
    """Of the shapes that the face's own life leaves alone."""
    steady = np.array([not shape.startswith(("eyeLook", "eyeBlink")) for shape in SHAPES])
    return until(show.status, lambda s: np.abs(np.array(list(s["shapes"].values())) - wanted)[steady].max() < 0.004)


def test_the_real_capture_drives_the_face_by_udp(shared_data, tmp_path):
    rows = list(csv.reader((shared_data / "faces/performance/live_link_face.csv").read_text().splitlines()))[1::400]
    with show_with_phone(tmp_path) as (show, packets):
        for row in np.array([row[2:] for row in rows], float):
            packets[:] = [live_link(row)]
            assert list(await_shapes(show, row[:52])["shapes"].values()) == pytest.approx(row[:52], abs=0.01)
        packets.clear()
        assert await_shapes(show, shapes())["puppeteers"]["phone"] < 0.05


def test_the_console_switches_and_teaches_and_the_take_keeps_it_all(browser, tmp_path):
    make_production(tmp_path)
    (tmp_path / "gestures").mkdir()
    (tmp_path / "gestures/pout.csv").write_text("Seconds,MouthPucker\n0,0.9\n60,0.9\n")
    sulk, trouble = shapes(mouthFrown=0.2, browDown=0.6), []
    with show_with_phone(tmp_path, "--record=take", "--set=console.enabled=true") as (show, packets):
        tab = browser.new_page(viewport={"width": 1366, "height": 768})
        tab.on("pageerror", lambda error: trouble.append(error))
        tab.goto(show.console)
        tab.click("#puppeteers")
        expect(tab.locator("#phone-neutral")).to_be_disabled()
        packets[:] = [live_link(sulk)]
        await_shapes(show, sulk)
        tab.click("[data-parts='mouth=none']")
        assert await_shapes(show, shapes(browDown=0.6))["puppet"] == "brows=auto eyes=auto"
        tab.click("#phone-neutral")
        packets.clear()  # a lesson waits for the face, so a slow browser cannot miss it
        expect(tab.locator("#lesson-words")).to_contain_text("Rest your face")
        drawn = until(lambda: tab.locator("#pose").evaluate("picture => picture.naturalWidth"))
        assert drawn in [round(96 * detail) for detail in DETAILS]  # a busy computer draws it smaller
        for control in ("#go", "#panic", "#lesson-cancel"):
            expect(tab.locator(control)).to_be_in_viewport(ratio=0.99)
        packets[:] = [live_link(sulk)]
        expect(tab.locator("#source-phone")).to_contain_text("Saved")
        packets[:] = [live_link(sulk + shapes(browDown=0.2))]
        show.send("/gesture/pout")
        await_shapes(show, last := shapes(browDown=0.5, mouthPucker=0.9))
        tab.close()
    assert not trouble
    kept = next(tmp_path.glob("take/production/amendments/*/calibration/performers/puppeteer/phone.yaml"))
    assert read_puppeteer(kept).neutral["browDownLeft"] == 0.6

    (tmp_path / "gestures/pout.csv").unlink()
    with playing(tmp_path / "take") as player:
        cues = script(player.take, player.engine, player.read_through(), tmp_path)
        assert [cue.get("puppet", cue.get("gesture")) for cue in cues[1:]] == ["brows=auto eyes=auto", "pout"]
        times, played = np.linspace(player.take.start, player.take.end, 60), []
        for t in times:
            player.play_to(t)
            played.append(player.engine.visage().shapes)
        assert played[-1][14:] == pytest.approx(last[14:], abs=0.004)
        assert max(frame[SHAPES.index("mouthFrownLeft")] for frame in played) > 0.1
        for number in np.random.default_rng(1).permutation(len(times)):
            player.seek(times[number])
            assert np.array_equal(player.engine.visage().shapes, played[number])
