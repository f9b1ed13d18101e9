"""The workshop in a browser, beside a show that is running and recording."""

import json
import urllib.error
import urllib.request

import numpy as np
import pytest
import yaml
from playwright.sync_api import expect

from stage.app.take_loading import TakeChanges, open_player
from stage.face import load_repertoire
from stage.formats.pictures import encode_picture
from stage.production.settings import Settings
from stage.production.settings.face import FaceSettings
from stage.takes.take import Take
from tests.live import running, until
from tools.draw_cat import MOUTH, PUPILS, draw_cat

CHANGES = "console.enabled=true", "projector.fps=8", "camera.fps=8", "face.workshop_nice=0"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("workshop")
    (folder / "expressions.yaml").write_text("# ours\nexpressions:\n  coy: {units: {12: 0.2}}\n")
    (folder / "cat.png").write_bytes(encode_picture(draw_cat(), ".png"))
    return folder


@pytest.fixture(scope="module")
def show(folder):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(folder / "cache"))  # so that there is no landmark model
        with running("--simulate", "--headless", "--record=take", *(f"--set={c}" for c in CHANGES), cwd=folder) as show:
            yield show


@pytest.fixture(scope="module")
def tab(browser, show):
    tab = browser.new_context(viewport={"width": 820, "height": 1180}).new_page()
    trouble = []
    tab.on("pageerror", lambda error: trouble.append(error))
    tab.on("request", lambda request: show.console[:-1] in request.url or trouble.append(request.url))
    tab.goto(f"{show.console}faces")
    tab.wait_for_selector("body[data-ready]")
    yield tab
    assert trouble == []


def save(tab, name):
    tab.click("#keep")
    expect(tab.locator("#message")).to_have_text(f"Saved {name}, and the show has it.")


def test_a_drawing_fitted_by_hand_reaches_the_show_and_its_take(show, tab, folder):
    def on_screen(x, y):
        place = tab.evaluate(f"new DOMPoint({x}, {y}).matrixTransform(sheet.getScreenCTM()).toJSON()")
        return place["x"], place["y"]

    with tab.expect_file_chooser() as chooser:
        tab.click("#choose")
    chooser.value.set_files(folder / "cat.png")
    expect(tab.locator("#message")).to_contain_text("1 of 3")
    for place in (*PUPILS, MOUTH):
        tab.mouse.click(*on_screen(*place))
    for end in ((300, 500), (360, 480)):
        tip = tab.locator("[data-feature=nose] .point").nth(1)
        tab.mouse.move(*on_screen(*(float(tip.get_attribute(key)) for key in ("cx", "cy"))))
        tab.mouse.down()
        tab.mouse.move(*on_screen(*end))
        tab.mouse.up()
        if end[0] == 300:
            tab.click("#undo")
            assert float(tip.get_attribute("cx")) == pytest.approx(360, abs=3)
    expect(tab.locator("#preview canvas")).to_have_count(4)
    expect(tab.locator("#keep")).to_be_in_viewport()
    tab.fill("#name", "cat")
    before = show.status()["frame"]
    save(tab, "cat")
    tab.click("#wear")
    assert show.await_status(face="cat")["frame"] > before
    points = yaml.safe_load((folder / "faces" / "cat" / "fit.yaml").read_text())["views"][0]["points"]
    assert points["nose"][1] == pytest.approx([360, 480], abs=3)

    def replayed():
        with Take(folder / "take") as take:
            player = open_player(take, Settings(), folder / "elsewhere", TakeChanges())
            list(player.read_through())
            states = []
            for t in (take.end, take.start, take.end):
                player.seek(t)
                states.append(("cat" in player.engine.production.names.characters, player.engine.director.look.face))
            return states

    assert until(replayed, lambda states: states[0][1] == "cat") == [(True, "cat"), (False, "default"), (True, "cat")]


def test_an_edited_expression_and_mouth_reach_the_show_and_the_files(show, tab, folder, browser):
    operator = browser.new_page()
    operator.goto(show.console)
    expect(operator.locator("#workshop")).to_be_visible()
    tab.click("[data-tab=expression]")
    tab.click("#sided")
    tab.get_by_label("12L Smile").fill("0.8")
    tab.fill("#name", "sly")
    save(tab, "sly")
    operator.get_by_role("button", name="sly").click()
    operator.close()
    shapes = until(lambda: show.status()["shapes"], lambda shapes: shapes["mouthSmileLeft"] > 0.75)
    assert shapes["mouthSmileRight"] < 0.2
    tab.get_by_label("12L Smile").fill("0.3")
    tab.click("#keep")
    until(lambda: show.status()["shapes"]["mouthSmileLeft"] < 0.45)  # the face that wears it changes
    assert (folder / "expressions.yaml").read_text().startswith("# ours\nexpressions:\n  coy: {units: {12: 0.2}}\n")

    expect(tab.locator("#keep")).to_be_enabled()
    tab.click("[data-tab=mouth]")
    tab.get_by_role("button", name="sil").click()
    tab.get_by_label("Jaw: shut to dropped").fill("0.5")
    save(tab, "sil")
    until(lambda: show.status()["shapes"]["jawOpen"] > 0.15)
    assert load_repertoire(folder, FaceSettings()).speech.mouths["sil"].jaw_open == 0.5


@pytest.mark.parametrize(
    ("job", "body", "message"),
    [
        ("upload?name=notes.txt", b"words", "notes.txt: is not a picture"),
        ("open", {"name": "../faces"}, "there is no face"),
        ("preview", b"[", "reload"),
        ("preview", {"face": "old", "poses": [{"units": {"99": 1}}]}, "no action unit"),
        ("save-expression", {"name": "anger", "expression": {}}, "already an expression"),
        (
            "save-expression",
            {"name": "neutral", "expression": {"units": {"4": 1}}, "replace": True},
            "cannot be changed",
        ),
        ("save-expression", {"name": "a: b", "expression": {}}, "cannot be a name"),
        ("save-mouth", {"name": "aa", "mouth": {"jaw_open": np.nan}}, "jaw_open"),
    ],
)
def test_a_bad_request_is_explained_and_writes_nothing(show, folder, job, body, message):
    before = {path: path.read_bytes() for path in folder.glob("*.yaml")}
    with pytest.raises(urllib.error.HTTPError) as refusal:
        urllib.request.urlopen(
            f"{show.console}faces/{job}", body if isinstance(body, bytes) else json.dumps(body).encode()
        )
    assert message in json.load(refusal.value)["error"]
    assert {path: path.read_bytes() for path in folder.glob("*.yaml")} == before
