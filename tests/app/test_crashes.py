"""The same command with `--resume` is always enough."""

import csv
import json
import os
import shutil
import signal
import socket
import stat
from contextlib import contextmanager

import pytest

from stage.app import logs, production_lock, resuming, starting
from stage.app.last_good import LAST_GOOD, LastGood
from stage.app.run import LiveShow, RunOptions
from stage.app.starting import RunRequest, started_show
from stage.cues import Look, Place
from stage.cues.cuelist import ListPosition
from stage.engine import Engine
from stage.errors import FileError, UserError
from stage.production.template import make_production
from stage.takes.player import take_up
from stage.takes.take import Take
from tests.live import running, until
from tests.takes.takes import playing, production_in

CUES = [
    "expression: happiness",
    "expression: smirk, audio: lines/borrow.ogg",
    "expression: anger",
    "expression: sadness, face: witch",
]
SMIRK = "expressions:\n  smirk: {units: {12L: 1}}\n"


def write_show(folder, cues, step=1):
    rows = (f"  - {{cue: {step * number}, {cue}}}\n" for number, cue in enumerate(cues, 1))
    (folder / "shows/play.yaml").write_text("cues:\n" + "".join(rows))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    folder = tmp_path / "production"
    make_production(folder)
    (folder / "expressions.yaml").write_text(SMIRK)
    (folder / "faces/witch").mkdir(parents=True)
    (folder / "faces/witch/face.yaml").write_text("format: 1\n")
    write_show(folder, CUES)
    return folder


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def kill_once_kept(show, folder, standby):
    """Until the place and the last command are on the disk."""
    place = folder / resuming.PLACE
    until(lambda: place.exists() and json.loads(place.read_text())["place"]["position"]["standby"] == standby)
    until(lambda: (folder / "cues.csv").read_text().endswith("pause,\n"))
    show.process.kill()
    show.process.wait()
    return {name: (folder / name).read_text().rpartition("\n")[0] for name in ("poses.csv", "cues.csv")}


def test_two_kills_in_a_row_with_broken_edits_lose_nothing(folder):
    command = ["--simulate", "--headless", "--show=shows/play.yaml", "--record=take", "--go"]
    command += ["--poses=poses.csv", "--cues=cues.csv", "--set=keypad.serial=absent"]
    command += ["--set=camera.fps=20", "--set=projector.fps=20", "--set=console.enabled=true"]
    with running(*command, cwd=folder) as show:
        for message in (["/cue/2/start"], ["/expression/fear"], ["/brightness", 0.5], ["/pause"]):
            show.send(*message)
        show.await_status(paused=True)
        with pytest.raises(UserError, match="already running"), production_lock.locked(folder):
            pass
        write_show(folder, CUES, step=10)
        before = show.await_status(standby="30")
        write_show(folder, [*CUES, "expression: happyness"], step=10)
        (folder / "shows/lines/borrow.ogg").rename(folder / "borrow.ogg")
        (folder / "expressions.yaml").write_text("expressions: [")
        until(lambda: '"keypad"' in (folder / "take/events.jsonl").read_text())
        first_tables = kill_once_kept(show, folder, "30")
    first_take = contents(folder / "take")

    with running(*command, "--resume", cwd=folder) as show:
        after = show.await_status(last="20")
        kept = ("standby", "face", "expression", "brightness", "paused", "gaze", "action_units")
        assert {key: after[key] for key in kept} == {key: before[key] for key in kept}
        assert after["clock"] == pytest.approx(before["clock"], abs=0.01)
        for light, mistake in (("show", "happyness"), ("files", "expressions.yaml")):
            assert after["health"][light]["level"] == "fault"
            assert "last good" in after["health"][light]["message"] and mistake in after["health"][light]["message"]
        show.send("/go")
        show.send("/pause")
        second_tables = kill_once_kept(show, folder, "40")

    (folder / "borrow.ogg").rename(folder / "shows/lines/borrow.ogg")
    write_show(folder, ["face: old", *CUES])
    (folder / "config.yaml").write_text("osc: {prot: 1}")
    with (
        socket.create_server(("127.0.0.1", 0)) as other,
        running(*command, "--resume", f"--set=console.port={other.getsockname()[1]}", cwd=folder) as show,
    ):
        after = show.await_status(last="4", standby="5", expression="anger")
        assert after["health"]["show"]["level"] == "good" and "prot" in after["health"]["files"]["message"]
        assert "change console.port" in after["health"]["console"]["message"]
        show.process.send_signal(signal.SIGINT)
        assert show.process.wait(30) == 0

    assert contents(folder / "take") == first_take
    for name in first_tables:
        text = (folder / name).read_text()
        assert text.startswith(second_tables[name]) and second_tables[name].startswith(first_tables[name])
    poses = list(csv.DictReader((folder / "poses.csv").read_text().splitlines()))
    assert [int(row["frame"]) for row in poses] == list(range(len(poses)))
    assert [float(row["t"]) for row in poses] == sorted(float(row["t"]) for row in poses)
    for name, ending in (("take", "crashed"), ("take-2", "crashed"), ("take-3", "ended")):
        with Take(folder / name) as take:
            assert take.ending == ending
    with playing(folder / "take-2", folder.parent) as player:
        assert player.engine.programme.lines["20"].sound.seconds > 1
    assert "osc: start 2" in (folder / logs.LOG).read_text()


