"""Recording and replay through the real command, with its real threads."""

from concurrent.futures import ThreadPoolExecutor

import av
import numpy as np
import pytest
from playwright.sync_api import expect

from stage.cues import Carried
from stage.production.template import make_production
from tests.live import SMALL_FACE, hypermask, running, until
from tests.takes.takes import playing

FEW_FRAMES = "--set=projector.fps=15"  # drawing in software is most of the work


def test_a_replay_writes_the_live_tables_byte_for_byte(tmp_path):
    make_production(tmp_path)
    script = tmp_path / "shows/audition.csv"
    options = "--simulate", "--headless", f"--show={script}", "--set=voice.file=shows/lines/welcome.ogg"
    with running(*options, FEW_FRAMES, "--record=take", "--poses=poses.csv", "--cues=cues.csv", cwd=tmp_path) as show:
        show.await_status(tracking="tracked")
        script.write_text(script.read_text().replace("0:04", "0.7"))
        until(show.status, lambda status: "reloaded" in status["health"]["show"]["message"])
        for address in ("/go", "/go", "/expression/angry", "/face/nobody"):
            show.send(address)
        for step in range(50):
            show.send("/mood/pleasure", step / 70)
        show.await_status(last="2")
    done = hypermask("replay", "take", "--headless", "--poses=poses2.csv", "--cues=cues2.csv", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    for name, rows in (("poses", 30), ("cues", 54)):
        live = (tmp_path / f"{name}.csv").read_bytes()
        assert live.count(b"\n") >= rows
        assert (tmp_path / f"{name}2.csv").read_bytes() == live


def test_a_take_from_the_consoles_button_outlives_a_kill(tmp_path, browser):
    make_production(tmp_path)
    changes = "console.enabled=true", "voice.file=shows/lines/welcome.ogg", "projector.fps=20", "camera.fps=30"
    options = "--simulate", "--headless", "--show=shows/example.yaml", *(f"--set={change}" for change in changes)
    with running(*options, cwd=tmp_path) as show:
        show.send("/cue/3/start")
        tab = browser.new_page()
        tab.goto(show.console)
        tab.click("#record")
        expect(tab.locator("#record")).to_contain_text("■")
        tab.close()
        show.send("/go")
        began = show.await_status(last="4")["clock"]
        killed = until(show.status, lambda status: status["clock"] > began + 2)["clock"]
        show.process.kill()
    (folder,) = (tmp_path / "takes").iterdir()
    with playing(folder) as player:
        (go,) = [each for each in player.read_through() if isinstance(each, Carried)]
        assert (go.argument, player.engine.director.look.leading_expression) == ("4", "disgust")
        assert player.take.end - go.t > killed - began - 1
        assert player.take.track(player.take.camera.count - 1).t > player.take.end - 1


def test_an_export_has_sound_and_the_same_pictures_each_time(take_folder, tmp_path):
    def export(name, *options):
        done = hypermask("replay", take_folder, f"--out={name}", "--seconds=1.2", SMALL_FACE, *options, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        with av.open(tmp_path / name) as video:
            pictures = [frame.to_ndarray(format="gray") for frame in video.decode(video=0)]
        with av.open(tmp_path / name) as video:
            return np.array(pictures), np.concatenate([frame.to_ndarray()[0] for frame in video.decode(audio=0)])

    slow = "--projector", "--set=projector.fps=10"
    with ThreadPoolExecutor() as pool:  # most of each export's time is its start-up
        exports = [pool.submit(export, *words) for words in (("1.mkv", *slow), ("2.mkv", *slow), ("audience.mp4",))]
    (first, _), (second, _), (audience, sound) = (each.result() for each in exports)
    assert np.array_equal(first, second) and (first[-1] > 50).sum() > 20_000
    assert (len(audience), (audience[-1, :, :800] > 120).sum() > 20_000) == (36, True)
    assert np.flatnonzero(np.abs(sound) > 0.2)[0] / 48_000 == pytest.approx(1, abs=0.05)


def test_the_transport_in_the_console(take_folder, tmp_path, browser):
    options = take_folder, "--headless", "--console", "--set=console.enabled=true", "--set=projector.fps=15"
    with running(*options, command="replay", cwd=tmp_path) as replay:
        tab, trouble = browser.new_page(), []
        tab.on("pageerror", lambda error: trouble.append(error))
        tab.goto(replay.console)
        tab.get_by_role("button", name="Frame ›").click()  # noqa: RUF001
        tab.get_by_label("Go to cue").select_option(index=3)
        expect(tab.locator("#take output")).to_have_text("0:02.00 of 0:05")
        replay.await_status(last="2", expression="surprise")
        tab.get_by_role("button", name="Mute cues").click()
        tab.click("#go")
        replay.await_status(last="2.5")
        timeline = tab.locator("#take canvas")
        timeline.click(position={"x": 0.9 * timeline.bounding_box()["width"], "y": 30})
        replay.await_status(last="5", face="noh", tracking="tracked")
        tab.close()
    assert trouble == []


def test_a_performer_moves_to_a_takes_cues(take_folder, tmp_path):
    with running(
        "--simulate", "--headless", FEW_FRAMES, f"--along={take_folder}", "--cues=cues.csv", cwd=tmp_path
    ) as show:
        show.await_status(last="5", face="noh", tracking="tracked")
    rows = [line.split(",") for line in (tmp_path / "cues.csv").read_text().splitlines()[1:]]
    assert [row[1:] for row in rows[:2]] == [["take", "go", "1"], ["take", "expression", "happiness"]]
