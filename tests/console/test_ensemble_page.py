"""The operator's page in Chromium, on a real engine whose masks stand where the test puts them."""

import time
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from playwright.sync_api import expect

from stage.app.panels import confusable_pairs
from stage.console.operator import OperatorPage
from stage.console.panels.ensemble_puppetry import EnsemblePuppetPanel
from stage.console.panels.puppetry import PuppetPanel
from stage.console.server import Console
from stage.cues import Command, Verb
from stage.engine import Engine
from stage.geometry import Pose
from stage.production.settings.control import ConsoleSettings
from stage.runtime.display import FaceView
from stage.runtime.notices import Notices
from stage.runtime.puppeteers import puppeteers
from stage.runtime.status import Status
from stage.simulator.motion import FACING_CAMERA
from stage.tracking import Aim, Track, TrackedFrame
from tests.ensembles import ensemble_in
from tests.live import until
from tests.rigs import rig_round

BLUE, PINK = (100, 180, 255), (255, 130, 200)
# The mean place of the pixels of about that colour, as shares of the canvas.
FIND = """([id, colour]) => {
  const { width, height } = document.getElementById(id);
  const { data } = document.getElementById(id).getContext("2d").getImageData(0, 0, width, height);
  const near = (n) => colour.every((c, k) => Math.abs(data[4 * n + k] - c) < 50);
  const found = [...Array(width * height).keys()].filter(near);
  const mean = (of) => found.reduce((sum, n) => sum + of(n), 0) / found.length;
  return found.length ? [mean((n) => n % width) / width, mean((n) => Math.floor(n / width)) / height] : null;
}"""


class Show:
    def __init__(self, folder):
        config = "masks: {anna: {puppet: {live_link_port: 0}}, ben: {face: old}}"
        production = replace(ensemble_in(folder, config=config), rig=rig_round({"front": 0, "side": 80}, {"front": 8}))
        self.engine = Engine(production)
        self.posted = []
        self.places = [(-600, 0, 2500), (600, 0, 3500)]
        faces = [FaceView(), FaceView()]
        for view, level in zip(faces, (80, 200), strict=True):
            view.deliver(np.full((60, 60, 3), level, np.uint8))
        phone = puppeteers(production.settings, self.engine.performers[0], clock=float, simulated=True)
        asked = {"status": self.status, "pulls": dict, "repertoire": None, "portrait": None}
        puppets = {"anna": PuppetPanel(phone, None, post=self.post, mask="anna", **asked)}
        self.page = OperatorPage(
            production=production,
            post=self.post,
            status=self.status,
            health=dict,
            notices=Notices(),
            clock=float,
            camera_view=self.camera_view,
            face_views=faces,
            panels=[EnsemblePuppetPanel(puppets, self.post)],
            swaps=confusable_pairs(production),
        )

    def post(self, source, command):
        self.engine.obey(time.perf_counter(), source, command)
        self.posted.append(command)

    def status(self):
        visage = SimpleNamespace(shapes=np.zeros(52))
        pictures = [
            replace(picture, aim=place and Aim(Pose(FACING_CAMERA, np.array(place, float)), 1, 1))
            for picture, place in zip(self.engine.pictures([visage] * 2, 0), self.places, strict=True)
        ]
        return Status.of(self.engine, pictures, 1, 0)

    def looks(self, part):
        return [getattr(mask.look, part) for mask in self.engine.director.masks]

    def camera_view(self, camera):
        """The side camera sees them the other way round."""
        xy = np.array([[x + dx, 240 + dy] for x in (160, 480) for dx in (-40, 40) for dy in (-40, 40)], float)
        spots = SimpleNamespace(xy=xy[::-1] if camera else xy)
        own = np.array([[0, 1, 2, 3, -1, -1, -1, -1], [-1, -1, -1, -1, 0, 1, 2, 3]])
        tracks = tuple(Track(0, "tracked", None, spots, identities) for identities in own)
        return np.zeros((480, 640), np.uint8), TrackedFrame(camera, 0, spots, tracks)


@pytest.fixture(scope="module")
def opened(browser, tmp_path_factory):
    show = Show(tmp_path_factory.mktemp("duet"))
    tab = browser.new_page(viewport={"width": 1366, "height": 768})
    trouble = []
    tab.on("pageerror", lambda error: trouble.append(error))
    with Console(ConsoleSettings(port=0), show.page.routes) as console:
        tab.goto(until(lambda: console.url))
        expect(tab.locator("#performers [data-mask=ben]")).to_contain_text("old")
        yield show, tab
        tab.close()
    assert trouble == []


def test_controls_and_keys_are_for_whoever_is_chosen_and_blackout_is_for_all(opened):
    show, tab = opened
    expect(tab.locator("#whom")).to_contain_text("all")
    tab.click("button:text-is('fear')")
    tab.click("#performers [data-mask=ben]")
    expect(tab.locator("#whom")).to_contain_text("ben")
    tab.keyboard.press("1")
    tab.get_by_label("pleasure").fill("0.5")
    tab.get_by_label("look at anna").click()
    tab.click("#blackout")
    until(lambda: show.looks("blackout") == [True, True])
    assert show.looks("leading_expression") == ["fear", "happiness"]
    assert (show.looks("mood"), show.looks("gaze")) == ([{}, {"pleasure": 0.5}], ["free", "anna"])
    tab.click("#performers [data-mask='']")
    expect(tab.locator("button:text-is('fear')")).to_have_attribute("aria-pressed", "mixed")
    tab.get_by_label("look at each other").click()
    tab.click("#swaps button")
    until(lambda: Command(Verb.SWAP, "ben", mask="anna") in show.posted)
    assert show.looks("gaze") == ["ben", "anna"]


def test_each_performer_has_a_face_and_a_colour_in_each_camera_and_on_the_plan(opened):
    show, tab = opened
    canvases = "[...document.querySelectorAll('#performers canvas')]"
    levels = f"{canvases}.map(c => c.getContext('2d').getImageData(0,0,1,1).data[0])"
    until(lambda: tab.evaluate(levels) == [80, 200])
    assert tab.evaluate(FIND, ["camera", BLUE])[0] == pytest.approx(0.25, abs=0.05)
    tab.click("#cameras :text('side')")
    until(lambda: tab.evaluate(FIND, ["camera", PINK])[0] < 0.3)
    anna, ben = (tab.evaluate(FIND, ["plan", colour]) for colour in (BLUE, PINK))
    assert anna[0] < ben[0] and anna[1] > ben[1]
    show.places = [(1200, 0, 2500), None]
    until(lambda: tab.evaluate(FIND, ["plan", BLUE])[0] > tab.evaluate(FIND, ["plan", PINK])[0])


def test_the_puppeteers_panel_follows_the_choice(opened):
    show, tab = opened
    tab.click("#puppeteers")
    tab.click("#puppet [data-mask=ben]")
    expect(tab.locator("#puppet")).to_contain_text("ben has no puppeteer")
    tab.click("#puppet [data-mask=anna]")
    tab.click("[data-parts='brows=phone']")
    until(lambda: [parts["brows"] for parts in show.looks("puppet")] == ["phone", "auto"])
    tab.click("#puppeteers")
    expect(tab.locator("#whom")).to_contain_text("anna")