@pytest.fixture
def start(folder, monkeypatch):
    """Starts a show as `run` does, short of opening its window and devices."""

    class Unopened(LiveShow):
        def __init__(self, production, *others):
            super().__init__(production, *others)
            self.production = production

        def open(self):
            pass

    monkeypatch.setattr(starting, "LiveShow", Unopened)
    monkeypatch.setattr(starting.context, "start", lambda headless: None)

    @contextmanager
    def started(resume=False, show="shows/play.yaml", changes=()):
        options = RunOptions(simulate=True, resuming=resume)
        request = RunRequest(options=options, config=folder / "config.yaml", show=folder / show, changes=changes)
        with started_show(request) as live:
            yield live

    with started():
        pass
    return started


def test_resume_gets_past_each_kind_of_broken_file_and_names_it(folder, start):
    def write(name, text):
        return lambda: (folder / name).write_text(text)

    breakages = [
        (write("config.yaml", "keypad: {keys: {a: /nonsense}}"), "settings", "nonsense"),
        ((folder / "config.yaml").unlink, "settings", "config.yaml"),
        (write("calibration/mask.yaml", "leds: 3"), "settings", "mask.yaml"),
        (write("faces/witch/face.yaml", "skin: ["), "faces", "face.yaml"),
        (lambda: shutil.rmtree(folder / "faces/witch"), "faces", "witch"),  # sound, but the show needs it
    ]
    originals = {path: data for path, data in contents(folder).items() if "logs" not in path.parts}
    for breakage, copied, mistake in breakages:
        breakage()
        with start(resume=True) as show:
            light = show.health.read()["files"]
            assert light.level == "fault" and f"last good {copied}" in light.message and mistake in light.message
            assert "witch" in show.production.repertoire.faces
            assert show.production.settings.record.folder == folder / "takes"
        for path, data in originals.items():
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(data)


def test_the_copy_stands_in_only_for_the_same_show_and_only_with_resume(folder, start):
    write_show(folder, ["expression: happyness"])
    with pytest.raises(FileError, match="did you mean happiness"), start():
        pass
    with pytest.raises(FileError, match=r"plya\.yaml: no such file"), start(resume=True, show="shows/plya.yaml"):
        pass


def test_a_damaged_place_is_named_and_the_show_starts_at_the_top(folder, start):
    (folder / resuming.PLACE).write_bytes(bytes(200))
    with start(resume=True) as show:
        assert len(show.production.programme.show.cues) == len(CUES)
    log = (folder / logs.LOG).read_text()
    assert "place.json: is damaged" in log and "starts at the top" in log


def test_a_second_run_is_refused_before_it_touches_a_file(folder, monkeypatch):
    monkeypatch.setattr(production_lock, "PATIENCE_S", 0)
    options = RunOptions(simulate=True, record=folder / "take", poses=folder / "poses.csv")
    with production_lock.locked(folder):
        before = contents(folder)
        with pytest.raises(UserError, match=r"a show is already running in .*production; end that one"):
            started_show(RunRequest(options=options, config=folder / "config.yaml")).__enter__()
        assert contents(folder) == before
    (folder / production_lock.LOCK).write_text(str(os.getpid()))  # as a power cut might leave it
    with production_lock.locked(folder):
        pass


def test_the_tablets_token_is_the_same_after_resume_and_private(folder, start):
    def token(resuming):
        with start(resuming, changes=["console.host=0.0.0.0"]) as show:
            return show.production.settings.console.token

    first = token(resuming=False)
    assert token(resuming=True) == first
    [file] = [path for path, data in contents(folder.parent).items() if first.encode() in data]
    assert [stat.S_IMODE(path.stat().st_mode) for path in (file, file.parent)] == [0o600, 0o700]
    assert token(resuming=False) != first


def test_a_face_saved_during_the_show_joins_the_copy(folder, start):
    LastGood(folder).adopted(0, {"faces/imp/face.yaml": b"format: 1\n"})
    until((folder / LAST_GOOD / "production/faces/imp/face.yaml").exists)
    (folder / "expressions.yaml").write_text("expressions: [")
    with start(resume=True) as show:
        assert {"imp", "witch"} <= set(show.production.repertoire.faces)


def test_the_cue_is_kept_when_a_face_chosen_by_hand_has_gone(folder):
    engine = Engine(production_in(folder, "shows/play.yaml"))
    position = ListPosition("4", "3", "3", 9.0, True, False, None, None)
    take_up(engine, 0, Place(position, Look(face="deleted", brightness=0.5)), print)
    place = engine.director.place(0)
    assert (place.position.standby, place.look.blend, place.look.brightness) == ("4", {"anger": 1}, 0.5)
