import http.client
import socket
import time
from urllib.parse import urlsplit

import numpy as np
import pytest
from aiohttp import web
from playwright.sync_api import expect

from stage.console.previews import Previews
from stage.console.server import Console, page
from stage.production.settings.control import ConsoleSettings
from stage.runtime.display import FaceView
from tests.live import running, until

MARKUP = "<img src=x onerror=alert(1)>"
SHOW = f"""
title: "{MARKUP}"
cues:
  - {{cue: 1, name: "{MARKUP}", notes: "<b>On the bell</b>", expression: sadness}}
  - {{cue: 2, name: Second, face: old}}
  - {{cue: 3, name: Third}}
"""


@pytest.fixture(scope="module")
def show(tmp_path_factory):
    folder = tmp_path_factory.mktemp("console")
    (folder / "show.yaml").write_text(SHOW)
    changes = "console.enabled=true", "projector.fps=20", "camera.fps=30", "keypad.serial=absent"
    with running("--simulate", "--headless", "--show=show.yaml", *(f"--set={c}" for c in changes), cwd=folder) as show:
        yield show


@pytest.mark.parametrize(
    ("width", "height", "touch"), [(1366, 768, False), (820, 1180, True)], ids=["laptop", "tablet"]
)
def test_an_operator_runs_the_show(browser, show, width, height, touch):
    show.send("/reset")
    tab = browser.new_context(viewport={"width": width, "height": height}, has_touch=touch).new_page()
    trouble = []
    tab.on("pageerror", lambda error: trouble.append(error))
    tab.on("request", lambda request: show.console[:-1] in request.url or trouble.append(request.url))
    tab.goto(show.console)
    press = tab.tap if touch else tab.click
    expect(tab.locator("#standby-name")).to_contain_text(MARKUP)
    expect(tab.locator("#standby-notes")).to_have_text("<b>On the bell</b>")
    assert tab.locator("#script img, header img").count() == 0
    expect(tab.locator("#advice")).to_contain_text("plug it in")
    for control in ("#go", "#panic", "#blackout", "#health", "#camera"):
        expect(tab.locator(control)).to_be_in_viewport(ratio=0.99)

    press("#go")
    expect(tab.get_by_role("button", name="sadness")).to_have_attribute("aria-pressed", "true")
    press("#cues li:has-text('Third')")
    show.await_status(last="1", standby="3")
    press("button:text-is('fear')")
    until(show.status, lambda status: status["expression"] == "fear" and status["clock"] > 0.4)
    tab.keyboard.press("Space")
    show.await_status(last="3", face="old", expression="sadness")
    tab.get_by_label("pleasure").fill("0.5")
    show.await_status(mood={"pleasure": 0.5}, expression="sadness")
    until(lambda: tab.evaluate("camera.width > 100 && face.width > 100"))
    tab.keyboard.press("Escape")
    expect(tab.locator("#blackout")).to_have_attribute("aria-pressed", "true")
    assert trouble == []
    tab.close()


def test_the_page_comes_back_after_the_show_does(browser):
    async def live(request):
        link = web.WebSocketResponse()
        await link.prepare(request)
        await link.send_json({})
        await link.receive()
        return link

    routes, tab = [web.get("/", page("operator.html")), web.get("/live", live)], browser.new_page()
    with Console(ConsoleSettings(port=0), routes) as first:
        tab.goto(until(lambda: first.url))
        expect(tab.locator("#offline")).to_be_hidden()
    expect(tab.locator("#offline")).to_be_visible()
    with Console(ConsoleSettings(port=urlsplit(first.url).port), routes):
        expect(tab.locator("#offline")).to_be_hidden()
    tab.close()


def test_a_busy_show_slows_the_previews(browser):
    slowed = []
    face_view = FaceView()
    face_view.deliver(np.full((120, 120, 3), 200, np.uint8))
    requests = []
    face_view.request = lambda: requests.append(time.perf_counter())
    previews = Previews(lambda: 0, lambda _: None, {"": face_view}, lambda: bool(slowed))
    tab = browser.new_page()
    with Console(ConsoleSettings(port=0), [web.get("/", page("operator.html")), *previews.routes]) as console:
        tab.goto(until(lambda: console.url))
        expect(tab.locator("#face")).to_have_js_property("width", 120)
        assert tab.evaluate("face.getContext('2d').getImageData(60, 60, 1, 1).data[0]") == 200
        expect(tab.locator("#camera")).to_be_hidden()
        assert ask(console.url, "/face.jpg").status == 200
        assert ask(console.url, "/camera.jpg").status == 204
        until(lambda: len(requests) > 4)
        slowed.append(time.perf_counter())
        time.sleep(1)
        assert sum(t > slowed[0] for t in requests) <= 2  # one that was on its way, and one slow tick
    tab.close()


def ask(url, path="/", **headers):
    connection = http.client.HTTPConnection("127.0.0.1", urlsplit(url).port, timeout=60)
    connection.request("GET", path, headers=headers)
    reply = connection.getresponse()
    connection.close()
    return reply


def test_foreign_hosts_and_origins_are_refused(show):
    assert ask(show.console).status == ask(show.console, Origin=show.console[:-1]).status == 200
    assert ask(show.console, Host="elsewhere.example").status == 403
    assert ask(show.console, "/live", Origin="http://elsewhere.example").status == 403
    assert ask(show.console, "/../server.py").status == 404


def test_a_token_is_needed_once_set_or_beyond_loopback():
    assert Console(ConsoleSettings(host="0.0.0.0"), [])._token
    with Console(ConsoleSettings(port=0, token="open sesame"), [web.get("/", page("operator.html"))]) as console:
        url = until(lambda: console.url)
        assert ask(url).status == ask(url, "/?token=wrong").status == ask(url, "/operator.js").status == 401
        cookie = ask(url, f"/?{urlsplit(url).query}").getheader("Set-Cookie").partition(";")[0]
        assert ask(url, "/operator.js", Cookie=cookie).status == 200


def test_a_stalled_browser_holds_up_nothing(show):
    address = urlsplit(show.console).netloc
    with socket.create_connection(("127.0.0.1", urlsplit(show.console).port)) as stalled:
        upgrade = "Upgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Version: 13\r\n"
        stalled.sendall(
            f"GET /live HTTP/1.1\r\nHost: {address}\r\n{upgrade}Sec-WebSocket-Key: {'A' * 22}==\r\n\r\n".encode()
        )
        assert b"101" in stalled.recv(20)
        first = show.status()["frame"]
        until(show.status, lambda status: status["frame"] > first + 10)
        assert ask(show.console).status == 200
