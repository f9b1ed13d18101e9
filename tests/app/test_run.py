"""The real command, driven from outside."""

import csv
import os
import pty
import shutil
import socket
import subprocess
import tty

import pytest
from pythonosc.osc_message import OscMessage

from stage.production.template import make_production
from tests.live import Desk, packet, running, until


@pytest.fixture(scope="module")
def stage(tmp_path_factory):
    folder = tmp_path_factory.mktemp("théâtre one")
    make_production(folder)
    keypad, port = pty.openpty()
    tty.setraw(port)
    lights = Desk(0)
    changes = [f"keypad.serial={os.ttyname(port)}", f"osc.desks.lights=127.0.0.1:{lights.socket.getsockname()[1]}"]
    options = ["--simulate", "--headless", "--show=shows/example.yaml", "--cues=cues.csv"]
    with lights.socket, running(*options, *(f"--set={change}" for change in changes), cwd=folder) as show:
        show.folder, show.keypad, show.lights = folder, keypad, lights
        yield show
    assert show.process.returncode == 0
    os.close(keypad)
    os.close(port)


@pytest.fixture
def show(stage):
    stage.send("/reset")
    stage.await_status(last=None, tracking="tracked")
    yield stage
    assert "Traceback" not in stage.errors()


def test_status_follows_commands_at_once_and_the_face_follows_them(show):
    before = show.status()
    assert (before["standby"], before["expression"], before["blackout"]) == ("1", "neutral", False)
    show.send("/go")
    show.send("/expression/anger")
    after = show.status()
    assert (after["last"], after["standby"], after["face"], after["expression"]) == ("1", "2", "old", "anger")
    assert until(show.status, lambda status: status["shapes"]["browDownLeft"] > 0.5)["frame"] > before["frame"]
    with (show.folder / "cues.csv").open() as table:
        rows = until(
            lambda: list(csv.reader(table)) if not table.seek(0) else [], lambda rows: rows and "anger" in rows[-1]
        )
    assert [row[1:] for row in rows[-2:]] == [["osc", "go", "1"], ["osc", "expression", "anger"]]


def test_the_serial_keypad(show):
    until(show.status, lambda status: status["health"]["keypad"]["level"] == "good")
    os.write(show.keypad, b"noise\r\n4\r\n8\r\n")
    show.await_status(expression="surprise", face="old")


@pytest.mark.skipif(not shutil.which("oscsend"), reason="needs oscsend, from liblo")
def test_oscsend_runs_the_whole_example_show(show):
    def go(last):
        subprocess.run(["oscsend", f"osc.udp://127.0.0.1:{show.port}", "/go"], check=True)
        fired = show.await_status(last=last)
        until(show.status, lambda status: status["clock"] > fired["clock"] + 0.35)
        return fired["face"], fired["expression"]

    looks = [go(last) for last in ("1", "2.5", "3", "4", "5", "6", "7", "8")]
    assert [expression for _, expression in looks[:5]] == ["neutral", "happiness", "disgust", "fear", "sadness"]
    assert [face for face, _ in looks[3:6]] == ["old", "noh", "old"]
    show.await_status(standby=None, blackout=True)
    subprocess.run(["oscsend", f"osc.tcp://127.0.0.1:{show.port}", "/cue/3/start"], check=True)
    show.await_status(last="3", blackout=False)


def test_subscribers_get_plain_values_over_udp_and_status_answers_over_tcp(show):
    tablet = Desk(show.port)
    with tablet.socket:
        tablet.send("/subscribe")
        show.send("/cue/3/start")
        told = {}
        while (told.get("/status/standby_name"), told.get("/status/last")) != (["Room thirteen"], ["3"]):
            message = OscMessage(tablet.socket.recv(1000))
            told[message.address] = message.params
        tablet.send("/unsubscribe")
    assert (told["/status/standby"], told["/status/blackout"]) == (["4"], [0])
    with socket.create_connection(("127.0.0.1", show.port), timeout=60) as connection:
        connection.sendall(b"\xc0" + packet("/status") + b"\xc0")
        assert connection.recv(16).startswith(b"\xc0/reply/status")


def test_an_edit_is_taken_in_place_and_a_broken_one_changes_nothing(show):
    script = show.folder / "shows/example.yaml"
    original = script.read_text()
    show.send("/cue/3/start")
    show.await_status(standby="4")
    script.write_text(original.replace("expression: fear", "expression: feer"))
    health = until(show.status, lambda status: status["health"]["show"]["level"] == "fault")
    assert ("did you mean fear?" in health["health"]["show"]["message"], health["standby"]) == (True, "4")
    added = "  - {cue: 3.5, audio: new.ogg, osc: /eos/cue/7/fire 1}\n  - {cue: 4,"
    script.write_text(original.replace("  - {cue: 4,", added))
    until(show.status, lambda status: "there is no file" in status["health"]["show"]["message"])
    shutil.copy(show.folder / "shows/lines/moving.ogg", show.folder / "shows/new.ogg")
    show.await_status(last="3", standby="3.5", expression="disgust")
    show.send("/cue/3.5/start")
    assert show.lights.socket.recv(100) == packet("/eos/cue/7/fire", 1)
    until(show.status, lambda status: status["shapes"]["jawOpen"] > 0.2)
    script.write_text(original)
    show.await_status(standby="4")
