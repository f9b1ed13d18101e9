"""The projectors' windows on a real X server with two or three outputs, under real window managers."""

import json
import subprocess
import sys
from dataclasses import replace

import cv2
import numpy as np
import pytest

from stage.bench.trial import plain_rig
from stage.devices.video.writer import VideoWriter
from stage.production.calibration.mask import read_mask
from stage.production.calibration.rig import RigProjector, write_rig
from stage.production.template import make_production
from stage.projection.screen_numbers import PAPER
from stage.simulator.film import LedCamera
from tests.desktop import LAPTOP, MANAGERS, PROJECTOR, SIDE_PROJECTOR, SIZES, WALLPAPER, process, x_server
from tests.live import running, until
from tests.projection import window_driver
from tests.projection.window_driver import FACE
from tests.rigs import projector_round
from tests.tracking.scenes import facing

ALL_ON_THE_LAPTOP = """<openbox_config xmlns="http://openbox.org/3.4/rc"><applications><application class="*">
<position force="yes"><x>0</x><y>0</y><monitor>1</monitor></position>
</application></applications></openbox_config>"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with x_server(tmp_path_factory.mktemp("desktop")) as desktop:
        command = [sys.executable, window_driver.__file__]
        with process(command, env=desktop.env, stdin=subprocess.PIPE) as driver:

            def ask(*words):
                print(json.dumps(words), file=driver.stdin, flush=True)
                return json.loads(driver.stdout.readline())

            yield desktop, ask


@pytest.fixture(scope="module")
def managed(server, request, tmp_path_factory):
    manager, _, ruled = request.param.partition(" ")
    rules = tmp_path_factory.mktemp("rules") / "rc.xml"
    rules.write_text(ALL_ON_THE_LAPTOP)
    with server[0].managed_by(manager, *(["--config-file", rules] if ruled else [])):
        yield server


@pytest.fixture
def desktop(managed):
    managed[0].plug_in()
    return managed[0]


@pytest.fixture
def ask(managed):
    yield managed[1]
    managed[1]("stop")


under_each = pytest.mark.parametrize("managed", MANAGERS, indirect=True)
under_one = pytest.mark.parametrize("managed", ["openbox"], indirect=True)


def await_face(desktop, ask):
    until(lambda: desktop.share(PROJECTOR, FACE), lambda share: share == 1)
    assert desktop.share(LAPTOP, WALLPAPER) > 0.9
    assert (ask("state")["trouble"], ask("state")["size"]) == ("", [640, 360])


def await_trouble(desktop, ask, words):
    until(lambda: ask("state")["trouble"], lambda trouble: words in trouble)
    until(lambda: desktop.share(LAPTOP, WALLPAPER), lambda share: share > 0.9)
    assert desktop.share(LAPTOP, FACE) == 0


@under_each
def test_the_face_follows_the_projector_and_the_laptop_keeps_its_screen_and_keyboard(desktop, ask):
    desktop.plug_in("left-of")
    ask("open_console")
    console = desktop.window("console")
    desktop.run("xdotool", "windowmove", console, 800, 400)
    ask("open_projector", {})
    await_face(desktop, ask)
    until(desktop.focus, lambda focus: focus == desktop.window("hypermask"))
    desktop.run("xdotool", "mousemove", 1000, 300)
    assert desktop.run("xdotool", "getmouselocation").startswith("x:1000 y:300")
    for place in ("right-of", "above", "left-of"):
        desktop.unplug()
        await_trouble(desktop, ask, "has gone")
        until(desktop.focus, lambda focus: focus == console)
        desktop.plug_in(place)
        until(lambda: desktop.share(PROJECTOR, FACE), lambda share: share > 0.9)  # the console may have been moved here
        assert (desktop.focus(), desktop.share(LAPTOP, FACE)) == (console, 0)
        desktop.run("xdotool", "windowmove", console, 680, 420)


@under_each
def test_a_show_waits_for_an_absent_or_mirrored_projector(desktop, ask):
    desktop.unplug()
    ask("open_projector", {})
    await_trouble(desktop, ask, "only one screen")
    desktop.plug_in("same-as")
    await_trouble(desktop, ask, "mirrored; extend the desktop")
    desktop.plug_in("right-of", primary=PROJECTOR)
    await_face(desktop, ask)
    desktop.plug_in("below")
    await_face(desktop, ask)
    until(desktop.focus, lambda focus: focus == desktop.window("hypermask"))  # no other window wanted it


@under_each
def test_a_window_that_is_minimised_or_destroyed_is_put_back_with_its_keys(desktop, ask):
    ask("open_projector", {"screen": "2"})
    for count, mishap in enumerate(("windowminimize", "windowclose"), 1):
        await_face(desktop, ask)
        desktop.run("xdotool", mishap, desktop.window("hypermask"))
        until(lambda: ask("state")["notices"], lambda notices, count=count: len(notices) >= count)
    await_face(desktop, ask)
    until(desktop.focus, lambda focus: focus == desktop.window("hypermask"))
    shift_is_released_first = ["keydown", "shift", "keydown", "12", "keyup", "shift", "keyup", "12"]  # 12 is the key 3
    desktop.press_close_button("hypermask")
    until(lambda: ask("state")["notices"], lambda notices: "stays open" in notices[-1])
    desktop.run("xdotool", *shift_is_released_first, *shift_is_released_first, "key", "4")
    assert until(lambda: ask("state")["keys"], lambda keys: "4" in keys) == ["#", "#", "4"]


@under_one
def test_a_projector_that_is_the_only_screen_gets_the_face(desktop, ask):
    desktop.unplug(LAPTOP)
    ask("open_projector", {})
    until(lambda: desktop.share(PROJECTOR, FACE), lambda share: share == 1)
    assert "only one screen" in ask("state")["notices"][0]
    desktop.plug_in("left-of", primary=PROJECTOR)
    await_face(desktop, ask)


@under_one
def test_an_ordinary_window_comes_back_when_it_is_destroyed(desktop, ask):
    ask("open_projector", {"fullscreen": False})
    desktop.run("xdotool", "windowclose", desktop.window("hypermask"))
    assert "putting it back" in until(lambda: ask("state")["notices"])[0]
    until(lambda: desktop.share(LAPTOP, FACE) + desktop.share(PROJECTOR, FACE), lambda share: share > 0.4)


@under_one
def test_doctor_lists_the_screens_and_counts_mirrored_ones_once(desktop, ask):
    lines = ["640x360, on screen 2", "screen 1: DUMMY0 800x600", "screen 2: DUMMY1 640x360"]
    assert ask("check_screens", {}) == {"level": "good", "message": "\n".join(lines)}
    assert "calibrate again" in ask("check_screens", {"screen": "1"})["message"]
    desktop.plug_in("same-as")
    found = ask("check_screens", {"screen": "2"})
    assert found["level"] == "fault" and "extend the desktop" in found["message"]
    assert found["message"].splitlines()[1:] == ["screen 1: DUMMY0 + DUMMY1 800x600 (mirrored)"]


def number_on(desktop, output):
    """1 or 2, of which only 1 has an upright stroke from top to bottom; None without a label."""
    picture = desktop.picture(output)
    rows, columns = np.nonzero((picture == PAPER).all(-1))
    if len(rows) < 1000:
        return None
    white = (picture[rows.min() + 4 : rows.max() - 4, columns.min() + 4 : columns.max() - 4] > 200).all(-1)
    _, parts, measures, _ = cv2.connectedComponentsWithStats(white.astype(np.uint8))
    figure = parts == 1 + measures[1:, cv2.CC_STAT_AREA].argmax()
    return 1 if figure.sum(0).max() > 0.9 * figure.any(1).sum() else 2


@under_one
def test_the_wizard_numbers_the_screens_and_moves_to_a_projector_that_arrives(desktop, ask, tmp_path):
    make_production(tmp_path)
    with VideoWriter(tmp_path / "camera.mkv", (64, 48), 30) as video:
        video.write(np.zeros((48, 64, 3), np.uint8))
    desktop.unplug()
    ask("open_wizard", str(tmp_path))
    assert "only one screen" in ask("tell_wizard")["health"]["projector"]["message"]
    desktop.plug_in("left-of")
    until(lambda: (number_on(desktop, LAPTOP), number_on(desktop, PROJECTOR)), lambda numbers: numbers == (1, 2))
    until(lambda: desktop.share(PROJECTOR, (0, 0, 0)), lambda share: share > 0.9)
    choices = ask("tell_wizard")["now"]["choices"]["projector.screen"]
    assert choices[1:] == [["1", "1: DUMMY0 800x600"], ["2", "2: DUMMY1 640x360"]]
    ask("tell_wizard", {"do": "choose", "key": "projector.screen", "value": "2"})
    ask("tell_wizard", {"do": "go", "step": "mask"})
    until(lambda: desktop.share(LAPTOP, WALLPAPER), lambda share: share == 1)
    assert number_on(desktop, PROJECTOR) is None
    desktop.unplug()
    until(lambda: ask("tell_wizard")["health"]["projector"]["message"], lambda message: "has gone" in message)


@under_one
def test_two_projectors_share_a_show_s_face_and_each_fills_in_for_the_other(desktop, tmp_path, request):
    make_production(tmp_path)
    pose = facing()
    lenses = {
        output: projector_round(pose.position, degrees, SIZES[output])
        for output, degrees in ((PROJECTOR, -25), (SIDE_PROJECTOR, 25))
    }
    others = (RigProjector("side", lenses[SIDE_PROJECTOR], 60),)
    rig = replace(plain_rig((400, 300)), projector=lenses[PROJECTOR], projector_name="front", other_projectors=others)
    write_rig(tmp_path / "calibration/rig.yaml", rig)
    mask = read_mask(tmp_path / "calibration/mask.yaml")
    camera = LedCamera(mask, rig.camera, lambda t: pose, seed=1)
    with VideoWriter(tmp_path / "camera.mkv", rig.camera.size, 10) as video:
        for frame in range(6):
            video.write(camera.expose(frame / 10)[..., None].repeat(3, -1))

    def await_light(output, share):
        """On the disc that the `targets` face puts on the mouth."""
        x, y = lenses[output].pixels(pose.apply(mask.anchors[3])).round().astype(int)
        until(lambda: (desktop.picture(output)[y, x, 1] / 255) ** 2.2, lambda light: abs(light - share) < 0.1)

    desktop.plug_in_side()
    request.addfinalizer(lambda: desktop.unplug(SIDE_PROJECTOR))
    changes = "camera.video=camera.mkv", "camera.fps=10", "projector.fps=15", "projectors.side.fps=10"
    with running(*(f"--set={change}" for change in changes), cwd=tmp_path, env=desktop.env) as show:
        show.send("/face/targets")
        await_light(PROJECTOR, 0.5)
        await_light(SIDE_PROJECTOR, 0.5)
        assert desktop.share(LAPTOP, WALLPAPER) == 1
        assert {"projector front", "projector side", "window front", "window side"} <= show.status()["health"].keys()
        desktop.unplug(SIDE_PROJECTOR)
        await_light(PROJECTOR, 1)
        assert "has gone" in show.status()["health"]["window side"]["message"]
        desktop.plug_in_side()
        desktop.unplug(PROJECTOR)
        await_light(SIDE_PROJECTOR, 1)
        assert desktop.share(LAPTOP, WALLPAPER) == 1
        desktop.run("xdotool", "windowactivate", "--sync", desktop.window("hypermask side"), "key", "Escape")
        await_light(SIDE_PROJECTOR, 0)
        desktop.run("xdotool", "key", "ctrl+q")
        assert show.process.wait(60) == 0


@pytest.mark.parametrize("managed", ["openbox with a rule"], indirect=True)
def test_a_window_manager_that_insists_on_the_laptop_gets_only_black_and_is_then_passed_over(desktop, ask):
    desktop.unplug()
    ask("open_projector", {})
    desktop.plug_in()
    pictures = []

    def look():
        pictures.append(desktop.picture(LAPTOP))
        return ask("state")["trouble"]

    until(look, lambda trouble: not trouble)
    assert any(not picture.any() for picture in pictures)
    assert not any((picture[300, 400] == FACE).all() for picture in pictures)
    await_face(desktop, ask)
    desktop.run("xdotool", "mousemove", 1000, 100, "click", 1)
    until(desktop.focus, lambda focus: focus == desktop.window("hypermask"))
