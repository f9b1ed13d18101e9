import json
import logging
import socket
import tomllib
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from stage.app.bug_report.privacy import Redactor
from stage.app.doctor import Doctor
from stage.cli import app
from stage.production.settings import read_settings
from tests.devices.cameras import Computer, UsbCamera, V4l2

TOKEN = "open&sesame-77"


@pytest.fixture
def computer(tmp_path, monkeypatch):
    def crash(*_, **__):
        raise RuntimeError("no GL here")

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(logging, "disable", lambda: None)
    monkeypatch.setattr("stage.projection.context.start", crash)
    monkeypatch.setattr("stage.devices.audio.portaudio.list_devices", crash)
    monkeypatch.setattr("stage.app.bug_report.camera_sample.SAMPLE_S", 0.2)
    monkeypatch.setattr(Doctor, "files", lambda _: [])
    monkeypatch.setattr("stage.app.doctor.load_production", crash)
    return Computer("Linux", monkeypatch, tmp_path)


def hypermask(*arguments):
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def test_the_version_is_the_packages():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    assert hypermask("--version").output == f"hypermask {project['version']}\n"


def test_a_report_has_modes_and_spots_with_no_production_sound_or_opengl(computer, tmp_path, monkeypatch):
    def retrieve(capture):
        picture = np.random.default_rng(capture.camera.count).integers(10, 13, (48, 64), np.uint8)
        picture[19:22, 29:32] = 250
        return True, picture

    monkeypatch.setattr(V4l2, "retrieve", retrieve)
    computer.plug(UsbCamera(), 1)
    done = hypermask("doctor", "--report", "--set", "camera.fps=30")
    [path] = tmp_path.glob("hypermask-report-*.json")
    report = json.loads(path.read_text())
    assert done.exit_code == 1 and path.name in done.output and "0: Arducam OV9281" in done.output
    assert report["unfinished"] is None and report["versions"]["numpy"] == np.__version__
    assert (report["cameras"], report["settings"]["camera"]["fps"]) == (["0: Arducam OV9281"], 30)
    assert "no GL here" in report["devices"][2]["message"]
    assert "Traceback" in report["devices"][3]["message"] and "no GL here" in report["microphones"]["error"]
    assert report["camera_modes"]["1280x720 MJPG at 30 fps"].startswith("1280x720 MJPG at 30 fps")
    assert report["camera_sample"]["frames"][0]["spots"][0][:2] == pytest.approx([30, 20], abs=0.1)
    assert report["camera_sample"]["timings"]["interval_ms"]["median"] >= 5


@pytest.mark.parametrize(
    ("config", "changes"),
    [
        (f"console: {{token: '{TOKEN}'}}", []),
        ("console: {token: sesame-in-the-file}", [f"--set=console.token={TOKEN}"]),
        (f"console:\n  token: [{TOKEN}", []),
        (f"console: {{token: ['{TOKEN}']}}", []),
        (f"console:\n  token {TOKEN}", []),
        ("", [f"--set=console.token:{TOKEN}"]),
        (f"console: {{token: '{TOKEN}'}}", [f"--set=camera.fps={TOKEN}"]),
    ],
)
def test_no_token_is_in_a_report_whether_or_not_the_settings_can_be_read(computer, tmp_path, config, changes):
    (tmp_path / "config.yaml").write_text(config)
    assert hypermask("doctor", "--report", "bug.json", *changes).exit_code
    text = (tmp_path / "bug.json").read_text()
    assert "sesame" not in text and str(tmp_path) not in text
    assert "plug it in" in json.loads(text)["camera_sample"]["health"]


def test_a_report_is_there_when_a_check_never_returns_and_replaces_no_other_file(computer, tmp_path, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Doctor, "_graphics", interrupt)
    hypermask("doctor", "--report=bug.json")
    assert json.loads((tmp_path / "bug.json").read_text())["unfinished"] == "devices"
    (tmp_path / "notes.txt").write_text("mine")
    assert "already exists" in str(CliRunner().invoke(app, "doctor --report notes.txt").exception)
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_names_and_addresses_are_hidden(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(socket, "gethostname", lambda: "private-laptop.local")
    redactor = Redactor(read_settings(None), tmp_path)
    texts = [
        r"C:\Users\A Private Name\show.yaml",
        "/Users/private/x",
        "at http://private-laptop.local:8053/",
        "Private\u2019s iPhone Camera",
        "calibration/performers/private",
        "/dev/serial/by-id/usb-Arduino_private-if00",
        "from 192.0.2.77:53000 and 2001:db8::77.",
    ]
    cleaned = str(redactor.clean({"texts": texts})).casefold()
    assert "private" not in cleaned and "77" not in cleaned and "show.yaml" in cleaned
    assert redactor.clean("on 127.0.0.1:53000 at 19:30:00") == "on 127.0.0.1:53000 at 19:30:00"
