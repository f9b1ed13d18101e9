"""Works the wizard's page with keys, mouse and finger, seeing only what the practice page shows."""

import re
import threading
from contextlib import ExitStack, contextmanager
from queue import Queue

import numpy as np
from playwright.sync_api import expect

from stage.production.calibration.mask import ANCHORS
from stage.production.settings import read_settings
from tests.live import PATIENCE_S, started, until

AIM_PX = 0.7
OVERHEAR = """
let state, sent;
window.overheard = () => (state?.handled >= sent ? state : null);
window.WebSocket = class extends WebSocket {
  constructor(url) {
    super(url);
    this.addEventListener("message", ({ data }) => {
      state = JSON.parse(data);
      sent ??= state.handled;
    });
  }
  send(text) {
    sent += 1;
    super.send(text);
  }
};
"""


@contextmanager
def calibrating(folder, *arguments, env=None):
    """`hypermask calibrate` on a free port. Gives its process and the page's address."""
    words = ["calibrate", "--set=console.port=0", *arguments]
    with started(words, folder, env) as (process, ready, _):
        yield process, re.search(r"console (\S+)", ready)[1]


@contextmanager
def practising(folder, opengl, changes, **options):
    """The same in this process, which spares a start. The wizard's thread opens its own OpenGL context."""
    from stage.calibration.wizard.launch import WizardOptions, run_wizard

    config = folder / "config.yaml"
    settings = read_settings(config, ["console.port=0", *changes])
    chosen = WizardOptions(simulate=True, headless=True, speed=100, **options)
    urls, stop = Queue(), threading.Event()
    thread = threading.Thread(target=run_wizard, args=(settings, config, chosen, urls.put, stop.is_set))
    with ExitStack() as stack:
        stack.callback(opengl.switch_to)
        stack.callback(thread.join)
        stack.callback(stop.set)
        thread.start()
        yield urls.get(timeout=PATIENCE_S)


class Technician:
    def __init__(self, browser, url, size=(1366, 768), touch=False):
        self.tab = browser.new_context(viewport={"width": size[0], "height": size[1]}, has_touch=touch).new_page()
        self.trouble, self._touch, self._random = [], touch, np.random.default_rng(1)
        self.tab.on("pageerror", lambda error: self.trouble.append(error))
        self.tab.on("request", lambda request: url[:-1] in request.url or self.trouble.append(request.url))
        self.tab.add_init_script(OVERHEAR)
        self.tab.goto(url)

    def sees(self, wanted=bool):
        """The state once everything that was sent has been carried out, and it is as wanted."""
        return until(lambda: self.tab.evaluate("overheard()"), lambda state: state and wanted(state))

    def press(self, name):
        button = self.tab.get_by_role("button", name=re.compile(f"^\\W*{name}"))
        button.tap() if self._touch else button.click()

    def stop_pictures(self):
        """As in a tab that is out of sight. Drawing them is most of the work."""
        self.tab.evaluate("Object.defineProperty(document, 'hidden', {value: true, configurable: true})")

    def resume_pictures(self):
        self.tab.evaluate("delete document.hidden")

    def is_at(self, step):
        expect(self.tab.locator("body")).to_have_attribute("data-step", step)

    def miss(self):
        state = self.sees(lambda state: state["truth"]["arrived"] and state["now"]["can_mark"])
        now = state["now"]
        return np.array(state["truth"]["anchors"][ANCHORS.index(now["anchor"])]) - now["crosshair"][:2], now

    def line_up(self, off=(0, 0)):
        """A click on the beam if it is far off, and then the arrows."""
        miss, now = self.miss()
        slip = self._random.normal(0, AIM_PX, 2) + off
        if np.abs(miss + slip).max() > 4:
            box, size = self.tab.locator("#beam-map .frame").bounding_box(), np.array(now["size"])
            x, y = (now["crosshair"][:2] + miss + slip) / size * (box["width"], box["height"]) + (box["x"], box["y"])
            self.tab.touchscreen.tap(x, y) if self._touch else self.tab.mouse.click(x, y)
            miss, _ = self.miss()
        for steps, ways in zip(np.rint(2 * (miss + slip)), (("Left", "Right"), ("Up", "Down")), strict=True):
            for _ in range(abs(int(steps))):
                self.tab.keyboard.press(f"Arrow{ways[int(steps > 0)]}")

    def mark(self, off=(0, 0)):
        self.line_up(off)
        self.press("Mark") if self._touch else self.tab.keyboard.press("Enter")
        return self.sees()

    def mark_until_it_moves_on(self):
        count = 0
        while self.sees()["step"] == "projector":
            self.mark()
            count += 1
            assert count <= 16
        return count

    def set_latency(self):
        """Two looks say where the trailing would be nothing."""
        tries = []
        for ms in (30, 80):
            self.tab.locator("#latency").fill(str(ms))
            state = self.sees(lambda state: state["truth"]["arrived"] and state["truth"]["lag_mm"] is not None)
            tries.append(state["truth"]["lag_mm"])
        self.tab.locator("#latency").fill(str(round(30 + 50 * tries[0] / (tries[0] - tries[1]))))
        self.tab.locator("#latency").blur()
